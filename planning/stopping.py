"""The rules by which a search, or a part of one, ends."""

from dataclasses import dataclass
from math import inf
from threading import Event

from pnetc.network.deadline import Condition


class StopSignal(Event):
    """An event that counts as set while any of its conditions holds. Poll it: no condition ends a `wait`."""

    def __init__(self, *conditions: Condition) -> None:
        super().__init__()
        self._conditions = conditions

    def is_set(self) -> bool:
        return super().is_set() or any(condition() for condition in self._conditions)


@dataclass(frozen=True, slots=True)
class MaxRuntime:
    """Stop at a time, in seconds from the start of the search. It may be later while there is no schedule."""

    with_schedule: float = inf
    without_schedule: float = inf


@dataclass(slots=True)
class NoImprovement:
    """Stop after so many tries in a row that gain nothing."""

    patience: int
    misses: int = 0

    def record(self, gained: bool) -> None:
        self.misses = 0 if gained else self.misses + 1

    @property
    def reached(self) -> bool:
        return self.misses >= self.patience
