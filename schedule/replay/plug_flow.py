"""Pushes product through the pipes, and cuts time wherever another batch reaches either end of one."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from operator import attrgetter

from pnetc.network.model import Direction, Network, Parcel, Pipe
from pnetc.schedule.model import Pump
from pnetc.schedule.replay.fill import Fill
from pnetc.schedule.replay.findings import Tolerance
from pnetc.schedule.replay.names import BatchNames
from pnetc.schedule.replay.steps import PumpingStep
from pnetc.schedule.replay.tracking import PipeEnd, TrackedBatches
from pnetc.schedule.result import Slice

TankKey = tuple[str, str]  # node, product
Fills = Mapping[str, tuple[Parcel, ...]]


@dataclass(slots=True)
class _Feed:
    """What one pipe has yet to take in a step. The next parcel is last; the final one lasts as long as the step."""

    pipe: Pipe
    direction: Direction
    inlet: str
    outlet: str
    fill: Fill
    total: float
    waiting: list[Parcel]
    name: str = ""  # of the batch that enters now

    def take(self, volume: float, sliver: float) -> None:
        parcel = self.waiting.pop()
        rest = parcel.volume - volume
        if rest <= sliver:
            parcel = self.waiting.pop()
            rest += parcel.volume
        self.waiting.append(Parcel(parcel.product, rest, parcel.batch))


class PlugFlow:
    """The contents of all pipes, as the steps are carried out one after another."""

    def __init__(
        self, network: Network, steps: Sequence[PumpingStep], tolerance: Tolerance, tracked: TrackedBatches
    ) -> None:
        self._network = network
        self._tolerance = tolerance
        self._tracked = tracked
        self._names = BatchNames(network, steps, tracked.names)
        self._contents = {name: Fill(fill, tolerance.volume) for name, fill in self._names.first_fills.items()}
        self.first_fills: Fills = {name: tuple(fill.parcels) for name, fill in self._contents.items()}
        self._fills = self.first_fills

    def through(self, step: PumpingStep, edges: Sequence[float]) -> list[Slice]:
        """Carry out the next step, with a cut at each of the sorted `edges` that lies within it."""
        feeds = [self._feed(pump) for pump in step.pumps.values()]
        hours, margin = step.end - step.start, self._tolerance.instant / 4
        cuts = edges[bisect_right(edges, step.start + margin) : bisect_left(edges, step.end - margin)]
        slices, now = [], step.start
        for cut in (*cuts, step.end):
            remaining = (cut - now) / hours if hours else 1.0
            while remaining > 0:
                self._name_entering(feeds)
                share = self._steady_share(feeds, remaining)
                remaining -= share
                end = max(now, cut - remaining * hours)
                slices.append(self._slice(feeds, share, now, end))
                now = end
        self._drop_noise(slices)
        return slices

    def _feed(self, pump: Pump) -> _Feed:
        pipe, way = self._network.pipes[pump.pipe], pump.direction
        fill = self._contents[pump.pipe]
        return _Feed(pipe, way, pipe.inlet(way), pipe.outlet(way), fill, pump.volume, [*pump.parcels[::-1]])

    def _name_entering(self, feeds: list[_Feed]) -> None:
        arriving = defaultdict(list)
        for feed in sorted(feeds, key=attrgetter("total"), reverse=True):
            arriving[feed.outlet].append(feed.fill.at_outlet(feed.direction))
        for feed in self._not_carrying(feeds) if self._tracked.names else feeds:
            ahead, brought = feed.fill.at_inlet(feed.direction), arriving.get(feed.inlet, ())
            feed.name = self._names.of(feed.pipe, feed.direction, feed.waiting[-1], ahead, brought)

    def _not_carrying(self, feeds: list[_Feed]) -> list[_Feed]:
        """Names the feeds that take a tracked batch on from another pipe, and returns the others."""
        arriving: dict[TankKey, list[PipeEnd]] = defaultdict(list)
        leaving: dict[TankKey, list[PipeEnd]] = defaultdict(list)
        for feed in sorted(feeds, key=attrgetter("total"), reverse=True):
            front, parcel = feed.fill.at_outlet(feed.direction), feed.waiting[-1]
            arriving[feed.outlet, front.product].append(PipeEnd(feed.pipe.name, feed.outlet, front, feed.total))
            leaving[feed.inlet, parcel.product].append(PipeEnd(feed.pipe.name, feed.outlet, parcel, feed.total))
        carried = dict(each for key in leaving for each in self._tracked.passed_on(arriving[key], leaving[key]))
        for feed in feeds:
            if name := carried.get(feed.pipe.name):
                feed.name = self._names.carry(feed.pipe, feed.direction, feed.waiting[-1].product, name)
        return [feed for feed in feeds if feed.pipe.name not in carried]

    def _steady_share(self, feeds: list[_Feed], most: float) -> float:
        """The share of the step that passes before a batch ends at an inlet or an outlet."""
        share, sliver = most, self._tolerance.volume
        for feed in feeds:
            front, parcel = feed.fill.at_outlet(feed.direction), feed.waiting[-1]
            room = parcel.volume if len(feed.waiting) > 1 else inf
            ends = len(feed.fill.parcels) > 1 or front.batch != feed.name or front.product != parcel.product
            if ends and front.volume < room:
                room = front.volume
            if room < feed.total * most - sliver:
                share = min(share, max(room, 0.0) / feed.total)
        return share

    def _slice(self, feeds: list[_Feed], share: float, start: float, end: float) -> Slice:
        flows, fills = {}, dict(self._fills)
        transfers: dict[TankKey, float] = defaultdict(float)
        for feed in feeds:
            direction, volume, fill = feed.direction, feed.total * share, feed.fill
            front = fill.at_outlet(direction)
            entered = left = Parcel(feed.waiting[-1].product, volume, feed.name)
            if len(feed.waiting) > 1:
                feed.take(volume, self._tolerance.volume)
            if fill.push(direction, entered):
                fills[feed.pipe.name], left = tuple(fill.parcels), Parcel(front.product, volume, front.batch)
            flows[feed.pipe.name] = (direction, entered, left)
            transfers[feed.inlet, entered.product] -= volume
            transfers[feed.outlet, left.product] += volume
        self._fills = fills
        return Slice(start, end, flows, transfers, fills)

    def _drop_noise(self, slices: list[Slice]) -> None:
        """Forget a flow into or out of a tank that stays within the tolerance over the whole step."""
        sliver = self._tolerance.volume
        if len(slices) == 1:
            slices[0].transfers = {key: volume for key, volume in slices[0].transfers.items() if abs(volume) > sliver}
            return
        totals: dict[tuple[TankKey, bool], float] = defaultdict(float)
        for piece in slices:
            for key, volume in piece.transfers.items():
                totals[key, volume > 0] += abs(volume)
        for piece in slices:
            piece.transfers = {
                key: volume
                for key, volume in piece.transfers.items()
                if abs(volume) > 1e-6 * sliver and totals[key, volume > 0] > sliver
            }
