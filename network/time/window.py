"""A window of time."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Window:
    """The time from `start` up to, but without, `end`. In a network it lies in the horizon and is not empty."""

    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start

    def within(self, length: float) -> "Window | None":
        """Its part in a horizon of this length, if it has one."""
        start, end = max(self.start, 0.0), min(self.end, length)
        return Window(start, end) if end > start else None

    def overlap(self, start: float, end: float) -> float:
        return max(0.0, min(self.end, end) - max(self.start, start))


def merged(windows: Iterable[Window]) -> list[Window]:
    """The same times as sorted windows that do not touch."""
    union: list[Window] = []
    for window in sorted(windows, key=lambda each: each.start):
        if union and window.start <= union[-1].end:
            union[-1] = Window(union[-1].start, max(union[-1].end, window.end))
        else:
            union.append(window)
    return union
