"""Arithmetic on windows of time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence

from pnetc.network.model import Window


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
    """The hours that a window shares with each stretch between sorted edges, by the stretch's index."""
    for index in range(max(bisect_right(edges, window.start) - 1, 0), len(edges) - 1):
        if edges[index] >= window.end:
            return
        hours = min(edges[index + 1], window.end) - max(edges[index], window.start)
        if hours > 0:
            yield index, hours


def spread(edges: Sequence[float], flows: Iterable[tuple[Window, float]]) -> list[float]:
    """The volume in each stretch between edges, given volumes that each flow steadily in a window."""
    volumes = [0.0] * (len(edges) - 1)
    for window, volume in flows:
        length = window.length
        for index, hours in overlaps(edges, window):
            volumes[index] += volume * (hours / length)
    return volumes
