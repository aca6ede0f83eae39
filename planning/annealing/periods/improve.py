"""The primal side of `auto`: get a verified schedule early, and keep improving it."""

from collections.abc import Callable, Iterator
from functools import partial
from math import inf
from threading import Event

from pnetc.planning.annealing.periods.warmup import warm_up
from pnetc.planning.loading import awaited
from pnetc.planning.search import Search
from pnetc.planning.threads import in_background


class Improver:
    """Each call of `run` goes on where the last one stopped."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._workers: list[Iterator[None]] = []
        self._best = search.best
        self.loading = False  # it has been asked to run, and still waits for its kernels
        self.stalled = 0.0  # seconds of annealing since the best schedule changed

    def ready(self) -> bool:
        """Whether `run` would not have to wait. The first call starts to load the kernels."""
        return warm_up().done()

    def must_compile(self) -> bool:
        """Waits until that is known."""
        return not awaited(warm_up(), lambda: self._search.over, patient=False)

    def run(self, threads: int = 1, until: Callable[[], bool] = lambda: False) -> None:
        """Work until the search is over, or `until` says so."""
        search = self._search

        def done() -> bool:
            return search.over or until()

        if done() or not search.network.pipes:
            return
        ready = warm_up()
        self.loading = True
        if not awaited(ready, done):
            return
        self.loading = False
        if error := ready.exception():
            if self.stalled < inf:
                search.notes.append(f"The search went on without annealing, which could not be loaded: {error}")
            self.stalled = inf
            return
        from pnetc.planning.annealing.periods.annealer import Annealer

        while len(self._workers) < threads:
            self._workers.append(Annealer(search, search.options.solver.seed * 1000 + len(self._workers)).work())
        ended = Event()

        def follow(worker: Iterator[None]) -> None:
            while not ended.is_set() and not done():
                next(worker)

        with in_background([partial(follow, worker) for worker in self._workers[1:threads]], ended):
            while not done():
                began = search.seconds
                next(self._workers[0])
                self.stalled = self.stalled + search.seconds - began if search.best is self._best else 0.0
                self._best = search.best
