"""Solves a small network whole: at its number of runs, or with `runs = auto` at growing numbers."""

from dataclasses import dataclass

from pnetc.compiler.runs.timeline import edges_of
from pnetc.planning.runs.exact import Exact
from pnetc.planning.runs.outline import Outline
from pnetc.planning.runs.workshop import Workshop
from pnetc.schedule.result import relative_gap

EXTRA_RUNS = 10  # beyond the aggregate's count and one for each window edge, while no schedule is known


@dataclass(frozen=True, slots=True)
class Verdict:
    """No schedule of at most `runs` runs beats `bound`. It is infinite if there is none."""

    runs: int
    bound: float


def solve_whole(shop: Workshop, guide: Outline, most_binaries: float, seconds: float, threads: int) -> Verdict | None:
    """None if the models grew too large, or time ran out, before one more run had brought no gain."""
    search, deadline = shop.search, shop.search.seconds + seconds
    runs = shop.fixed_runs or max(guide.runs, search.best.runs + 1 if search.best else 0)
    last_try = guide.runs + len(edges_of(shop.network)) + EXTRA_RUNS
    verdict = None
    while True:
        runs, before = min(runs, shop.most_runs), shop.value
        search.report(f"solving with {runs} runs")
        exact = Exact(shop, runs, most_binaries, threads)
        if not exact.solve(deadline - search.seconds):
            return verdict if search.best is None and not shop.over and search.seconds < deadline else None
        verdict = Verdict(runs, exact.bound)
        if runs == shop.most_runs or (search.best is None and runs >= last_try):
            return verdict
        if search.best is None:
            runs += 1
        elif search.best.runs < runs + (relative_gap(before, shop.value) == 0):
            return verdict
        else:
            runs = search.best.runs + 1
