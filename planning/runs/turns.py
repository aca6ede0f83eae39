"""How a thread shares its time between the search on batches and the two-level method."""

from pnetc.compiler.runs.timeline import edges_of
from pnetc.planning.lots.search import BatchSearch
from pnetc.planning.runs.two_level import TwoLevel
from pnetc.planning.runs.workshop import Workshop

OPENING_ATTEMPTS = 3  # of annealing, before the two-level method gets a turn
BEHIND = 1.03  # a method whose own schedules are so much dearer than the best one gives way


def keep_trying(shop: Workshop, batches: BatchSearch | None, method: TwoLevel | None) -> None:
    """Until time is up, or neither has gained for long. Each goes on for as long as the other is no better."""
    annealer = batches and batches.annealer()
    patient = shop.search.options.solver.time_limit is not None and method is None
    while not shop.over:
        anneals = annealer and batches and (patient or annealer.misses < batches.tuning.stale)
        if (
            method
            and not method.stale
            and not (annealer and anneals and _is_annealers_turn(shop, annealer.attempts, method))
        ):
            method.attempt()
        elif annealer and anneals:
            annealer.attempt(last=method is None)
        else:
            return


def anneal_briefly(shop: Workshop, batches: BatchSearch) -> None:
    annealer = batches.annealer()
    while annealer and annealer.attempts < OPENING_ATTEMPTS and not shop.over:
        annealer.attempt(last=False)


def _is_annealers_turn(shop: Workshop, attempts: int, method: TwoLevel) -> bool:
    if attempts < OPENING_ATTEMPTS:
        return True
    dated = len(edges_of(shop.network)) > 2  # the two-level method is at its best without dates
    return (dated or method.attempts > 1) and method.rolled_out > BEHIND * shop.value - 1e-9 or shop.search.best is None
