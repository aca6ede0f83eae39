"""Arithmetic on windows of time, and how they fall on equal periods.

The models take the same things from `network/time/`. They are worked out again here, so that one mistake cannot fool
both the rows and their check.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence

from pnetc.network.model import INPUT_TOLERANCE, Demand, Network, Pipe, Tank
from pnetc.network.time.window import Window


def shared_hours(one: Window, other: Window) -> float:
    return max(0.0, min(one.end, other.end) - max(one.start, other.start))


def edges_of(windows: Sequence[Window]) -> list[float]:
    return sorted({window.start for window in windows} | {window.end for window in windows})


def merged(windows: Iterable[Window]) -> list[Window]:
    """The same times as sorted windows that do not touch."""
    union: list[Window] = []
    for window in sorted(windows, key=lambda each: each.start):
        if union and window.start <= union[-1].end:
            union[-1] = Window(union[-1].start, max(union[-1].end, window.end))
        else:
            union.append(window)
    return union


def overlapping(union: Sequence[Window], start: float, end: float) -> Sequence[Window]:
    """Those of some `merged` windows that share time with start..end."""
    if not union:
        return union
    first = bisect_right(union, start, key=lambda each: each.end)
    return union[first : bisect_left(union, end, key=lambda each: each.start)]


def overlaps(edges: Sequence[float], window: Window) -> Iterator[tuple[int, float]]:
    """The hours that a window shares with each interval between sorted edges, by its index."""
    for index in range(max(bisect_right(edges, window.start) - 1, 0), len(edges) - 1):
        if edges[index] >= window.end:
            return
        hours = min(edges[index + 1], window.end) - max(edges[index], window.start)
        if hours > 0:
            yield index, hours


def spread(edges: Sequence[float], flows: Iterable[tuple[Window, float]]) -> list[float]:
    """The volume in each interval between edges, given volumes that each flow steadily in a window."""
    count, after = len(edges) - 1, 0
    volumes = [0.0] * count
    for window, volume in flows:
        start, end = window.start, window.end
        # Most flows fill the interval after that of the flow before.
        if after < count and edges[after] == start and edges[after + 1] == end and start < end:
            volumes[after] += volume
            after += 1
            continue
        after = bisect_right(edges, start) - 1 if count > 0 and start > edges[0] else 0
        while after < count and (first := edges[after]) < end:
            last = edges[after + 1]
            hours = (last if last < end else end) - (first if first > start else start)
            if hours > 0:
                volumes[after] += volume * (hours / (end - start))
            after += 1
    return volumes


class Periods:
    """The periods of a network, counted from 0."""

    def __init__(self, network: Network) -> None:
        self.count = network.horizon.periods or 1
        self.hours = network.horizon.length / self.count
        self.edges = [index * self.hours for index in range(self.count + 1)]

    def window(self, period: int) -> Window:
        return Window(self.edges[period], self.edges[period + 1])

    def pack(self, pipe: Pipe) -> float:
        return pipe.rate.high * self.hours

    def touched(self, window: Window) -> range:
        """The periods that share any time with the window."""
        first = bisect_right(self.edges, window.start + self._dust(window.start)) - 1
        return range(max(first, 0), min(bisect_left(self.edges, window.end - self._dust(window.end)), self.count))

    def widened(self, window: Window) -> Window:
        """To all of the periods that it touches."""
        touched = self.touched(window)
        return Window(self.edges[touched[0]], self.edges[touched.stop]) if touched else Window(0.0, 0.0)

    def narrowed(self, window: Window) -> Window:
        """To the periods that lie wholly in it."""
        first = min(bisect_left(self.edges, window.start - self._dust(window.start)), self.count)
        last = bisect_right(self.edges, window.end + self._dust(window.end)) - 1
        return Window(self.edges[first], self.edges[max(first, last)])

    def _dust(self, time: float) -> float:
        return INPUT_TOLERANCE * max(self.hours, abs(time))

    def lift_limits(self, demand: Demand) -> dict[int, float]:
        """The most that a demand can take in each period that its window touches."""
        return {
            period: min(demand.volume, demand.max_rate * shared_hours(demand.during, self.window(period)))
            for period in self.touched(demand.during)
        }

    def unsettled(self, tank: Tank, received: Sequence[float]) -> list[float]:
        """At the end of each period: what came in, at a steady rate, during the last `settling` hours."""
        volumes = [0.0] * self.count
        inflows = [(each.during, each.volume) for each in tank.receipts]
        inflows += [(self.window(period), volume) for period, volume in enumerate(received) if volume]
        for during, volume in inflows if tank.settling else ():
            for period in self.touched(Window(during.start, during.end + tank.settling)):
                end = self.edges[period + 1]
                volumes[period] += volume * shared_hours(during, Window(end - tank.settling, end)) / during.length
        return volumes
