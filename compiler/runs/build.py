"""From a network with runs to its compiled model, by lists of passes. A new rule of structure goes in one.

Each pass adds a few families, and may read what those before it left in the builder. Their order is that of the rows
in a model file.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pnetc.compiler.compiled import BuildOptions, Compiled
from pnetc.compiler.ir import ABSENT, Expr, Flags, Floats, Indices
from pnetc.compiler.runs.builder import ModelBuilder
from pnetc.compiler.runs.classic.build import CompiledClassic, covered_shape
from pnetc.compiler.runs.core.fifo import add_slot_for_each_run, add_slot_order
from pnetc.compiler.runs.core.lines import add_line
from pnetc.compiler.runs.core.nodes import add_station
from pnetc.compiler.runs.core.pipes import add_stream
from pnetc.compiler.runs.core.products import add_pipe_path, add_products
from pnetc.compiler.runs.core.purity import add_purity
from pnetc.compiler.runs.core.tanks import add_storage, add_useful_deliveries
from pnetc.compiler.runs.core.timeline import add_no_waiting, add_runs
from pnetc.compiler.runs.core.transfers import add_open_run
from pnetc.compiler.runs.decode import decode
from pnetc.compiler.runs.measures import add_measured_constraints
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import approximations, default_widths, restrictions
from pnetc.compiler.runs.prepare.observed import observe
from pnetc.compiler.runs.prepare.sizing import file_spec, file_widths, size_notes
from pnetc.compiler.runs.prepare.slots import GroupKey, Slot
from pnetc.compiler.runs.relaxations.loose import add_loose_run
from pnetc.compiler.runs.rules.allotments import add_allotments
from pnetc.compiler.runs.rules.batches import add_batch_sizes, add_cycle, add_max_batch
from pnetc.compiler.runs.rules.deliveries import add_deliveries
from pnetc.compiler.runs.rules.durations import add_durations
from pnetc.compiler.runs.rules.frozen import add_frozen, frozen_runs, with_known_shares
from pnetc.compiler.runs.rules.holding import add_holding
from pnetc.compiler.runs.rules.pumping import add_standing, charge_pumping
from pnetc.compiler.runs.rules.rates import add_own_rates
from pnetc.compiler.runs.rules.settling import add_settling
from pnetc.compiler.runs.rules.valves import add_closed_valves, add_one_sender, add_one_taker
from pnetc.compiler.runs.spec import ModelSpec, refuse_if_too_large
from pnetc.compiler.runs.tightening.counts import add_counts
from pnetc.compiler.runs.tightening.order import add_orders
from pnetc.compiler.runs.tightening.progress import add_progress
from pnetc.compiler.runs.tightening.pushing import add_pushing
from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import Network, Objective
from pnetc.schedule.model import Schedule

# Each takes the builder, and the stream, station or storage that its list is for.
PIPE_PASSES = (
    add_slot_order,
    add_pipe_path,
    add_batch_sizes,
    add_max_batch,
    add_cycle,
    add_own_rates,
    add_standing,
    add_durations,
    charge_pumping,
)
NODE_PASSES = (add_purity, add_slot_for_each_run, add_deliveries, add_open_run)
TANK_PASSES = (add_settling, add_holding, add_useful_deliveries)
NETWORK_PASSES = (
    add_one_taker,
    add_one_sender,
    add_closed_valves,
    add_no_waiting,
    add_frozen,
    add_measured_constraints,
    add_allotments,
    add_loose_run,
)


def compile_runs(network: Network, options: BuildOptions) -> Compiled:
    runs = options.planned.runs if options.planned else network.horizon.runs
    if not isinstance(runs, int):
        hint = "give a number of runs; `pnetc solve` reports how many its schedule has"
        raise InputError.at(network.horizon.origin.of("runs"), "one model cannot stand for `runs = auto`", hint)
    if options.formulation == "classic":
        return CompiledClassic(covered_shape(network, options), runs, options)
    capacity = Capacity(network, options.trickle)
    widths = options.widths
    if widths is None and options.batches:
        widths = default_widths(capacity, runs, options.batches)
    elif widths is None:
        widths = file_widths(capacity, runs, options.max_size)
    spec = replace(file_spec(capacity, runs, widths, options.batches), tightened=options.tightened)
    return CompiledRuns(capacity, replace(options, widths=widths, trickle=capacity.least_flow), spec)


class CompiledRuns(Compiled):
    """The rows of a network with runs, and the variables that the searches read and fix."""

    def __init__(self, capacity: Capacity, options: BuildOptions, spec: ModelSpec) -> None:
        network, capacity = capacity.network, capacity.exact if spec.variant.relaxed else capacity
        refuse_if_too_large(capacity, spec, options.max_size)
        frozen = frozen_runs(network, options.frozen)
        self.spec = with_known_shares(capacity, spec, frozen)
        self.builder = builder = ModelBuilder(capacity, options, self.spec, frozen)
        _run_passes(builder)
        self.carries, self.backlog = builder.carries, builder.backlog
        self.streams, self.stations = builder.streams, builder.stations
        objectives: dict[Objective, Expr] = {"cost": builder.model.cost, "makespan": builder.length.sum()}
        super().__init__(network, options, builder.model, objectives)

    @property
    def scope(self) -> str:
        parts = dict.fromkeys(filter(None, [self._most_runs, super().scope, *self.restrictions]))
        planned = self.options.planned
        besides = (
            " (but a run may have the plan's times or split)" if planned and (planned.ends or planned.splits) else ""
        )
        return "; ".join(parts) + besides

    @property
    def restrictions(self) -> list[str]:
        by_plan = self.options.planned and self.network.horizon.runs == "auto"
        return [*([self._most_runs] if by_plan else []), *restrictions(self.builder.capacity, self.spec)]

    @property
    def _most_runs(self) -> str:
        return f"at most {self.spec.runs} run{'s' * (self.spec.runs != 1)}"

    @property
    def approximations(self) -> list[str]:
        return approximations(self.network)

    @property
    def notes(self) -> list[str]:
        return [*super().notes, *size_notes(self.builder.capacity, self.spec)]

    def decode(self, values: Floats) -> Schedule:
        return decode(self.builder, values)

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
                settings.append((station.received.on.at(product=at), list(net > 0)))
                settings.append((station.sent.on.at(product=at), list(net < 0)))
        values = np.full(self.model.column_count, np.nan)
        for switch, states in settings:
            wanted, present = np.array([*states, *[False] * spare]), switch.column != ABSENT
            if (wanted & ~present).any():
                return None
            values[switch.column[present]] = wanted[present]
        return values

    @cached_property
    def switches(self) -> tuple[Indices, Flags]:
        """Their columns, by switch and run, and which are markers. Models with one layout list them alike."""
        switches = [(role, each.column.reshape(-1, self.spec.runs)) for role, each in self.builder.switches]
        is_marker = np.array([role == "marker" for role, columns in switches for _ in columns])
        return np.concatenate([columns for _, columns in switches]), is_marker

    @property
    def slot_flows(self) -> list[tuple[tuple[Slot, ...], Expr]]:
        """Variables by slot, product and run, each with its slots. All models of a network list them alike."""
        flows = [(name, flow) for name, each in self.streams.items() for flow in (each.entering, each.leaving)]
        flows += [item for way in self.builder.transfers for item in way.by_pipe.items()]
        return [(self.streams[name].queue.slots, flow) for name, flow in flows]

    def sequences(self, values: Floats) -> dict[GroupKey, list[str]]:
        """The products of the new slots that a solution uses."""
        products, carries = self.network.products, self.carries
        return {
            key: [products[at] for slot in slots for at in np.flatnonzero(carries[slot].value(values) > 0.5)]
            for key, slots in self.spec.layout.groups.items()
        }


def _run_passes(builder: ModelBuilder) -> None:
    def run(passes: Iterable[Callable[..., None]], *part: object) -> None:
        for each in passes:
            each(builder, *part)

    add_runs(builder)
    add_products(builder)
    for pipe in builder.topology.pipes:
        run(PIPE_PASSES, add_stream(builder, pipe))
    for station in [add_station(builder, junction) for junction in builder.topology.junctions.values()]:
        run(NODE_PASSES, station)
        for tank in station.junction.node.tanks.values():
            run(TANK_PASSES, add_storage(builder, station, tank))
    for line in builder.network.lines.values():
        add_line(builder, line)
    run(NETWORK_PASSES)
    if builder.spec.tightened:
        add_orders(builder)
        for stream in builder.streams.values():
            add_pushing(builder, stream)
        for station in builder.stations.values():
            add_counts(builder, station)
        add_progress(builder)
