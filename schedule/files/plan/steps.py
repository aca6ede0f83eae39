"""Gathers phases and lifts into a schedule's steps: periods, or as few runs as the rows allow."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from pnetc.network.model import Direction, Network, Parcel
from pnetc.network.time.window import Window
from pnetc.schedule.files.plan.flow import Phase
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.model import Lift, Pump, Schedule, Step

Group = list[Phase]


def by_period(phases: Sequence[Phase], edges: Sequence[float]) -> list[Group]:
    groups: list[Group] = [[] for _ in edges[1:]]
    for phase in phases:
        groups[bisect_right(edges, phase.start) - 1].append(phase)
    return groups


def by_run(network: Network, phases: Sequence[Phase], tolerance: float) -> list[Group]:
    groups: list[Group] = [[phases[0]]]
    for before, phase in pairwise(phases):
        if _starts_run(network, before, phase, tolerance):
            groups.append([])
        groups[-1].append(phase)
    return groups


def _starts_run(network: Network, before: Phase, phase: Phase, tolerance: float) -> bool:
    """Whether the flow in a pipe, or into or out of a tank, changes, or the rows mark a new run."""
    least = tolerance / min(before.length, phase.length)
    old, new = before.flows.streams, phase.flows.streams
    if old.keys() != new.keys() or any(new[name].starts_run(old[name], network.pipes[name]) for name in old):
        return True
    if any(old[name].direction != new[name].direction or abs(old[name].rate - new[name].rate) > least for name in old):
        return True
    was, now = before.transfers(network), phase.transfers(network)
    return any(abs(was.get(tank, 0.0) - now.get(tank, 0.0)) > least for tank in was.keys() | now.keys())


def assemble(network: Network, groups: Sequence[Group], lifts: Sequence[PlanRow]) -> Schedule:
    starts = [group[0].start for group in groups]
    drawn: list[list[Lift]] = [[] for _ in groups]
    wholes = [Window(group[0].start, group[-1].end) for group in groups]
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
        Step(group[0].start, group[-1].end, _pumps(group), _summed(each) if network.uses_periods else tuple(each))
        for group, each in zip(groups, drawn, strict=True)
    )
    return Schedule(tuple(step for step in steps if step.pumps or step.lifts))


def _summed(lifts: Sequence[Lift]) -> tuple[Lift, ...]:
    volumes: dict[tuple[str, str], float] = defaultdict(float)
    for lift in lifts:
        volumes[lift.node, lift.product] += lift.volume
    return tuple(Lift(node, product, volume) for (node, product), volume in volumes.items())


def _pumps(group: Group) -> tuple[Pump, ...]:
    entering: dict[tuple[str, Direction], list[Parcel]] = defaultdict(list)
    for phase in group:
        for name, stream in phase.flows.streams.items():
            parcels = entering[name, stream.direction]
            joined = parcels.pop() if parcels and parcels[-1].product == stream.product else None
            volume = stream.rate * phase.length + (joined.volume if joined else 0.0)
            parcels.append(Parcel(stream.product, volume, stream.row.batch if stream.row else None))
    return tuple(Pump(name, direction, tuple(parcels)) for (name, direction), parcels in entering.items())
