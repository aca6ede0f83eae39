"""Pushes product through the pipes, and cuts time wherever another batch reaches either end of one."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pnetc.network.model import Direction, Network, Parcel, Pipe, Window
from pnetc.schedule.replay.fill import Fill
from pnetc.schedule.replay.findings import Slack
from pnetc.schedule.replay.names import Names
from pnetc.schedule.replay.stages import Stage

TankKey = tuple[str, str]  # node, product
Fills = Mapping[str, tuple[Parcel, ...]]


@dataclass(slots=True)
class Move:
    """A part of a stage in which each moving pipe takes one batch and gives one."""

    start: float
    end: float
    flows: dict[str, tuple[Direction, Parcel, Parcel]]
    fills_before: Fills
    fills: Fills
    transfers: dict[TankKey, float] = field(default_factory=dict)  # what arrives less what leaves

    @property
    def window(self) -> Window:
        return Window(self.start, self.end)


@dataclass(slots=True)
class _Feed:
    """What one pipe has yet to take in a stage. The next parcel is last."""

    pipe: Pipe
    direction: Direction
    total: float
    waiting: list[Parcel]

    def take(self, volume: float, sliver: float) -> None:
        parcel = self.waiting.pop()
        rest = parcel.volume - volume
        if rest <= sliver and self.waiting:
            parcel = self.waiting.pop()
            rest += parcel.volume
        self.waiting.append(Parcel(parcel.product, rest, parcel.batch))


class Motion:
    def __init__(self, network: Network, stages: Sequence[Stage], slack: Slack) -> None:
        self._network = network
        self._slack = slack
        self._names = Names(network, stages)
        self._contents = {name: Fill(fill, slack.volume) for name, fill in self._names.first_fills.items()}
        self.first_fills: Fills = {name: tuple(fill.parcels) for name, fill in self._contents.items()}
        self._fills = self.first_fills

    def through(self, stage: Stage, edges: Sequence[float]) -> list[Move]:
        """Carry out the next stage, with a cut at each of the sorted `edges` that lies within it."""
        feeds = [
            _Feed(self._network.pipes[name], pump.direction, pump.volume, list(reversed(pump.parcels)))
            for name, pump in stage.pumps.items()
        ]
        hours, margin = stage.end - stage.start, self._slack.instant / 4
        cuts = edges[bisect_right(edges, stage.start + margin) : bisect_left(edges, stage.end - margin)]
        moves, now = [], stage.start
        for cut in (*cuts, stage.end):
            remaining = (cut - now) / hours if hours else 1.0
            while remaining > 0:
                entering = self._entering(feeds)
                share = self._steady_share(feeds, entering, remaining)
                remaining -= share
                end = max(now, cut - remaining * hours)
                moves.append(self._move(feeds, entering, share, now, end))
                now = end
        self._drop_noise(moves)
        return moves

    def _entering(self, feeds: list[_Feed]) -> list[str]:
        arriving = defaultdict(list)
        for feed in sorted(feeds, key=lambda feed: -feed.total):
            arriving[feed.pipe.outlet(feed.direction)].append(self._contents[feed.pipe.name].at_outlet(feed.direction))
        return [
            self._names.of(
                feed.pipe,
                feed.direction,
                feed.waiting[-1],
                self._contents[feed.pipe.name].at_inlet(feed.direction),
                arriving.get(feed.pipe.inlet(feed.direction), ()),
            )
            for feed in feeds
        ]

    def _steady_share(self, feeds: list[_Feed], entering: list[str], most: float) -> float:
        """The share of the stage that passes before a batch ends at an inlet or an outlet."""
        share = most
        for feed, name in zip(feeds, entering, strict=True):
            fill = self._contents[feed.pipe.name]
            front = fill.at_outlet(feed.direction)
            rooms = [feed.waiting[-1].volume] if len(feed.waiting) > 1 else []
            if len(fill.parcels) > 1 or (front.product, front.batch) != (feed.waiting[-1].product, name):
                rooms.append(front.volume)
            for room in rooms:
                if room < feed.total * most - self._slack.volume:
                    share = min(share, max(room, 0.0) / feed.total)
        return share

    def _move(self, feeds: list[_Feed], entering: list[str], share: float, start: float, end: float) -> Move:
        flows, fills = {}, dict(self._fills)
        transfers: dict[TankKey, float] = defaultdict(float)
        for feed, name in zip(feeds, entering, strict=True):
            pipe, direction, volume = feed.pipe, feed.direction, feed.total * share
            fill = self._contents[pipe.name]
            front = fill.at_outlet(direction)
            entered = Parcel(feed.waiting[-1].product, volume, name)
            feed.take(volume, self._slack.volume)
            fill.enter(direction, entered)
            fill.leave(direction, volume)
            flows[pipe.name] = (direction, entered, Parcel(front.product, volume, front.batch))
            fills[pipe.name] = tuple(fill.parcels)
            transfers[pipe.inlet(direction), entered.product] -= volume
            transfers[pipe.outlet(direction), front.product] += volume
        move = Move(start, end, flows, self._fills, fills, transfers)
        self._fills = fills
        return move

    def _drop_noise(self, moves: list[Move]) -> None:
        """Forget a flow into or out of a tank that stays within the tolerance over the whole stage."""
        totals: dict[tuple[TankKey, bool], float] = defaultdict(float)
        for move in moves:
            for key, volume in move.transfers.items():
                totals[key, volume > 0] += abs(volume)
        for move in moves:
            move.transfers = {
                key: volume
                for key, volume in move.transfers.items()
                if abs(volume) > 1e-6 * self._slack.volume and totals[key, volume > 0] > self._slack.volume
            }
