"""Solves a small network whole: at its number of runs, or with `runs = auto` at growing numbers.

What is proven for a number that the user did not give says nothing of the network, unless more runs cost too much.
"""

from math import ceil, inf

from pnetc.compiler.runs.core.timeline import edges_of, time_matters
from pnetc.planning.two_level.exact import Exact
from pnetc.planning.two_level.outline import Outline, bound_beyond
from pnetc.planning.two_level.workshop import Verdict, Workshop
from pnetc.schedule.result import relative_gap

EXTRA_RUNS = 10  # beyond twice the aggregate's count and one for each window edge, while no schedule is known
RUNS_FOR_PROOF = 4  # the most that are added only so that `run_cost` rules out any more


def solve_whole(shop: Workshop, guide: Outline, most_binaries: float, seconds: float, threads: int) -> bool:
    """False if the models grew too large, or time ran out, before more runs had brought no gain."""
    search, deadline = shop.search, shop.search.seconds + seconds
    step = 1 + time_matters(shop.network)  # pumping at another time takes a pause as well
    runs = shop.fixed_runs or max(guide.runs, search.best.runs + step if search.best else 0)
    last_try = 2 * guide.runs + len(edges_of(shop.network)) + EXTRA_RUNS
    while True:
        runs, before = min(runs, shop.most_runs), shop.value
        search.report(f"solving with {runs} runs")
        exact = Exact(shop, runs, most_binaries, threads)
        if not exact.solve(deadline - search.seconds):
            return False
        if shop.fixed_runs or shop.settled:
            return True
        beyond = bound_beyond(shop, runs)
        shop.raise_bound(min(exact.bound, beyond))
        if not shop.breaks_tie:
            shop.verdict = Verdict(runs, exact.bound)
        if shop.settled or runs == shop.most_runs or (search.best is None and runs >= last_try):
            return True
        if search.best is None:
            runs += max(1, runs // 4)
        elif search.best.runs + (step if relative_gap(before, shop.value) != 0 else 0) > runs:
            runs = search.best.runs + step
        elif shop.within_gap(exact.bound) and (more := _runs_for_proof(shop, beyond)) <= RUNS_FOR_PROOF:
            runs += int(more)
        else:
            return True


def _runs_for_proof(shop: Workshop, beyond: float) -> float:
    price = shop.network.horizon.run_cost if shop.objective == "cost" else 0.0
    return max(1, ceil((shop.value - beyond) / price)) if price and beyond > -inf else inf
