"""What joins and leaves a chain of pipes at its stations: through their tanks, or through the network's other pipes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from pnetc.network.model import Network
from pnetc.network.time.window import Window
from pnetc.schedule.report.flows import UnbrokenFlow, joined
from pnetc.schedule.report.geometry import PipeChain
from pnetc.schedule.result import Replay, Slice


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
    branchings = (flow for part in replay.slices for flow in _branchings_in(part, network, own))
    for flow in joined(branchings, network.tolerance, steady=False):
        by_station[flow.node].append(ChainTransfer(flow, flow.node == network.pipes[flow.pipe].outlet(flow.direction)))
    for flow in flows:
        if flow.pipe in own and flow.from_tanks > 0:
            by_station[flow.node].append(ChainTransfer(replace(flow, volume=flow.from_tanks, pipe=""), joins=True))
    for flow in _deliveries(replay, chain):
        by_station[flow.node].append(ChainTransfer(flow, joins=False))
    return by_station


def _deliveries(replay: Replay, chain: PipeChain) -> Iterator[UnbrokenFlow]:
    arrivals: dict[tuple[str, str | None], list[Window]] = defaultdict(list)
    for part in replay.slices:
        for pipe in chain.pipes:
            if flowing := part.flows.get(pipe.name):
                direction, _, left = flowing
                arrivals[pipe.outlet(direction), left.batch].append(part.window)
    for each in replay.deliveries:
        if any(window.overlap(each.start, each.end) for window in arrivals.get((each.node, each.batch), ())):
            yield UnbrokenFlow(each.node, each.product, each.start, each.end, each.volume, batch=each.batch)


def _branchings_in(part: Slice, network: Network, own: set[str]) -> Iterator[UnbrokenFlow]:
    """What passes between the chain's `own` pipes and the others."""
    surplus: dict[tuple[str, str], float] = defaultdict(float)  # what the chain brings, less what it takes away
    ends = []
    for name, (direction, entered, left) in part.flows.items():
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
            yield UnbrokenFlow(node, parcel.product, part.start, part.end, volume, name, direction, parcel.batch or "")
