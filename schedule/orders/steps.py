"""Gathers spells and lifts into a schedule's steps: periods, or as few runs as the rows allow."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence

from pnetc.network.model import Direction, Network, Parcel, Window
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.orders.flow import Spell
from pnetc.schedule.orders.order import Order

Group = list[Spell]


def by_period(spells: Sequence[Spell], edges: Sequence[float]) -> list[Group]:
    groups: list[Group] = [[] for _ in edges[1:]]
    for spell in spells:
        groups[bisect_right(edges, spell.start) - 1].append(spell)
    return groups


def by_run(network: Network, spells: Sequence[Spell], tolerance: float) -> list[Group]:
    groups: list[Group] = []
    in_use: dict[tuple[str, str], str] = {}
    for spell in spells:
        uses = dict(_single_uses(network, spell, tolerance))
        changes_product = any(in_use.get(use, product) != product for use, product in uses.items())
        if not groups or changes_product or _starts_run(groups[-1][-1], spell, tolerance):
            groups.append([])
            in_use = {}
        groups[-1].append(spell)
        in_use |= uses
    return groups


def _single_uses(network: Network, spell: Spell, tolerance: float) -> Iterator[tuple[tuple[str, str], str]]:
    """Everything that may handle only one product in a run, with the product that it handles now."""
    for (node, product), rate in spell.transfers(network).items():
        if abs(rate) * spell.length > tolerance:
            yield ("receives" if rate > 0 else "sends", node), product
    for name, stream in spell.flows.streams.items():
        if network.pipes[name].one_product_per_run:
            yield ("takes", name), stream.product


def _starts_run(before: Spell, spell: Spell, tolerance: float) -> bool:
    """A rate changes, or a new row goes on with the same product, which can only mean a new run."""
    if before.flows.streams.keys() != spell.flows.streams.keys():
        return True
    for name, stream in spell.flows.streams.items():
        old = before.flows.streams[name]
        if (
            old.direction != stream.direction
            or abs(old.rate - stream.rate) * min(before.length, spell.length) > tolerance
        ):
            return True
        if old.order and stream.order and old.order is not stream.order and old.product == stream.product:
            return True
    return False


def assemble(network: Network, groups: Sequence[Group], lifts: Sequence[Order]) -> Schedule:
    starts = [group[0].start for group in groups]
    drawn: list[list[Lift]] = [[] for _ in groups]
    for order in lifts:
        first = bisect_right(starts, order.start) - 1
        for index in range(first, max(first + 1, bisect_left(starts, order.end))):
            during = Window(max(order.start, starts[index]), min(order.end, groups[index][-1].end))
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
