"""A replay as unbroken flows: the pumping orders, the lifts, and what joins and leaves a chain of pipes."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import isclose
from typing import NamedTuple

from pnetc.network.model import Direction, Network
from pnetc.network.time.window import Window
from pnetc.schedule.replay.batches import shares_from_tanks
from pnetc.schedule.report.geometry import PipeChain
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


def _entering(replay: Replay, piece: Slice) -> Iterator[UnbrokenFlow]:
    shares = shares_from_tanks(replay.network, piece)
    for name, pipe in replay.network.pipes.items():
        if name in piece.flows:
            direction, entered, _ = piece.flows[name]
            node, batch, own = pipe.inlet(direction), entered.batch or "", entered.volume * shares.get(name, 0.0)
            yield UnbrokenFlow(
                node, entered.product, piece.start, piece.end, entered.volume, name, direction, batch, own
            )


def _joined(flows: Iterable[UnbrokenFlow], sliver: float, *, steady: bool = True) -> list[UnbrokenFlow]:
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


class ChainTransfer(NamedTuple):
    """A flow that joins or leaves a chain of pipes at a station. Its pipe is the other one, or empty for the tanks."""

    flow: UnbrokenFlow
    joins: bool  # the chain; otherwise it leaves it

    @property
    def verb(self) -> str:
        if self.flow.pipe:
            return f"passes on, {'from' if self.joins else 'into'} {self.flow.pipe},"
        return "injects" if self.joins else "receives"


def transfers_of(replay: Replay, chain: PipeChain, flows: Sequence[UnbrokenFlow]) -> dict[str, list[ChainTransfer]]:
    """By station. `flows` is what enters the network's pipes."""
    network, own = replay.network, {pipe.name for pipe in chain.pipes}
    by_station = defaultdict(list)
    branchings = (flow for piece in replay.slices for flow in _branchings_in(piece, network, own))
    for flow in _joined(branchings, network.tolerance, steady=False):
        by_station[flow.node].append(ChainTransfer(flow, flow.node == network.pipes[flow.pipe].outlet(flow.direction)))
    for flow in flows:
        if flow.pipe in own and flow.from_tanks > 0:
            by_station[flow.node].append(ChainTransfer(replace(flow, volume=flow.from_tanks, pipe=""), joins=True))
    for flow in _deliveries(replay, chain):
        by_station[flow.node].append(ChainTransfer(flow, joins=False))
    return by_station


def _deliveries(replay: Replay, chain: PipeChain) -> Iterator[UnbrokenFlow]:
    arrivals: dict[tuple[str, str | None], list[Window]] = defaultdict(list)
    for piece in replay.slices:
        for pipe in chain.pipes:
            if flowing := piece.flows.get(pipe.name):
                direction, _, left = flowing
                arrivals[pipe.outlet(direction), left.batch].append(piece.window)
    for each in replay.deliveries:
        if any(window.overlap(each.start, each.end) for window in arrivals.get((each.node, each.batch), ())):
            yield UnbrokenFlow(each.node, each.product, each.start, each.end, each.volume, batch=each.batch)


def _branchings_in(piece: Slice, network: Network, own: set[str]) -> Iterator[UnbrokenFlow]:
    """What passes between the chain's `own` pipes and the others."""
    surplus: dict[tuple[str, str], float] = defaultdict(float)  # what the chain brings, less what it takes away
    ends = []
    for name, (direction, entered, left) in piece.flows.items():
        pipe = network.pipes[name]
        for node, parcel, sign in ((pipe.inlet(direction), entered, -1), (pipe.outlet(direction), left, 1)):
            if name in own:
                surplus[node, parcel.product] += sign * parcel.volume
            else:
                ends.append((name, direction, node, parcel, sign))
    for name, direction, node, parcel, sign in ends:
        volume = min(parcel.volume, -sign * surplus[node, parcel.product])
        if volume > network.tolerance:
            surplus[node, parcel.product] += sign * volume
            yield UnbrokenFlow(
                node, parcel.product, piece.start, piece.end, volume, name, direction, parcel.batch or ""
            )
