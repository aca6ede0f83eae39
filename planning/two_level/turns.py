"""How a thread shares its time between the search on batches and the two-level method."""

from pnetc.compiler.runs.core.timeline import edges_of
from pnetc.planning.annealing.runs.annealer import Annealer
from pnetc.planning.annealing.runs.search import BatchSearch
from pnetc.planning.two_level.two_level import TwoLevel
from pnetc.planning.two_level.workshop import Workshop

# Attempts that annealing gets before the two-level method has a turn. That method is at its best without dates.
OPENING_ATTEMPTS = {"dated": 6, "undated": 2}


def keep_trying(shop: Workshop, batches: BatchSearch | None, method: TwoLevel | None) -> None:
    """Until time is up, or neither has gained for long. Annealing goes on for as long as it has the best schedule."""
    annealer = None
    patient = shop.search.options.solver.time_limit is not None and method is None
    while not shop.over:
        if batches and (method is None or method.stale or batches.at_hand()):
            annealer, batches = batches.annealer(), None
        willing = annealer if annealer and (patient or not annealer.stale) else None
        if willing and (method is None or method.stale or _has_the_turn(shop, willing, method)):
            willing.attempt(last=method is None)
        elif method and not method.stale:
            method.attempt()
        else:
            return


def anneal_briefly(shop: Workshop, batches: BatchSearch) -> None:
    annealer = batches.annealer() if batches.at_hand() else None
    while annealer and annealer.attempts < _opening_attempts(shop) and not shop.over:
        annealer.attempt(last=False)


def _has_the_turn(shop: Workshop, annealer: Annealer, method: TwoLevel) -> bool:
    if annealer.attempts < _opening_attempts(shop) or shop.search.best is None:
        return True
    return annealer.leads and (_dated(shop) or method.attempts > 0)


def _opening_attempts(shop: Workshop) -> int:
    return OPENING_ATTEMPTS["dated" if _dated(shop) else "undated"]


def _dated(shop: Workshop) -> bool:
    return len(edges_of(shop.network)) > 2
