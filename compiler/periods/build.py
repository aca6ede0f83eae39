"""Puts the period model together from its families."""

from collections.abc import Sequence

import numpy as np

from pnetc.compiler.compiled import BuildOptions, Compiled
from pnetc.compiler.ir import Expr, Floats
from pnetc.compiler.periods.builder import Flow, ModelBuilder, Store, Stream
from pnetc.compiler.periods.changes import add_changes
from pnetc.compiler.periods.classic import add_classic_contents
from pnetc.compiler.periods.commitments import add_commitments
from pnetc.compiler.periods.contents import add_contents
from pnetc.compiler.periods.decisions import Packs, packs_entering, to_schedule
from pnetc.compiler.periods.delivery_cuts import add_delivery_cuts
from pnetc.compiler.periods.frozen import add_frozen
from pnetc.compiler.periods.levels import add_level
from pnetc.compiler.periods.lifts import add_lifts
from pnetc.compiler.periods.makespan import add_makespan
from pnetc.compiler.periods.min_batch import add_min_batch
from pnetc.compiler.periods.pumping import add_pumping
from pnetc.compiler.periods.rates import add_rates
from pnetc.compiler.periods.reach import Entries, earliest_entries, possible_contents
from pnetc.compiler.periods.safety import add_safety
from pnetc.compiler.periods.settling import add_settling
from pnetc.compiler.periods.switching import add_switching
from pnetc.compiler.periods.tightening.layer import add_second_layer
from pnetc.compiler.periods.transfers import Station, add_passing, add_transfers, stations_of
from pnetc.network.model import Network, Objective, Pipe
from pnetc.schedule.model import Schedule


class CompiledPeriods(Compiled):
    def __init__(
        self,
        builder: ModelBuilder,
        options: BuildOptions,
        objectives: dict[Objective, Expr],
        flows: Sequence[Flow],
        stores: Sequence[Store],
    ) -> None:
        super().__init__(builder.network, options, builder.model, objectives)
        self.builder = builder
        self.flows = flows
        self.streams = [flow.stream for flow in flows]
        self.stores = stores

    def decode(self, values: Floats) -> Schedule:
        return to_schedule(self.builder, self.streams, self.stores, values)

    def encode(self, schedule: Schedule) -> Floats | None:
        values = np.full(self.model.column_count, np.nan)
        entering = packs_entering(self.builder, schedule)
        for stream in self.streams:
            packs = entering[stream.pipe.name, stream.direction]
            if packs[~stream.enters.varies].any():
                return None
            for variables, decided in ((stream.enters, packs), (stream.moves, packs.sum(axis=0))):
                values[variables.column[variables.varies]] = decided[variables.varies]
        return values


def compile_periods(network: Network, options: BuildOptions) -> CompiledPeriods:
    builder = ModelBuilder(network)
    entries = earliest_entries(builder) if options.formulation == "tight" else None
    kept = (packs_entering(builder, options.frozen.schedule), options.frozen.until) if options.frozen else None
    pipes = [_add_pipe(builder, pipe, entries, kept) for pipe in network.pipes.values()]
    flows = [flow for pipe in pipes for flow in pipe]
    stations = stations_of(network, flows)
    stores = [store for station in stations for store in _add_node(builder, station, options)]
    if entries is None:
        for station in stations:
            add_delivery_cuts(builder, station)
    else:
        add_second_layer(builder, stations, stores, entries, options.tightenings)
    objectives: dict[Objective, Expr] = {"cost": builder.model.cost}
    if "makespan" in network.objectives:
        objectives["makespan"] = add_makespan(builder, ([flow.stream for flow in pipe] for pipe in pipes))
    return CompiledPeriods(builder, options, objectives, flows, stores)


def _add_pipe(
    builder: ModelBuilder, pipe: Pipe, entries: Entries | None, kept: tuple[Packs, float] | None
) -> list[Flow]:
    streams = add_pumping(builder, pipe, entries)
    add_min_batch(builder, streams)
    add_commitments(builder, streams)
    if kept:
        for stream in streams:
            add_frozen(builder, stream, *kept)
    return _classic_flows(builder, streams) if entries is None else _tight_flows(builder, streams, entries)


def _classic_flows(builder: ModelBuilder, streams: Sequence[Stream]) -> list[Flow]:
    return [
        Flow(stream, leaves, add_switching(builder, stream))
        for stream, leaves in zip(streams, add_classic_contents(builder, streams), strict=True)
    ]


def _tight_flows(builder: ModelBuilder, streams: Sequence[Stream], entries: Entries) -> list[Flow]:
    shifts = add_contents(builder, streams, possible_contents(builder, streams[0].pipe, entries))
    return [
        Flow(stream, shift[-1], add_switching(builder, stream), add_changes(builder, stream, shift[0]))
        for stream, shift in zip(streams, shifts, strict=True)
    ]


def _add_node(builder: ModelBuilder, station: Station, options: BuildOptions) -> list[Store]:
    nets = station.net(builder)
    add_passing(builder, station.node, nets)
    stores = []
    for tank in station.node.tanks.values():
        net = nets[builder.position[tank.product]]
        received, sent = add_transfers(builder, station, tank, net)
        lifted, shortfalls = add_lifts(builder, tank, options)
        store = Store(tank, add_level(builder, tank, net - lifted), received, sent, lifted, shortfalls)
        add_safety(builder, store)
        add_settling(builder, store)
        stores.append(store)
    add_rates(builder, station, stores)
    return stores
