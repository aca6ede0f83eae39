"""The search on batches and deliveries, as a strategy sees it."""

from itertools import count
from threading import Lock

from pnetc.planning.annealing.runs import loading
from pnetc.planning.annealing.runs.annealer import Annealer, Budget
from pnetc.planning.annealing.runs.failure_notes import failure_notes
from pnetc.planning.annealing.runs.pool import Pool
from pnetc.planning.annealing.runs.sections import Sections
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.planning.loading import awaited
from pnetc.planning.search import Search
from pnetc.schedule.replay import replay

TOO_SOON = "The search ended before it had a plan to show what stands in the way. Try a longer `--time-limit`."


class BatchSearch:
    """Each thread takes an `annealer` of its own."""

    def __init__(self, search: Search, budget: Budget, tuning: Tuning | None = None) -> None:
        self._search, self._budget, self._tuning = search, budget, tuning or Tuning()
        self._seeds = count(search.options.solver.seed * 1000)
        self._pool: Pool | None = None
        self.timed_out = False  # while it waited for the kernel
        self._lock = Lock()

    @property
    def began(self) -> bool:
        return self._pool is not None

    def prepare(self) -> None:
        """Starts to load the kernel."""
        if not self._budget.over():
            loading.kernel()

    def at_hand(self) -> bool:
        """Whether `annealer` would not have to wait for the kernel to be compiled."""
        return self._loaded(patient=False)

    def annealer(self) -> Annealer | None:
        """Waits for the kernel. None if the search ends first, or if nothing is left to pump."""
        search, frozen = self._search, self._search.options.build.frozen
        if not Sections(search.network).origins or (frozen and frozen.until >= search.network.horizon.length):
            return None
        if not self._loaded(patient=True):
            return None
        if error := loading.kernel().exception():
            note = f"The search went on without annealing, which could not be loaded: {error}"
            with self._lock:
                if note not in search.notes:
                    search.notes.append(note)
            return None
        with self._lock:
            self._pool = self._pool or Pool(search)
            return Annealer(self._pool, next(self._seeds), self._budget, self._tuning)

    def explain_failure(self) -> list[str]:
        """Notes on the plan that came nearest to keeping every rule."""
        if self._search.standstill:
            return []
        pool = self._pool
        simulated = pool and pool.leader and pool.simulator(0).simulated(pool.leader.plan)
        return (
            failure_notes(replay(self._search.network, simulated.schedule))
            if simulated
            else [TOO_SOON] * (self.timed_out or self.began)
        )

    def _loaded(self, patient: bool) -> bool:
        self.timed_out = self._budget.over() or not awaited(loading.kernel(), self._budget.over, patient)
        return not self.timed_out
