"""The last word on a schedule with runs, wherever it came from: no slivers, and no more runs than its cost needs."""

from dataclasses import replace
from random import Random

from pnetc.planning.lots.fitness import Scale, slivers
from pnetc.planning.lots.polish.polisher import polisher_for
from pnetc.planning.search import TIE, Search
from pnetc.schedule.result import Replay

FAINT = 1e-3  # of the usual weights of the preferences and of the second objective


def finish(search: Search, seconds: float, ceiling: float) -> None:
    """To be rid of slivers, the first objective may rise a little, but not above the ceiling."""
    best, deadline = search.best, search.seconds + seconds
    if best is None or not best.runs:
        return
    network, first = search.network, search.network.objectives[0]
    volume = sum(each.volume for each in best.deliveries) or network.tolerance
    scale = Scale.of(network, best.costs.total - best.costs.shortage, volume, len(best.deliveries), len(best.batches))
    weights = (
        {"hour_weight": scale.hour_weight * FAINT} if first == "cost" else {"cost_weight": scale.cost_weight * FAINT}
    )

    def polished(start: Replay, chosen: Scale) -> list[Replay]:
        remaining = lambda: min(search.remaining, deadline - search.seconds)  # noqa: E731
        polisher = polisher_for(search, chosen, Random(0), remaining, search.stop.is_set)
        return list(polisher.improve(start, patience=3))

    for tidier in polished(best, scale) if slivers(best) else ():
        if slivers(tidier) < slivers(best) and tidier.value(first) <= ceiling + TIE * abs(ceiling):
            best = search.replace_best(tidier)
    for better in polished(best, replace(scale, delivery=scale.delivery * FAINT**2, **weights)):
        if slivers(better) <= slivers(best):
            search.consider(better)
