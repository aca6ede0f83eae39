"""Gathers spells and lifts into a schedule's steps: periods, or as few runs as the rows allow."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from pnetc.network.model import Direction, Network, Parcel
from pnetc.network.time.window import Window
from pnetc.schedule.files.plan.flow import Spell
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.model import Lift, Pump, Schedule, Step

Group = list[Spell]


def by_period(spells: Sequence[Spell], edges: Sequence[float]) -> list[Group]:
    groups: list[Group] = [[] for _ in edges[1:]]
    for spell in spells:
        groups[bisect_right(edges, spell.start) - 1].append(spell)
    return groups


def by_run(network: Network, spells: Sequence[Spell], tolerance: float) -> list[Group]:
    groups: list[Group] = [[spells[0]]]
    for before, spell in pairwise(spells):
        if _valves_move(network, before, spell, tolerance) or _rows_break(network, before, spell):
            groups.append([])
        groups[-1].append(spell)
    return groups


def _valves_move(network: Network, before: Spell, spell: Spell, tolerance: float) -> bool:
    """Whether the flow in a pipe, or into or out of a tank, changes."""
    least = tolerance / min(before.length, spell.length)
    old, new = before.flows.streams, spell.flows.streams
    if old.keys() != new.keys():
        return True
    if any(old[name].direction != new[name].direction or abs(old[name].rate - new[name].rate) > least for name in old):
        return True
    was, now = before.transfers(network), spell.transfers(network)
    return any(abs(was.get(tank, 0.0) - now.get(tank, 0.0)) > least for tank in was.keys() | now.keys())


def _rows_break(network: Network, before: Spell, spell: Spell) -> bool:
    """A new row that goes on with the same product can only mean a new run."""
    for name, new in spell.flows.streams.items():
        old = before.flows.streams[name]
        if old.product != new.product:
            if network.pipes[name].one_product_per_run:
                return True
        elif old.order and new.order and old.order is not new.order:
            return True
    return False


def assemble(network: Network, groups: Sequence[Group], lifts: Sequence[PlanRow]) -> Schedule:
    starts = [group[0].start for group in groups]
    drawn: list[list[Lift]] = [[] for _ in groups]
    wholes = [Window(group[0].start, group[-1].end) for group in groups]
    for order in lifts:
        first = bisect_right(starts, order.start) - 1
        for index in range(first, max(first + 1, bisect_left(starts, order.end))):
            during = wholes[index]
            if order.start > during.start or order.end < during.end:
                during = Window(max(order.start, during.start), min(order.end, during.end))
            volume = order.volume_within(during.start, during.end) if order.end > order.start else order.volume
            if volume:
                drawn[index].append(Lift(order.place, order.product, volume, during))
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
    for spell in group:
        for name, stream in spell.flows.streams.items():
            parcels = entering[name, stream.direction]
            joined = parcels.pop() if parcels and parcels[-1].product == stream.product else None
            volume = stream.rate * spell.length + (joined.volume if joined else 0.0)
            parcels.append(Parcel(stream.product, volume, stream.order.batch if stream.order else None))
    return tuple(Pump(name, direction, tuple(parcels)) for (name, direction), parcels in entering.items())
