"""The last tidying of a schedule with runs, wherever it came from: no slivers, and no more runs than its cost needs."""

from dataclasses import replace
from random import Random

from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.polish.polisher import Polisher
from pnetc.planning.annealing.runs.preferences import CostScale, slivers
from pnetc.planning.search import Search
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay

FAINT = 1e-3  # of the usual weights of the preferences and of the second objective


def finish(search: Search, seconds: float, given: Replay | None) -> None:
    """To be rid of slivers the objectives may rise a little, but a proof stands, and the given plan is not beaten."""
    if search.best is None or not search.best.runs:
        return
    deadline, scale = search.seconds + seconds, _scale_of(search.best)
    tidying = _polisher(search, scale, deadline).improve(search.best, patience=3)
    for tidier in tidying if slivers(search.best) else ():
        allowed = not (given and search.outdoes(given, tidier))
        if allowed and slivers(tidier) < slivers(search.best) and _keeps_proof(search, tidier):
            search.replace_best(tidier)
    second = "hour_weight" if search.network.objectives[0] == "cost" else "cost_weight"
    exact = replace(scale, delivery=scale.delivery * FAINT**2, **{second: getattr(scale, second) * FAINT})
    for better in _polisher(search, exact, deadline).improve(search.best, patience=3):
        if slivers(better) <= slivers(search.best):
            search.consider(better)


def offer_with_lifts(search: Search, frozen: FrozenPumping) -> None:
    """Pumps nothing but what is frozen, and lifts the best that this allows."""
    bare = replay(search.network, Schedule(frozen.steps))
    search.consider(_polisher(search, _scale_of(bare), search.limit).lifted(bare) or bare)


def _keeps_proof(search: Search, replayed: Replay) -> bool:
    return not search.proven or search.within_gap(replayed.value(search.network.objectives[0]), search.bound)


def _scale_of(replayed: Replay) -> CostScale:
    network, deliveries = replayed.network, replayed.deliveries
    volume = sum(each.volume for each in deliveries) or 1e6 * network.tolerance
    cost = replayed.costs.total - replayed.costs.shortage
    return CostScale.of(network, cost, volume, len(deliveries), len(replayed.batches))


def _polisher(search: Search, scale: CostScale, deadline: float) -> Polisher:
    stopped = search.stop.is_set
    return Polisher(search, scale, Random(0), lambda: min(search.remaining, deadline - search.seconds), stopped)
