"""Puts the run model's families together."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pnetc.compiler.compiled import BuildOptions, Compiled
from pnetc.compiler.ir import ABSENT, Expr, Floats, Indices
from pnetc.compiler.runs.builder import Frame, Role
from pnetc.compiler.runs.core.fifo import add_inlet_order, add_outlet_order, add_slot_for_each_run
from pnetc.compiler.runs.core.lifts import Lifts, add_lifts
from pnetc.compiler.runs.core.lines import add_line
from pnetc.compiler.runs.core.neighbours import Path, add_pipe_path
from pnetc.compiler.runs.core.nodes import add_station
from pnetc.compiler.runs.core.pipes import Stream, add_stream
from pnetc.compiler.runs.core.products import add_products
from pnetc.compiler.runs.core.purity import add_purity
from pnetc.compiler.runs.core.tanks import add_levels
from pnetc.compiler.runs.core.timeline import Timeline, time_matters
from pnetc.compiler.runs.core.useful import add_useful_deliveries
from pnetc.compiler.runs.decode import decode
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import NEW_SLOTS, approximations, default_widths, restrictions
from pnetc.compiler.runs.prepare.observed import observe
from pnetc.compiler.runs.prepare.size import estimate_columns, refuse_if_too_large
from pnetc.compiler.runs.prepare.slots import GroupKey, Slot, is_fed, lay_out, with_slots_by_run
from pnetc.compiler.runs.relaxations.loose import add_backlog
from pnetc.compiler.runs.relaxations.precedence import add_precedence
from pnetc.compiler.runs.rules.commitments import add_commitments
from pnetc.compiler.runs.rules.cycle import add_cycle
from pnetc.compiler.runs.rules.deliveries import add_deliveries
from pnetc.compiler.runs.rules.frozen import add_frozen, frozen_runs, with_known_shares
from pnetc.compiler.runs.rules.holding import add_holding
from pnetc.compiler.runs.rules.min_batch import add_batch_sizes
from pnetc.compiler.runs.rules.open_run import add_open_run
from pnetc.compiler.runs.rules.pumping import charge_pumping
from pnetc.compiler.runs.rules.settling import add_settling
from pnetc.compiler.runs.rules.standing import add_standing
from pnetc.compiler.runs.rules.valves import add_rules
from pnetc.compiler.runs.spec import ModelSpec
from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import Network, Objective
from pnetc.schedule.model import Schedule

MODEST = 200_000  # columns, up to which a file gets a batch for each run


def compile_runs(network: Network, options: BuildOptions) -> "CompiledRuns":
    runs = network.horizon.runs
    if not isinstance(runs, int):
        hint = "give a number of runs; `pnetc solve` reports how many its schedule has"
        raise InputError.at(network.horizon.origin.of("runs"), "one model cannot stand for `runs = auto`", hint)
    refuse_classic(network, options)
    capacity = Capacity(network, options.trickle)

    def shape(batches: int) -> ModelSpec:
        layout = lay_out(capacity, default_widths(capacity, runs, batches))
        return ModelSpec(runs, with_slots_by_run(capacity, layout, runs) if batches > NEW_SLOTS else layout)

    def too_wide(batches: int) -> bool:
        return estimate_columns(capacity, shape(batches)) > min(MODEST, options.max_size)

    # A tank starts at most one batch in a run.
    batches = options.batches or NEW_SLOTS + bisect_left(range(NEW_SLOTS + 1, runs + 1), True, key=too_wide)
    return CompiledRuns(capacity, replace(options, batches=batches, trickle=capacity.trickle), shape(batches))


def refuse_classic(network: Network, options: BuildOptions) -> None:
    if options.formulation == "classic":
        message = "the `classic` formulation is for periods, and this horizon has runs"
        raise InputError.at(network.horizon.origin.of("runs"), message, "leave out `--formulation classic`")


class CompiledRuns(Compiled):
    def __init__(self, capacity: Capacity, options: BuildOptions, shape: ModelSpec) -> None:
        network, capacity = capacity.network, capacity.exact if shape.variant.relaxed else capacity
        refuse_if_too_large(capacity, shape, options.max_size)
        frozen = frozen_runs(network, options.frozen)
        self.spec = with_known_shares(capacity, shape, frozen)
        self.builder = frame = Frame(capacity, self.spec, may_idle=bool(frozen) or time_matters(network))
        self.timeline = Timeline(frame)
        self.carries = add_products(frame)
        self.streams: dict[str, Stream] = {}
        self._begun: dict[str, Expr] = {}
        self._reached: dict[str, Expr] = {}
        self._paths: dict[str, Path] = {}
        self._add_pipes()
        self.stations = {
            name: add_station(frame, junction, self.streams, self._begun)
            for name, junction in frame.topology.junctions.items()
        }
        self._lifts = list(self._add_nodes(options))
        for line in network.lines.values():
            add_line(frame, line, self.stations, self.streams, self._begun, self._paths, self.carries)
        add_rules(frame, self.stations.values())
        add_frozen(self.timeline, self.streams, frozen)
        self.backlog = add_backlog(frame, self.stations.values()) if shape.variant.loose else None
        if shape.variant.loose:
            add_precedence(frame, self.stations, self._begun, self._reached)
        objectives: dict[Objective, Expr] = {"cost": frame.model.cost, "makespan": frame.length.sum()}
        super().__init__(network, options, frame.model, objectives)

    @property
    def scope(self) -> str:
        runs = self.spec.runs
        return "; ".join([f"at most {runs} run{'s' * (runs != 1)}", *self.restrictions])

    @property
    def restrictions(self) -> list[str]:
        return list(restrictions(self.builder.capacity, self.spec))

    @property
    def approximations(self) -> list[str]:
        return approximations(self.network)

    def decode(self, values: Floats) -> Schedule:
        return decode(self.timeline, self.streams.values(), self._lifts, values)

    def encode(self, schedule: Schedule) -> Floats | None:
        """The valves of each run. Volumes and times stay free, so a schedule's rounding does no harm."""
        runs = [run for run in observe(self.network, schedule) if run.entered or self.builder.may_idle]
        spare = self.spec.runs - len(runs)
        if spare < 0:
            return None
        settings = [(self.builder.exists, [True] * len(runs))]
        settings += [(each.moves, [run.volume(name) > 0 for run in runs]) for name, each in self.streams.items()]
        for name, station in self.stations.items():
            for at, product in enumerate(self.network.products):
                net = np.array([run.transfers.get((name, product), 0.0) for run in runs])
                settings += [(station.received.on[at], list(net > 0)), (station.sent.on[at], list(net < 0))]
        values = np.full(self.model.column_count, np.nan)
        for switch, states in settings:
            wanted, present = np.array([*states, *[False] * spare]), switch.column != ABSENT
            if (wanted & ~present).any():
                return None
            values[switch.column[present]] = wanted[present]
        return values

    def switch_columns(self, role: Role) -> Indices:
        """A row for each switch and a column for each run. Models with the same layout have the same rows."""
        blocks = (switch.column.reshape(-1, self.spec.runs) for switch in self.builder.switches[role])
        return np.concatenate(list(blocks))

    @property
    def slot_flows(self) -> list[tuple[tuple[Slot, ...], Expr]]:
        """Variables by slot, product and run, each with its slots. All models of a network list them alike."""
        ways = (way for station in self.stations.values() for way in (station.received, station.sent))
        flows = [(name, flow) for name, each in self.streams.items() for flow in (each.entering, each.leaving)]
        flows += [item for way in ways for item in way.by_pipe.items()]
        return [(self.streams[name].queue.slots, flow) for name, flow in flows]

    def sequences(self, values: Floats) -> dict[GroupKey, list[str]]:
        """The products of the new slots that a solution uses."""
        return {
            key: [
                self.network.products[at]
                for slot in slots
                for at in np.flatnonzero(self.carries[slot].value(values) > 0.5)
            ]
            for key, slots in self.spec.layout.groups.items()
        }

    def _add_pipes(self) -> None:
        frame = self.builder
        for pipe in frame.topology.pipes:
            stream = self.streams[pipe.name] = add_stream(frame, pipe, self.streams)
            if stream.queue.parent is None or is_fed(frame.capacity, pipe):
                self._begun[pipe.name] = add_inlet_order(frame, stream)
            self._reached[pipe.name] = add_outlet_order(frame, stream, self._begun.get(pipe.name))
            path = self._paths[pipe.name] = add_pipe_path(frame, stream, self.carries)
            add_commitments(self.timeline, stream, path, add_batch_sizes(frame, stream, path))
            add_cycle(frame, stream, path)
            add_standing(self.timeline, stream)
            charge_pumping(self.timeline, stream)

    def _add_nodes(self, options: BuildOptions) -> Iterator[Lifts]:
        for station in self.stations.values():
            add_purity(self.builder, station)
            for stream in (each for each in station.leaving if each.name in self.spec.layout.by_run):
                add_slot_for_each_run(self.builder, stream, self.carries, station.sent.on)
            add_deliveries(self.builder, station)
            add_open_run(self.builder, station)
            for tank in station.junction.node.tanks.values():
                lifts = add_lifts(self.timeline, tank, options)
                totals = add_levels(self.timeline, station, lifts)
                add_settling(self.timeline, totals)
                add_holding(self.timeline, station, totals)
                add_useful_deliveries(self.builder, station, lifts, self._paths)
                yield lifts
