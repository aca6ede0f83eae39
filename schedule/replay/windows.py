"""Arithmetic on windows of time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence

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
