"""What joins and leaves a chain of pipes at its stations: through their tanks, or through the network's other pipes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from pnetc.network.time.window import Window
from pnetc.schedule.report.flows import UnbrokenFlow
from pnetc.schedule.report.geometry import PipeChain
from pnetc.schedule.result import Replay, Slice


@dataclass(frozen=True, slots=True)
class ChainTransfer:
    """An unbroken flow of one batch that joins or leaves a chain of pipes at a station."""

    node: str
    joins: bool  # the chain; otherwise it leaves it
    batch: str
    product: str
    volume: float
    during: Window
    other_pipe: str | None = None  # None for the station's tanks

    @property
    def verb(self) -> str:
        if self.other_pipe:
            return f"passes on, {'from' if self.joins else 'into'} {self.other_pipe},"
        return "injects" if self.joins else "receives"


def transfers_of(replay: Replay, chain: PipeChain, flows: Sequence[UnbrokenFlow]) -> dict[str, list[ChainTransfer]]:
    by_station = defaultdict(list)
    for transfer in (*_branchings(replay, chain), *_injections(chain, flows), *_deliveries(replay, chain)):
        by_station[transfer.node].append(transfer)
    return by_station


def _injections(chain: PipeChain, flows: Sequence[UnbrokenFlow]) -> Iterator[ChainTransfer]:
    pipes = {pipe.name for pipe in chain.pipes}
    for flow in flows:
        if flow.pipe in pipes and flow.from_tanks > 0:
            yield ChainTransfer(
                flow.node, True, flow.batch, flow.product, flow.from_tanks, Window(flow.start, flow.end)
            )


def _deliveries(replay: Replay, chain: PipeChain) -> Iterator[ChainTransfer]:
    arrivals: dict[tuple[str, str | None], list[Window]] = defaultdict(list)
    for part in replay.slices:
        for pipe in chain.pipes:
            if flowing := part.flows.get(pipe.name):
                direction, _, left = flowing
                arrivals[pipe.outlet(direction), left.batch].append(Window(part.start, part.end))
    for each in replay.deliveries:
        if any(window.overlap(each.start, each.end) for window in arrivals.get((each.node, each.batch), ())):
            yield ChainTransfer(each.node, False, each.batch, each.product, each.volume, Window(each.start, each.end))


def _branchings(replay: Replay, chain: PipeChain) -> list[ChainTransfer]:
    """One for each unbroken flow of a batch between the chain and another pipe."""
    joined: list[ChainTransfer] = []
    latest: dict[tuple[str | None, str, bool], int] = {}
    for each in (each for part in replay.slices for each in _branchings_in(part, replay, chain)):
        key = each.other_pipe, each.batch, each.joins
        if key in latest and (last := joined[latest[key]]).during.end == each.during.start:
            during = Window(last.during.start, each.during.end)
            joined[latest[key]] = replace(last, volume=last.volume + each.volume, during=during)
        else:
            latest[key] = len(joined)
            joined.append(each)
    return joined


def _branchings_in(part: Slice, replay: Replay, chain: PipeChain) -> Iterator[ChainTransfer]:
    own, during = {pipe.name for pipe in chain.pipes}, Window(part.start, part.end)
    surplus: dict[tuple[str, str], float] = defaultdict(float)  # what the chain brings, less what it takes away
    ends = []
    for name, (direction, entered, left) in part.flows.items():
        pipe = replay.network.pipes[name]
        for node, parcel, sign in ((pipe.inlet(direction), entered, -1), (pipe.outlet(direction), left, 1)):
            if name in own:
                surplus[node, parcel.product] += sign * parcel.volume
            else:
                ends.append((name, node, parcel, sign))
    for name, node, parcel, sign in ends:
        volume = min(parcel.volume, -sign * surplus[node, parcel.product])
        if volume > replay.network.tolerance:
            surplus[node, parcel.product] += sign * volume
            yield ChainTransfer(node, sign > 0, parcel.batch or "", parcel.product, volume, during, name)
