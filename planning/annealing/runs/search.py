"""Annealing with runs, as a search sees it."""

from pnetc.planning.annealing.loading import Loading, load
from pnetc.planning.annealing.runs.annealer import RunAnnealer
from pnetc.planning.annealing.runs.chain import AnnealingChain
from pnetc.planning.annealing.runs.kernels.entry import anneal_runs
from pnetc.planning.annealing.runs.kernels.layout import LAYOUT
from pnetc.planning.annealing.runs.pool import PlanPool
from pnetc.planning.annealing.runs.sections import Sections
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.planning.annealing.runs.violations import failure_notes
from pnetc.planning.annealing.search import Annealing
from pnetc.planning.search import Search
from pnetc.schedule.replay import replay

TOO_SOON = "The search ended before it had a plan to show what stands in the way. Try a longer `--time-limit`."


class RunAnnealing(Annealing[RunAnnealer]):
    """The search on batches and deliveries. Its annealers share their best plans."""

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._pool: PlanPool | None = None

    def loading(self) -> Loading:
        return load(anneal_runs, LAYOUT)

    def _can_pump(self) -> bool:
        network, frozen = self._search.network, self._search.options.build.frozen
        return bool(Sections(network).origins) and not (frozen and frozen.until >= network.horizon.length)

    def _new_annealer(self, seed: int) -> RunAnnealer:
        self._pool = self._pool or PlanPool(self._search, Tuning())
        return RunAnnealer(self._pool, seed)

    def explain_failure(self) -> list[str]:
        """The notes are about the plan that came nearest to keeping every rule."""
        if self._search.standstill:
            return []
        if (pool := self._pool) and pool.leader:
            chain = AnnealingChain(pool.simulator(0), pool.scale, pool.tuning)  # which sets how eagerly valves open
            if nearest := chain.simulator.schedule(pool.leader.plan):
                return failure_notes(replay(self._search.network, nearest))
        return [TOO_SOON] * (self.timed_out or self.began)
