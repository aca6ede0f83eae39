"""A replay as unbroken steady flows, which is how pumping orders are given."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import isclose

from pnetc.network.model import Direction
from pnetc.network.time.window import Window
from pnetc.schedule.replay.batches import shares_from_tanks
from pnetc.schedule.result import Replay, Slice


@dataclass(frozen=True, slots=True)
class UnbrokenFlow:
    """One batch passing between a node and a pipe, or (without a pipe) into or out of the node's tank."""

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
    def during(self) -> Window:
        return Window(self.start, self.end)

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
    return joined(flows, replay.network.tolerance)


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
    return joined(flows, replay.network.tolerance)


def _entering(replay: Replay, part: Slice) -> Iterator[UnbrokenFlow]:
    shares = shares_from_tanks(replay.network, part)
    for name, pipe in replay.network.pipes.items():
        if name in part.flows:
            direction, entered, _ = part.flows[name]
            node, batch, own = pipe.inlet(direction), entered.batch or "", entered.volume * shares.get(name, 0.0)
            yield UnbrokenFlow(node, entered.product, part.start, part.end, entered.volume, name, direction, batch, own)


def joined(flows: Iterable[UnbrokenFlow], sliver: float, *, steady: bool = True) -> list[UnbrokenFlow]:
    """Each flow goes on with the like one that ends as it starts. If `steady`, they must also have one pace."""
    whole: list[UnbrokenFlow] = []
    latest: dict[Hashable, int] = {}
    for flow in flows:
        key = (flow.node, flow.product, flow.pipe, flow.direction, flow.batch)
        last = whole[latest[key]] if key in latest else None
        if last and last.end == flow.start and (not steady or _same_pace(last, flow, sliver)):
            volume, from_tanks = last.volume + flow.volume, last.from_tanks + flow.from_tanks
            whole[latest[key]] = replace(last, end=flow.end, volume=volume, from_tanks=from_tanks)
        elif flow.volume > sliver:
            latest[key] = len(whole)
            whole.append(flow)
    return whole


def _same_pace(last: UnbrokenFlow, flow: UnbrokenFlow, sliver: float) -> bool:
    close = partial(isclose, rel_tol=1e-6, abs_tol=sliver)
    from_tanks = last.from_tanks / last.volume * flow.volume
    return close(last.rate * (flow.end - flow.start), flow.volume) and close(from_tanks, flow.from_tanks)
