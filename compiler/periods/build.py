"""The period model as lists of passes, each of which adds a few families.

The order of the passes is that of the columns and rows, on which stored name maps rely.
"""

from dataclasses import replace

import numpy as np

from pnetc.compiler.compiled import BuildOptions, Compiled
from pnetc.compiler.ir import Expr, Floats
from pnetc.compiler.periods.builder import ModelBuilder, TankVariables
from pnetc.compiler.periods.changes import add_changes
from pnetc.compiler.periods.classic.passes import add_classic_bounds, add_classic_contents, paper_for
from pnetc.compiler.periods.commitments import add_commitments
from pnetc.compiler.periods.contents import add_contents
from pnetc.compiler.periods.decisions import add_frozen, packs_entering, to_schedule
from pnetc.compiler.periods.levels import add_level, add_safety, add_settling
from pnetc.compiler.periods.lifts import add_lifts
from pnetc.compiler.periods.makespan import add_makespan
from pnetc.compiler.periods.max_batch import add_max_batch
from pnetc.compiler.periods.measures import add_measured_constraints
from pnetc.compiler.periods.min_batch import add_min_batch
from pnetc.compiler.periods.min_run import add_min_run, add_min_stop
from pnetc.compiler.periods.pumping import add_pumping, add_switching
from pnetc.compiler.periods.reach import earliest_entries
from pnetc.compiler.periods.tightening.layer import add_second_layer
from pnetc.compiler.periods.transfers import add_passing, add_rates, add_transfer
from pnetc.network.model import Network, Objective
from pnetc.schedule.model import Schedule

PIPE_PASSES = (add_min_batch, add_commitments)
LATE_PIPE_PASSES = (add_min_run, add_min_stop, add_max_batch)  # they need what the passes of its streams add
TANK_PASSES = (add_transfer, add_lifts, add_level, add_safety, add_settling)
NETWORK_PASSES = (add_frozen, add_measured_constraints)

# Where the two formulations differ.
CONTENTS_PASS = {"tight": add_contents, "classic": add_classic_contents}
STREAM_PASSES = {"tight": (add_switching, add_changes), "classic": (add_switching,)}
BOUND_PASS = {"tight": add_second_layer, "classic": add_classic_bounds}


class CompiledPeriods(Compiled):
    """A network's period model. The packs that enter the pipes decide its schedule."""

    def __init__(self, builder: ModelBuilder) -> None:
        objectives: dict[Objective, Expr] = {"cost": builder.model.cost}
        if "makespan" in (*builder.network.objectives, builder.options.objective):
            objectives["makespan"] = add_makespan(builder)
        super().__init__(builder.network, builder.options, builder.model, objectives)
        self.builder = builder

    def decode(self, values: Floats) -> Schedule:
        return to_schedule(self.builder, values)

    def encode(self, schedule: Schedule) -> Floats | None:
        values = np.full(self.model.column_count, np.nan)
        entering = packs_entering(self.builder, schedule)
        for stream in self.builder.all_streams:
            packs = entering[stream.pipe.name, stream.direction]
            if packs[~stream.enters.varies].any():
                return None
            for variables, decided in ((stream.enters, packs), (stream.moves, packs.sum(axis=0))):
                values[variables.column[variables.varies]] = decided[variables.varies]
        return values


def compile_periods(network: Network, options: BuildOptions) -> CompiledPeriods:
    if options.formulation == "classic":
        options = replace(options, paper=paper_for(network, options))
    builder, formulation = ModelBuilder(network, options), options.formulation
    if formulation == "tight":
        builder.entries = earliest_entries(builder)
    for pipe in network.pipes.values():
        streams = add_pumping(builder, pipe)
        for add_to_pipe in (*PIPE_PASSES, CONTENTS_PASS[formulation]):
            add_to_pipe(builder, streams)
        for stream in streams:
            for add_to_stream in STREAM_PASSES[formulation]:
                add_to_stream(builder, stream)
        for add_to_pipe in LATE_PIPE_PASSES:
            add_to_pipe(builder, streams)
    for station in builder.stations.values():
        add_passing(builder, station)
        for product, tank in station.node.tanks.items():
            station.storages[product] = TankVariables(tank)
            for add_to_tank in TANK_PASSES:
                add_to_tank(builder, station.storages[product])
        add_rates(builder, station)
    for add_to_network in (BOUND_PASS[formulation], *NETWORK_PASSES):
        add_to_network(builder)
    return CompiledPeriods(builder)
