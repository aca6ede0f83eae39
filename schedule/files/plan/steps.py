"""The schedule that a plan's rows stand for. Its steps are periods, or as few runs as the rows allow."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from pnetc.network.gc_pause import gc_paused
from pnetc.network.model import Direction, Network, Parcel
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.schedule.files.plan.flow import Phase, phases_of
from pnetc.schedule.files.plan.lifts import earliest_lifts, period_edges
from pnetc.schedule.files.plan.row import PlanRow, are_told_apart
from pnetc.schedule.files.plan.timing import aligned, on_grid, refuse_overlaps, within_horizon
from pnetc.schedule.files.plan.violations import missed_arrivals, pumps_off_the_grid, pumps_too_fast, unrouted_flows
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.result import Violation

Group = list[Phase]


@gc_paused()
def schedule_of(
    network: Network, rows: Sequence[PlanRow], tolerance: float | None, settled: Sequence[PlanRow] = ()
) -> tuple[Schedule, tuple[Violation, ...]]:
    """The schedule, and the rows that cannot happen as written; the replay judges the rest.

    `settled` are lifts that stand in for the earliest ones of their tanks.
    """
    tolerance = max(tolerance or 0.0, network.tolerance)
    rows = on_grid(network, rows, tolerance)
    inside, violations = within_horizon(network, rows, tolerance)
    flows = [row for row in inside if row.action != "lift"]
    edges = period_edges(network) if network.uses_periods else [0.0, network.horizon.length]
    if network.uses_periods:
        violations += [*pumps_too_fast(network, flows, tolerance), *pumps_off_the_grid(network, rows)]
        flows = list(_deliveries_by_period(network, flows))
    flows = aligned(network, flows, tolerance, edges)
    refuse_overlaps(network, flows)
    phases = phases_of(network, flows, edges, tolerance)
    violations += [*missed_arrivals(network, phases, tolerance), *unrouted_flows(network, phases, tolerance)]

    groups = _by_period(phases, edges) if network.uses_periods else _by_run(network, phases, tolerance)
    tanks = {(row.place, row.product) for row in settled}
    following = earliest_lifts(network, rows, phases, lambda: assemble(network, groups, []))
    earliest = (row for row in following if (row.place, row.product) not in tanks)
    lifts = [*(row for row in inside if row.action == "lift"), *earliest, *settled]
    return assemble(network, groups, lifts), tuple(sorted(violations, key=lambda violation: violation.time))


def _deliveries_by_period(network: Network, rows: Sequence[PlanRow]) -> Iterator[PlanRow]:
    """A period balances as a whole, so a delivery in part of one is spread over all of it."""
    grid = PeriodGrid.of(network)
    for row in rows:
        touched = grid.touched(Window(row.start, row.end))
        if row.moves_pipe or not touched or touched == grid.inside(Window(row.start, row.end)):
            yield row
            continue
        cuts = sorted({touched.start, touched.start + 1, touched.stop - 1, touched.stop})
        for first, last in pairwise(cuts):
            start, end = first * grid.hours, last * grid.hours
            yield replace(row, start=start, end=end, volume=row.volume_within(start, end))


def _by_period(phases: Sequence[Phase], edges: Sequence[float]) -> list[Group]:
    groups: list[Group] = [[] for _ in edges[1:]]
    for phase in phases:
        groups[bisect_right(edges, phase.start) - 1].append(phase)
    return groups


def _by_run(network: Network, phases: Sequence[Phase], tolerance: float) -> list[Group]:
    groups: list[Group] = [[phases[0]]]
    for before, phase in pairwise(phases):
        if _starts_run(network, before, phase, tolerance):
            groups.append([])
        groups[-1].append(phase)
    return groups


def _starts_run(network: Network, before: Phase, phase: Phase, tolerance: float) -> bool:
    """Whether the flow in a pipe, or into or out of a tank, changes, or the rows mark a new run."""
    least = tolerance / min(before.length, phase.length)
    old, new = before.streams, phase.streams
    if old.keys() != new.keys() or any(new[name].starts_run(old[name], network, network.pipes[name]) for name in old):
        return True
    if any(old[name].direction != new[name].direction or abs(old[name].rate - new[name].rate) > least for name in old):
        return True
    was, now = before.transfers(network), phase.transfers(network)
    return any(abs(was.get(tank, 0.0) - now.get(tank, 0.0)) > least for tank in was.keys() | now.keys())


def assemble(network: Network, groups: Sequence[Group], lifts: Sequence[PlanRow]) -> Schedule:
    wholes = [Window(group[0].start, group[-1].end) for group in groups]
    starts = [whole.start for whole in wholes]
    drawn: list[list[Lift]] = [[] for _ in groups]
    for row in lifts:
        first = bisect_right(starts, row.start) - 1
        for index in range(first, max(first + 1, bisect_left(starts, row.end))):
            during = wholes[index]
            if row.start > during.start or row.end < during.end:
                during = Window(max(row.start, during.start), min(row.end, during.end))
            volume = row.volume_within(during.start, during.end) if row.end > row.start else row.volume
            if volume:
                drawn[index].append(Lift(row.place, row.product, volume, during))
    steps = (
        Step(
            group[0].start,
            group[-1].end,
            _pumps(network, group),
            _summed(each) if network.uses_periods else tuple(each),
        )
        for group, each in zip(groups, drawn, strict=True)
    )
    return Schedule(tuple(step for step in steps if step.pumps or step.lifts))


def _summed(lifts: Sequence[Lift]) -> tuple[Lift, ...]:
    volumes: dict[tuple[str, str], float] = defaultdict(float)
    for lift in lifts:
        volumes[lift.node, lift.product] += lift.volume
    return tuple(Lift(node, product, volume) for (node, product), volume in volumes.items())


def _pumps(network: Network, group: Group) -> tuple[Pump, ...]:
    entering: dict[tuple[str, Direction], list[Parcel]] = defaultdict(list)
    for phase in group:
        for name, stream in phase.streams.items():
            parcels = entering[name, stream.direction]
            batch = stream.row.batch if stream.row else None
            alike = parcels and parcels[-1].product == stream.product
            joined = parcels.pop() if alike and not are_told_apart(network, parcels[-1].batch, batch) else None
            volume = stream.rate * phase.length + (joined.volume if joined else 0.0)
            parcels.append(Parcel(stream.product, volume, batch))
    return tuple(Pump(name, direction, tuple(parcels)) for (name, direction), parcels in entering.items())
