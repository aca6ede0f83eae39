"""Annealing as a search sees it, for either time model."""

from abc import ABC, abstractmethod
from functools import partial
from itertools import count
from math import inf
from threading import Event, Lock
from typing import Generic, TypeVar

from pnetc.network.deadline import Condition
from pnetc.planning.annealing.annealer import Annealer
from pnetc.planning.annealing.loading import Loading
from pnetc.planning.search import Search
from pnetc.planning.threads import in_background

AnyAnnealer = TypeVar("AnyAnnealer", bound=Annealer)


class Annealing(ABC, Generic[AnyAnnealer]):
    """The annealers of one search: `PeriodAnnealing` or `RunAnnealing`.

    Either `run` it, or give each thread an `annealer` of its own. They keep to the search's budget.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._seeds = count(search.options.solver.seed * 1000)
        self._running: list[AnyAnnealer] = []
        self._best = search.best
        self._lock = Lock()
        self.began = False  # there is an annealer
        self.timed_out = False  # the last wait for the kernel ended without it
        self.stalled = 0.0  # seconds of `run` since the best schedule changed; infinite if it cannot anneal

    @abstractmethod
    def loading(self) -> Loading:
        """The time model's kernel. The first call starts to load it."""

    @abstractmethod
    def _can_pump(self) -> bool:
        """Whether there is anything to decide."""

    @abstractmethod
    def _new_annealer(self, seed: int) -> AnyAnnealer: ...

    def ready(self) -> bool:
        """Whether annealing would not have to wait at all. The first call starts to load the kernel."""
        return self.loading().done()

    def at_hand(self) -> bool:
        """Whether it would not have to wait for the kernel to be compiled. Waits until that is known."""
        return self._loaded(lambda: False, patient=False)

    def annealer(self, until: Condition = lambda: False) -> AnyAnnealer | None:
        """Waits for the kernel. None if the budget or `until` ends first, or if there can be no annealing."""
        if not self._can_pump():
            self.stalled = inf
        elif self._loaded(until, patient=True):
            with self._lock:
                if not (error := self.loading().exception()):
                    annealer, self.began = self._new_annealer(next(self._seeds)), True
                    return annealer
                if self.stalled < inf:
                    note = f"The search went on without annealing, which could not be loaded: {error}"
                    self._search.notes.append(note)
                self.stalled = inf
        return None

    def run(self, threads: int = 1, until: Condition = lambda: False) -> None:
        """Anneals until the budget is over, or `until` says so. Each call goes on where the last one stopped."""
        search, ended = self._search, Event()

        def done() -> bool:
            return ended.is_set() or search.budget.over or until()

        def follow(annealer: AnyAnnealer) -> None:
            while not done():
                annealer.advance()

        while len(self._running) < threads:
            if done() or not (annealer := self.annealer(until)):
                return
            self._running.append(annealer)
        with in_background([partial(follow, each) for each in self._running[1:threads]], ended):
            while not done():
                began = search.seconds
                self._running[0].advance()
                self.stalled = self.stalled + search.seconds - began if search.best is self._best else 0.0
                self._best = search.best

    def _loaded(self, until: Condition, patient: bool) -> bool:
        def over() -> bool:
            return self._search.budget.over or until()

        self.timed_out = over() or not self.loading().awaited(over, patient)
        return not self.timed_out
