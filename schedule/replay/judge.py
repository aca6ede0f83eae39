"""The replay from end to end."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate, chain, compress, islice
from math import inf

from pnetc.network.gc_pause import gc_paused
from pnetc.network.model import Network
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import lifts, nodes, pipes, tanks
from pnetc.schedule.replay.allotments import check_allotments, check_kept, segregated_batches
from pnetc.schedule.replay.batches import batches_of, deliveries_of
from pnetc.schedule.replay.commitments import apply_marks, check_commitments, named_places
from pnetc.schedule.replay.constraints import check_constraints
from pnetc.schedule.replay.fates import Tracer
from pnetc.schedule.replay.findings import Findings, Tolerance
from pnetc.schedule.replay.lines import line_cost
from pnetc.schedule.replay.measures import Measures
from pnetc.schedule.replay.nominations import nomination_outcomes
from pnetc.schedule.replay.placing import place_unnamed
from pnetc.schedule.replay.plug_flow import PlugFlow
from pnetc.schedule.replay.spells import check_spells
from pnetc.schedule.replay.steps import PumpingStep, as_periods, as_runs, usable_steps
from pnetc.schedule.replay.stretches import check_cycle, check_max_batch, check_min_batch, stretches_of
from pnetc.schedule.replay.tracking import TrackedBatches
from pnetc.schedule.replay.windows import edges_of, spread
from pnetc.schedule.result import AllotmentOutcome, Costs, DemandOutcome, Replay, Slice

# A sliver may be what joins two movements, or parts two batches.
_BY_SLIVERS = ("min_run", "min_stop", "max_batch", "constraint")


@gc_paused()
def replay(network: Network, schedule: Schedule, *, tolerance: float | None = None) -> Replay:
    """Carry out a schedule to its end, whatever rules it breaks. `tolerance` widens the volume that is forgiven."""
    replayed = _kindest(network, schedule, Tolerance.of(network, tolerance))
    widened = (tolerance or 0.0) > network.tolerance
    if widened and (replayed.costs.constraints or any(each.rule in _BY_SLIVERS for each in replayed.violations)):
        return _no_worse(replayed, _kindest(network, schedule, Tolerance.of(network)))
    return replayed


def _no_worse(lenient: Replay, strict: Replay) -> Replay:
    """Without the faults and the price of constraints that only leaving out slivers has brought about."""
    real = {(each.rule, each.place) for each in strict.violations}
    kept = tuple(each for each in lenient.violations if each.rule not in _BY_SLIVERS or (each.rule, each.place) in real)
    cheaper = min(lenient, strict, key=lambda each: each.costs.constraints)
    costs = replace(lenient.costs, constraints=cheaper.costs.constraints)
    return replace(lenient, violations=kept, costs=costs, allowances=cheaper.allowances)


def _kindest(network: Network, schedule: Schedule, tolerance: Tolerance) -> Replay:
    """An unnamed batch that may be left out is taken to be there only if the schedule is no worse for it."""
    found = _replay(network, schedule, tolerance, seeks_all=True)
    optional = {each.name for pipe in network.pipes.values() for each in pipe.commitments if not each.volume.low}
    if not (optional and (found.violations or found.costs.shortage)):
        return found
    optional -= {parcel.batch for step in schedule.steps for pump in step.pumps for parcel in pump.parcels}
    if optional.isdisjoint(batch.name for batch in found.batches):
        return found
    absent = _replay(network, schedule, tolerance, seeks_all=False)
    return absent if absent.valid and (not found.valid or absent.costs.total < found.costs.total) else found


def _replay(network: Network, schedule: Schedule, tolerance: Tolerance, seeks_all: bool) -> Replay:
    findings = Findings(network, tolerance)
    sliver = findings.tolerance.volume
    usable = usable_steps(network, schedule, findings)
    steps = (as_periods if network.uses_periods else as_runs)(network, usable, findings)
    draws = lifts.draws_of(usable, findings)
    tracked = TrackedBatches(network, sliver)
    cuts = [] if network.uses_periods else _window_edges(network, draws, findings.tolerance)
    guessed = _check_batches(network, steps, cuts, tracked, seeks_all, findings)

    plug_flow = PlugFlow(network, steps, findings.tolerance, tracked)
    by_step = [plug_flow.through(step, cuts) for step in steps]
    slices = tuple(chain.from_iterable(by_step))
    if not network.uses_periods and (end := steps[-1].end if steps else 0.0) < network.horizon.length:
        slices += tuple(plug_flow.through(PumpingStep(end, network.horizon.length), cuts))

    for pipe in network.pipes.values():
        pipes.check_pipe(pipe, steps, by_step, findings)
        check_spells(pipe, slices, findings)
    runs = 0 if network.uses_periods else len(steps)
    nodes.check_runs(steps[:runs], by_step[:runs], findings)
    measures, fills = Measures(network, slices, findings.tolerance), plug_flow.first_fills
    interface = _interface_cost(network, by_step, measures, findings)
    handling = nodes.check_transfers(slices, findings)
    allotments = check_allotments(tracked, slices, guessed, findings) if network.allotments else ()
    batches = batches_of(network, fills, slices, sliver)
    edges = [0.0, *(piece.end for piece in slices)]
    step_ends = list(accumulate(map(len, by_step)))
    served, holding, safety = _fill_tanks(slices, edges, step_ends, draws, allotments, guessed, findings)
    allowances = check_constraints(measures, edges, findings)
    costs = Costs(
        pumping=sum((pipes.pumping_cost(pipe, steps) for pipe in network.pipes.values()), 0.0),
        handling=handling,
        interface=interface,
        start_stop=sum((pipes.start_stop_cost(pipe, steps) for pipe in network.pipes.values()), 0.0),
        holding=holding,
        shortage=sum(
            (lifts.shortage_cost(each, sliver) for each in served), sum((each.cost for each in allotments), 0.0)
        ),
        runs=network.horizon.run_cost * runs,
        safety=safety,
        deliveries=nodes.check_deliveries(measures, findings),
        constraints=sum((each.cost for each in allowances), 0.0),
    )
    deliveries = deliveries_of(network, slices, sliver)
    nominations = nomination_outcomes(network, slices, served, allotments, sliver) if network.nominations else ()
    violations = findings.violations()
    outcomes = (served, runs, allowances, nominations, allotments)
    return Replay(network, schedule, costs, violations, fills, slices, batches, deliveries, *outcomes)


def _check_batches(
    network: Network,
    steps: Sequence[PumpingStep],
    cuts: Sequence[float],
    tracked: TrackedBatches,
    seeks_all: bool,
    findings: Findings,
) -> set[str]:
    """Also names the parcels of committed batches. Returns the tracked ones whose places it has guessed."""

    @cache
    def tracer() -> Tracer:
        flow = PlugFlow(network, steps, findings.tolerance, tracked)
        return Tracer(
            network, [piece for step in steps for piece in flow.through(step, cuts)], findings.tolerance.volume
        )

    guessed: set[str] = set()
    reserved = {batch.name for pipe in network.pipes.values() for batch in pipe.commitments}
    for pipe in network.pipes.values():
        committed = bool(pipe.commitments) or not pipe.other_batches or pipe.open_kind == "committed"
        capped = pipe.max_batch < inf or pipe.max_batch_by_product
        needed = committed or capped or pipe.min_batch or pipe.min_batch_by_product or pipe.cycle
        stretches = stretches_of(pipe, steps) if needed else []
        check_min_batch(pipe, stretches, findings)
        if capped:
            check_max_batch(pipe, stretches, findings)
        check_cycle(pipe, stretches, findings)
        marks = named_places(pipe, steps, tracked.names, findings)
        placing = place_unnamed(pipe, stretches, marks, tracked, tracer, seeks_all, findings)
        guessed |= placing.guessed
        if committed:
            marks = check_commitments(pipe, stretches, findings.in_doubt(bool(placing.guessed)), placing.pins)
        if reserved:
            passing = tracked.names - {batch.name for batch in pipe.commitments}
            apply_marks(pipe, marks, steps, reserved - passing, findings.tolerance.volume)
    return guessed


def _window_edges(network: Network, draws: lifts.Draws, tolerance: Tolerance) -> list[float]:
    """The times at which a run is cut although no interface reaches a node."""
    windows = [window for each in draws.values() for window, _ in each]
    for tank in network.tanks():
        windows += [each.during for group in (tank.supplies, tank.limits, tank.demands) for each in group]
    windows += [allotment.during for allotment in network.allotments]
    windows += [tariff.during for pipe in network.pipes.values() for tariff in pipe.tariffs]
    windows += [window for constraint in network.rulebook.constraints for window in constraint.windows]
    edges: list[float] = []
    for edge in edges_of(windows):
        if not edges or edge > edges[-1] + tolerance.instant / 4:
            edges.append(edge)
    return edges


def _interface_cost(
    network: Network, by_step: Sequence[Sequence[Slice]], measures: Measures, findings: Findings
) -> float:
    by_pipe = {name: pipes.interface_cost(pipe, measures, findings) for name, pipe in network.pipes.items()}
    in_lines = {name for line in network.lines.values() for name in line.pipes}
    by_line = [line_cost(line, by_step, findings) for line in network.lines.values()]
    return sum([*by_line, *(cost for name, cost in by_pipe.items() if name not in in_lines)], 0.0)


def _fill_tanks(
    slices: Sequence[Slice],
    edges: Sequence[float],
    step_ends: Sequence[int],
    draws: lifts.Draws,
    allotments: Sequence[AllotmentOutcome],
    guessed: set[str],
    findings: Findings,
) -> tuple[tuple[DemandOutcome, ...], float, float]:
    """Notes lifts and levels in the slices. Returns how the demands fare, and the costs of holding and of safety."""
    network = findings.network
    check_levels = tanks.check_closing_levels if network.uses_periods else tanks.check_every_level
    transfers = {(tank.node, tank.product): [0.0] * len(slices) for tank in network.tanks()}
    for index, piece in enumerate(slices):
        # What passes a valve that has no tank behind it is dropped.
        piece.transfers = {key: volume for key, volume in piece.transfers.items() if key in transfers}
        for key, volume in piece.transfers.items():
            transfers[key][index] = volume
    served, levels, holding, safety = [], [], 0.0, 0.0
    for tank, key in zip(network.tanks(), transfers, strict=True):
        own = draws.get(key, ())
        if tank.implied:
            own = lifts.lift_arrivals(tank, slices, findings)
            lifted = transfers[key] = [max(0.0, volume) for volume in transfers[key]]
        else:
            lifted = spread(edges, own)
        for piece, volume in compress(zip(slices, lifted, strict=True), lifted):
            piece.lifts[key] = volume
        levels.append(tanks.levels_of(tank, edges, transfers[key], lifted))
        held, unsafe = check_levels(tank, edges, levels[-1], transfers[key], step_ends, findings)
        holding, safety = holding + held, safety + unsafe
        tanks.check_final_level(tank, levels[-1][-1], findings)
        batches = segregated_batches(tank, allotments)
        found = findings.in_doubt(any(each.allotment.batch in guessed for each in batches.values()))
        outcomes = lifts.serve_demands(tank, own, batches, levels[-1][-1], found if tank.implied else findings)
        check_kept([(batch, outcomes[at]) for at, batch in batches.items()], levels[-1][-1], found)
        served += outcomes
    for piece, closing in zip(slices, islice(zip(*levels, strict=True), 1, None), strict=False):
        piece.levels = dict(zip(transfers, closing, strict=True))
    return tuple(served), holding, safety
