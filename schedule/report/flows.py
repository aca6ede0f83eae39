"""A replay as unbroken steady flows, which is how pumping orders are given."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from math import isclose

from pnetc.network.model import Direction
from pnetc.schedule.result import Replay, Slice


@dataclass(frozen=True, slots=True)
class UnbrokenFlow:
    """One batch entering a pipe at a node, or (without a pipe) one product being lifted there."""

    node: str
    product: str
    start: float
    end: float
    volume: float
    pipe: str = ""
    direction: Direction = "forward"
    batch: str = ""
    from_tanks: float = 0.0

    @property
    def rate(self) -> float:
        return self.volume / (self.end - self.start) if self.end > self.start else 0.0

    @property
    def way(self) -> str:
        """Its pipe and direction, in words."""
        return self.pipe if self.direction == "forward" else f"{self.pipe} (reversed)"


def pumping(replay: Replay) -> list[UnbrokenFlow]:
    """What enters each pipe, in order of time."""
    flows = (flow for each in replay.slices for flow in _entering(replay, each))
    return _joined(flows, replay.network.tolerance)


def needing_orders(replay: Replay) -> list[UnbrokenFlow]:
    """A flow that merely passes on, where there is no other pipe to take, needs no order."""
    exits = Counter(pipe.inlet(direction) for pipe in replay.network.pipes.values() for direction in pipe.directions)
    return [flow for flow in pumping(replay) if flow.from_tanks > 0 or exits[flow.node] > 1]


def lifting(replay: Replay) -> list[UnbrokenFlow]:
    flows = (
        UnbrokenFlow(node, product, each.start, each.end, volume)
        for each in replay.slices
        for (node, product), volume in each.lifts.items()
    )
    return _joined(flows, replay.network.tolerance)


def _entering(replay: Replay, part: Slice) -> Iterator[UnbrokenFlow]:
    pipes = replay.network.pipes
    leaving: dict[tuple[str, str], float] = defaultdict(float)
    for name, (direction, entered, _) in part.flows.items():
        leaving[pipes[name].inlet(direction), entered.product] += entered.volume
    for name in pipes:
        if name in part.flows:
            direction, entered, _ = part.flows[name]
            key = (pipes[name].inlet(direction), entered.product)
            sent = -min(0.0, part.transfers.get(key, 0.0))
            own = sent * entered.volume / leaving[key] if sent else 0.0
            yield UnbrokenFlow(*key, part.start, part.end, entered.volume, name, direction, entered.batch or "", own)


def _joined(flows: Iterable[UnbrokenFlow], sliver: float) -> list[UnbrokenFlow]:
    joined: list[UnbrokenFlow] = []
    latest: dict[Hashable, int] = {}
    for flow in flows:
        key = (flow.node, flow.product, flow.pipe, flow.batch)
        if key in latest and _continues(last := joined[latest[key]], flow, sliver):
            volume, from_tanks = last.volume + flow.volume, last.from_tanks + flow.from_tanks
            joined[latest[key]] = replace(last, end=flow.end, volume=volume, from_tanks=from_tanks)
        elif flow.volume > sliver:
            latest[key] = len(joined)
            joined.append(flow)
    return joined


def _continues(last: UnbrokenFlow, flow: UnbrokenFlow, sliver: float) -> bool:
    hours = flow.end - flow.start
    return (
        last.end == flow.start
        and isclose(last.rate * hours, flow.volume, rel_tol=1e-6, abs_tol=sliver)
        and isclose(last.from_tanks / last.volume * flow.volume, flow.from_tanks, rel_tol=1e-6, abs_tol=sliver)
    )
