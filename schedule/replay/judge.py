"""The replay from end to end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain

from pnetc.network.gc_pause import gc_paused
from pnetc.network.model import Network, Tank
from pnetc.network.time.window import Window
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import lifts, nodes, pipes, tanks
from pnetc.schedule.replay.batches import batches_of, deliveries_of
from pnetc.schedule.replay.commitments import apply_marks, check_commitments
from pnetc.schedule.replay.constraints import check_constraints
from pnetc.schedule.replay.deliveries import check_deliveries
from pnetc.schedule.replay.findings import Findings, Tolerance
from pnetc.schedule.replay.lines import line_cost
from pnetc.schedule.replay.measures import Measures
from pnetc.schedule.replay.plug_flow import PlugFlow, TankKey
from pnetc.schedule.replay.steps import PumpingStep, as_periods, as_runs, usable_steps
from pnetc.schedule.replay.stretches import check_cycle, check_min_batch, stretches_of
from pnetc.schedule.replay.windows import spread
from pnetc.schedule.result import Costs, Replay, Served, Slice

Draws = Mapping[TankKey, Sequence[lifts.Draw]]


@dataclass(slots=True)
class _Storage:
    """What happened in the tanks. Each list has an entry for each slice."""

    levels: dict[TankKey, list[float]] = field(default_factory=dict)
    lifts: dict[TankKey, list[float]] = field(default_factory=dict)
    served: list[Served] = field(default_factory=list)
    holding: float = 0.0
    safety: float = 0.0


@gc_paused()
def replay(network: Network, schedule: Schedule, *, tolerance: float | None = None) -> Replay:
    """Carry out a schedule to its end, whatever rules it breaks. `tolerance` widens the volume that is forgiven."""
    findings = Findings(network, Tolerance.of(network, tolerance))
    sliver = findings.tolerance.volume
    usable = usable_steps(network, schedule, findings)
    steps = (as_periods if network.uses_periods else as_runs)(network, usable, findings)
    draws = lifts.draws_of(usable, findings)
    _check_batches(network, steps, findings)

    plug_flow = PlugFlow(network, steps, findings.tolerance)
    edges = [] if network.uses_periods else _window_edges(network, draws, findings.tolerance)
    by_step = [plug_flow.through(step, edges) for step in steps]
    slices = [*chain.from_iterable(by_step), *_after_the_last_run(network, steps, plug_flow, edges)]

    for pipe in network.pipes.values():
        pipes.check_pipe(pipe, steps, by_step, findings)
    runs = 0 if network.uses_periods else len(steps)
    for run, run_slices in zip(steps[:runs], by_step, strict=False):
        nodes.check_run(run, run_slices, findings, first=run is steps[0])
    nodes.check_open_run(by_step[0] if runs else (), findings)
    measures = Measures(network, slices, findings.tolerance)
    interface = _interface_cost(network, by_step, measures, findings)
    handling = nodes.check_transfers(slices, findings)
    batches = batches_of(network, plug_flow.first_fills, slices, sliver)
    edges = [0.0, *(piece.end for piece in slices)]
    storage = _fill_tanks(network, by_step, slices, edges, draws, findings)
    _record_tanks(slices, storage)
    check_constraints(measures, edges, findings)
    costs = Costs(
        pumping=sum((pipes.pumping_cost(pipe, steps) for pipe in network.pipes.values()), 0.0),
        handling=handling,
        interface=interface,
        start_stop=sum((pipes.start_stop_cost(pipe, steps) for pipe in network.pipes.values()), 0.0),
        holding=storage.holding,
        shortage=sum((lifts.shortage_cost(each, sliver) for each in storage.served), 0.0),
        runs=network.horizon.run_cost * runs,
        safety=storage.safety,
        deliveries=check_deliveries(measures, findings),
    )
    return Replay(
        network,
        schedule,
        costs,
        findings.violations(),
        plug_flow.first_fills,
        tuple(slices),
        batches,
        deliveries_of(network, slices, sliver),
        tuple(storage.served),
        runs,
    )


def _check_batches(network: Network, steps: Sequence[PumpingStep], findings: Findings) -> None:
    """Also names the parcels of committed batches."""
    reserved = {batch.name for pipe in network.pipes.values() for batch in pipe.commitments}
    for pipe in network.pipes.values():
        committed = bool(pipe.commitments) or not pipe.other_batches or pipe.open_kind == "committed"
        stretches = stretches_of(pipe, steps) if committed or pipe.min_batch or pipe.cycle else []
        check_min_batch(pipe, stretches, findings)
        check_cycle(pipe, stretches, findings)
        marks = check_commitments(pipe, stretches, findings) if committed else []
        if reserved:
            apply_marks(pipe, marks, steps, reserved, findings.tolerance.volume)


def _window_edges(network: Network, draws: Draws, tolerance: Tolerance) -> list[float]:
    """The times at which a run is cut although no interface reaches a node."""
    windows: list[Window] = [window for each in draws.values() for window, _ in each]
    for tank in network.tanks():
        windows += [supply.during for supply in tank.supplies] + [limit.during for limit in tank.limits]
        windows += [demand.during for demand in tank.demands]
    for pipe in network.pipes.values():
        windows += [tariff.during for tariff in pipe.tariffs]
    windows += [window for constraint in network.rulebook.constraints for window in constraint.windows]
    edges: list[float] = []
    for edge in sorted({window.start for window in windows} | {window.end for window in windows}):
        if not edges or edge > edges[-1] + tolerance.instant / 4:
            edges.append(edge)
    return edges


def _after_the_last_run(
    network: Network, steps: Sequence[PumpingStep], plug_flow: PlugFlow, edges: list[float]
) -> list[Slice]:
    end, length = steps[-1].end if steps else 0.0, network.horizon.length
    return plug_flow.through(PumpingStep(end, length), edges) if end < length and not network.uses_periods else []


def _interface_cost(
    network: Network, by_step: Sequence[Sequence[Slice]], measures: Measures, findings: Findings
) -> float:
    by_pipe = {name: pipes.interface_cost(pipe, measures, findings) for name, pipe in network.pipes.items()}
    in_lines = {name for line in network.lines.values() for name in line.pipes}
    by_line = [line_cost(line, by_step, findings) for line in network.lines.values()]
    return sum([*by_line, *(cost for name, cost in by_pipe.items() if name not in in_lines)], 0.0)


def _fill_tanks(
    network: Network,
    by_step: Sequence[Sequence[Slice]],
    slices: Sequence[Slice],
    edges: Sequence[float],
    draws: Draws,
    findings: Findings,
) -> _Storage:
    storage = _Storage()
    step_ends = list(accumulate(map(len, by_step)))
    by_tank = {(tank.node, tank.product): [0.0] * len(slices) for tank in network.tanks()}
    for index, piece in enumerate(slices):
        for key, volume in piece.transfers.items():
            if key in by_tank:
                by_tank[key][index] = volume
    for tank, (key, transfers) in zip(network.tanks(), by_tank.items(), strict=True):
        lifted = spread(edges, draws.get(key, ()))
        levels = tanks.levels_of(tank, edges, transfers, lifted)
        if network.uses_periods:
            _close_periods(tank, levels, transfers, step_ends, storage, findings)
        else:
            first_run_end = edges[step_ends[0] if step_ends else -1]
            tanks.check_every_level(tank, edges, levels, transfers, first_run_end, findings)
            storage.holding += tanks.holding_cost_over(tank, edges, levels)
            storage.safety += tanks.safety_cost_over(tank, edges, levels)
        tanks.check_final_level(tank, levels[-1], findings)
        storage.levels[key] = levels[1:]
        if key in draws:
            storage.lifts[key] = lifted
        storage.served += lifts.serve_demands(tank, draws.get(key, ()), findings)
    return storage


def _close_periods(
    tank: Tank, levels: list[float], transfers: list[float], ends: list[int], storage: _Storage, findings: Findings
) -> None:
    closing = [levels[end] for end in ends]
    spans = zip([0, *ends], ends, strict=False) if tank.settling else ()
    received = [max(0.0, sum(transfers[start:end])) for start, end in spans]
    tanks.check_closing_levels(tank, closing, received, findings)
    hours = findings.network.horizon.length / len(ends)
    storage.holding += tanks.holding_cost(tank, closing, hours)
    storage.safety += tanks.safety_cost(tank, closing, hours)


def _record_tanks(slices: Sequence[Slice], storage: _Storage) -> None:
    """Also drops what passes a valve that has no tank behind it."""
    lifts_by_slice, levels_by_slice = (zip(*each.values(), strict=True) for each in (storage.lifts, storage.levels))
    for piece in slices:
        lifted = zip(storage.lifts, next(lifts_by_slice, ()), strict=True)
        piece.lifts = {key: volume for key, volume in lifted if volume}
        piece.levels = dict(zip(storage.levels, next(levels_by_slice, ()), strict=True))
        piece.transfers = {key: volume for key, volume in piece.transfers.items() if key in storage.levels}
