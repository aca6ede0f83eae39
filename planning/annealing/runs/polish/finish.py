"""The last tidying of a schedule with runs, wherever it came from: no slivers, and no more runs than its cost needs."""

from collections.abc import Iterator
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

    def polished(start: Replay, chosen: CostScale) -> Iterator[Replay]:
        return _polisher(search, chosen, deadline).improve(start, patience=3)

    for tidier in polished(search.best, scale) if slivers(search.best) else ():
        allowed = not (given and search.outdoes(given, tidier))
        if allowed and slivers(tidier) < slivers(search.best) and _keeps_proof(search, tidier):
            search.replace_best(tidier)
    second = {
        "cost": {"hour_weight": scale.hour_weight * FAINT},
        "makespan": {"cost_weight": scale.cost_weight * FAINT},
    }
    exact = replace(scale, delivery=scale.delivery * FAINT**2, **second[search.network.objectives[0]])
    for better in polished(search.best, exact):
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
    return CostScale.of(
        network, replayed.costs.total - replayed.costs.shortage, volume, len(deliveries), len(replayed.batches)
    )


def _polisher(search: Search, scale: CostScale, deadline: float) -> Polisher:
    return Polisher(
        search, scale, Random(0), lambda: min(search.remaining, deadline - search.seconds), search.stop.is_set
    )
