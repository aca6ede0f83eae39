"""Annealing with periods, as a search sees it."""

from pnetc.planning.annealing.loading import Loading, load
from pnetc.planning.annealing.periods.annealer import PeriodAnnealer
from pnetc.planning.annealing.periods.kernels.entry import anneal_periods
from pnetc.planning.annealing.periods.kernels.layout import LAYOUT
from pnetc.planning.annealing.periods.tuning import Tuning
from pnetc.planning.annealing.search import Annealing
from pnetc.planning.search import Search


class PeriodAnnealing(Annealing[PeriodAnnealer]):
    """The search on packs and their routes. Its annealers share only the search's best schedule."""

    def __init__(self, search: Search, tuning: Tuning | None = None) -> None:
        super().__init__(search)
        self._tuning = tuning or Tuning()

    def loading(self) -> Loading:
        return load(anneal_periods, LAYOUT)

    def _can_pump(self) -> bool:
        return bool(self._search.network.pipes)

    def _new_annealer(self, seed: int) -> PeriodAnnealer:
        return PeriodAnnealer(self._search, seed, self._tuning)
