"""Where the product that enters a pipe ends up, by its position: the volume that entered the pipe before it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, takewhile
from math import inf

from pnetc.network.model import Network, Range
from pnetc.network.time.window import Window
from pnetc.schedule.result import Slice


@dataclass(frozen=True, slots=True)
class Fate:
    """A share of the product between two positions reaches a node's tank, or sets out for the node `mixed`."""

    first: float
    last: float
    share: float
    node: str
    during: Window
    mixed: bool = False


class Intake:
    """How much of the product between any two positions meets some fates."""

    def __init__(self, fates: Sequence[Fate]) -> None:
        self._fates = fates
        changes: dict[float, float] = defaultdict(float)
        for fate in fates:
            changes[round(fate.first, 9)] += fate.share
            changes[round(fate.last, 9)] -= fate.share
        self.bends = sorted(changes)  # where slices meet, so that the share may change
        self._shares = list(accumulate(changes[position] for position in self.bends))
        steps = zip(self._shares, self.bends, self.bends[1:], strict=False)
        self._totals = list(accumulate((share * (last - first) for share, first, last in steps), initial=0.0))

    def between(self, first: float, last: float) -> float:
        return self._up_to(last) - self._up_to(first) if last > first else 0.0

    def draws(self, first: float, last: float) -> list[tuple[Window, float]]:
        """The same, slice by slice."""
        parts = ((each, min(last, each.last) - max(first, each.first)) for each in self._fates)
        return [(fate.during, fate.share * volume) for fate, volume in parts if volume > 0]

    def in_time(self, window: Window, margin: float) -> Range:
        """The positions whose product comes neither before the window nor after it."""
        first = max((each.last for each in self._fates if each.during.start < window.start - margin), default=-inf)
        return Range(
            first, min((each.first for each in self._fates if each.during.end > window.end + margin), default=inf)
        )

    def _up_to(self, position: float) -> float:
        at = bisect_right(self.bends, position) - 1
        return self._totals[at] + self._shares[at] * (position - self.bends[at]) if at >= 0 else 0.0


class Tracer:
    """Follows product through the slices, for as long as each pipe moves forward."""

    def __init__(self, network: Network, slices: Sequence[Slice], sliver: float) -> None:
        self._network, self.slices, self._sliver = network, slices, sliver
        self.guessed = False  # that it took one of several pipes for the one that a stream went into
        self._entered: dict[str, list[float]] = {}  # by the start of each slice, and by the end of the last
        for name in network.pipes:
            flows = takewhile(lambda flow: not flow or flow[0] == "forward", (each.flows.get(name) for each in slices))
            self._entered[name] = list(accumulate((flow[1].volume if flow else 0.0 for flow in flows), initial=0.0))

    def of_first_fill(self, batch: str) -> Iterator[Fate]:
        for pipe in self._network.pipes.values():
            position = 0.0
            for parcel in pipe.fill:
                if parcel.batch == batch:
                    yield from self.fates(pipe.name, position - parcel.volume, position)
                position -= parcel.volume

    def fates(self, pipe: str, first: float, last: float) -> Iterator[Fate]:
        waiting = [(pipe, Range(first, last), Range(first, last), 1.0)]
        while waiting:
            name, here, origin, share = waiting.pop()
            node = self._network.pipes[name].target
            for at, part, source in self._leaving(name, here, origin):
                piece = self.slices[at]
                kept, onward, mixed = self._split(name, piece)
                if kept:
                    yield Fate(source.low, source.high, share * kept, node, piece.window)
                for other, passed in onward.items():
                    if mixed:
                        target = self._network.pipes[other].target
                        yield Fate(source.low, source.high, share * passed, target, piece.window, mixed=True)
                    if at + 1 < len(entered := self._entered[other]):
                        there = _within(Range(entered[at], entered[at + 1]), part)
                        waiting.append((other, there, source, share * passed))

    def _leaving(self, pipe: str, here: Range, origin: Range) -> Iterator[tuple[int, Range, Range]]:
        """The slices in which some positions leave a pipe, each with the part of the slice and that of their origin."""
        entered, length = self._entered[pipe], self._network.pipes[pipe].volume
        low, high = here.low + length, here.high + length
        for at in range(max(bisect_right(entered, low) - 1, 0), min(bisect_left(entered, high), len(entered) - 1)):
            first, last, moved = max(low, entered[at]), min(high, entered[at + 1]), entered[at + 1] - entered[at]
            if last - first > self._sliver / 100:
                source = _within(origin, Range((first - low) / (high - low), (last - low) / (high - low)))
                yield at, Range((first - entered[at]) / moved, (last - entered[at]) / moved), source

    def _split(self, pipe: str, piece: Slice) -> tuple[float, dict[str, float], bool]:
        """The shares of what leaves a pipe that the tank and each pipe take, and whether other product joins it."""
        pipes, own = self._network.pipes, piece.flows[pipe][2]
        node, flows = pipes[pipe].target, piece.flows.items()
        arrived = sum(
            out.volume for name, (way, _, out) in flows if (pipes[name].outlet(way), out.product) == (node, own.product)
        )
        leaving = {
            name: into.volume
            for name, (way, into, _) in flows
            if (pipes[name].inlet(way), into.product) == (node, own.product)
        }
        if sum(leaving.values()) > arrived + self._sliver:  # the tank may be feeding other pipes
            exact = [name for name, volume in leaving.items() if abs(volume - arrived) <= self._sliver]
            self.guessed |= len(exact) > 1 or len(leaving) > 2
            leaving = {exact[0]: leaving[exact[0]]} if exact else leaving
        whole = max(arrived, sum(leaving.values()))
        kept = max(0.0, piece.transfers.get((node, own.product), 0.0)) / whole
        return kept, {name: volume / whole for name, volume in leaving.items()}, whole > own.volume + self._sliver


def intakes(fates: Iterable[Fate]) -> dict[tuple[str, bool], Intake]:
    """By node, and by whether they are mixed."""
    groups = defaultdict(list)
    for fate in fates:
        groups[fate.node, fate.mixed].append(fate)
    return defaultdict(lambda: Intake(()), {key: Intake(own) for key, own in groups.items()})


def _within(whole: Range, shares: Range) -> Range:
    size = whole.high - whole.low
    return Range(whole.low + size * shares.low, whole.low + size * shares.high)
