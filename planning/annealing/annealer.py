"""One thread's annealing, as far as it is the same for both time models."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from random import Random

from pnetc.planning.annealing.tuning import Cooling
from pnetc.planning.search import Search


class Annealer(ABC):
    """One thread's attempts at a better schedule, each of one or more rounds of cooling.

    It offers what it finds to the search. Without a time limit all is counted in moves, and a seed fixes its course.
    """

    def __init__(self, search: Search, seed: int) -> None:
        self._search, self._random = search, Random(seed)
        self._under_way: Iterator[None] = iter(())
        self.attempts = 0  # that have ended

    def attempt(self, last: bool = True) -> None:
        """Makes a whole attempt. With `last`, that may take all the time that remains."""
        for _ in self._counted_attempt(last):
            pass

    def advance(self) -> None:
        """Works on for a moment, mostly for one burst of moves, and starts a new attempt when one has ended."""
        try:
            next(self._under_way)
        except StopIteration:
            self._under_way = self._counted_attempt(last=True)

    def _counted_attempt(self, last: bool) -> Iterator[None]:
        yield from self._attempt(last)
        self.attempts += 1

    @abstractmethod
    def _attempt(self, last: bool) -> Iterator[None]:
        """Yields wherever it can pause."""

    def _cool(
        self, cooling: Cooling, moves: float, seconds_left: Callable[[], float], try_burst: Callable[[float], int]
    ) -> Iterator[None]:
        """One round of so many moves, hurried if time is short. `try_burst` takes a temperature, and gives a count."""
        progress = 0.0
        while progress < 1 and not self._search.budget.over:
            began, left = self._search.seconds, max(seconds_left(), 1e-9)
            tried = try_burst(cooling.temperature(progress))
            progress += max(tried / moves, (1 - progress) * (self._search.seconds - began) / left)
            yield
