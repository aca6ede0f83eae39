"""Solves a network with runs, one objective after the other."""

from math import inf

from pnetc.compiler.runs.build import refuse_classic
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import approximations, default_widths, line_restrictions
from pnetc.compiler.runs.prepare.size import estimate_binaries, refuse_if_too_large
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.spec import ModelSpec
from pnetc.compiler.runs.variants import WITH_GAPS
from pnetc.network.display import Formatter
from pnetc.planning.annealing.runs.annealer import Budget
from pnetc.planning.annealing.runs.polish.finish import finish
from pnetc.planning.annealing.runs.search import BatchSearch
from pnetc.planning.helpers import Helpers
from pnetc.planning.search import Search
from pnetc.planning.two_level.exact import FEW_SLOTS, MOST_SLOTS, bound_by_loose_run
from pnetc.planning.two_level.growth import solve_whole
from pnetc.planning.two_level.month import is_month, solve_month
from pnetc.planning.two_level.outline import Outline, fewest_runs, outline
from pnetc.planning.two_level.turns import anneal_briefly, keep_trying
from pnetc.planning.two_level.two_level import TwoLevel, adopt_best, find_any
from pnetc.planning.two_level.workshop import Verdict, Workshop

# Binaries. A tiny model is solved whole at once; a small one after the two-level method has given it a start.
TINY, SMALL, SMALL_IF_FIXED = 220, 450, 900
# Seconds that `auto` allows itself without a time limit: to improve a schedule, and to find one or prove it best.
USUAL_SECONDS, MOST_SECONDS = 95.0, 600.0
TIE_SECONDS, FINISH_SECONDS = 10.0, 4.0


def solve_runs(search: Search) -> None:
    network, given = search.network, search.best
    refuse_classic(network, search.options.build)
    shop = Workshop(search, Capacity(network))
    batches = BatchSearch(search, Budget(lambda: shop.remaining, lambda: shop.over))
    shape = _usual_shape(shop, shop.fixed_runs or 1)
    month = search.options.strategy == "auto" and is_month(shop, shape)
    if not month:
        refuse_if_too_large(shop.capacity, shape, shop.build.max_size)
    optimise = _optimise_month if month else _optimise
    try:
        optimise(shop, batches)
        # Annealing has weighed both objectives all along, unless a proof of the first cut it short.
        if len(network.objectives) > 1 and search.best and not search.over and (search.proven or not month):
            shop.turn_to(network.objectives[1])
            optimise(shop, batches)
        finish(search, FINISH_SECONDS, given)
        if search.best is None and not search.infeasible and search.options.strategy == "auto":
            search.notes += batches.explain_failure()
    finally:
        _add_notes(shop)
    if (
        search.best is None
        and search.infeasible
        and shop.fixed_runs
        and (fewest := fewest_runs(shop)) > shop.fixed_runs
    ):
        search.notes.append(f"Any schedule needs at least {fewest} runs. With `runs = auto`, pnetc finds how many.")


def _optimise_month(shop: Workshop, batches: BatchSearch) -> None:
    search, limit = shop.search, shop.search.options.solver.time_limit
    deadline = USUAL_SECONDS if limit is None else limit - min(FINISH_SECONDS, limit / 30)
    if shop.breaks_tie:
        deadline = min(deadline, search.seconds + TIE_SECONDS)
    solve_month(shop, batches, deadline, MOST_SECONDS if limit is None else deadline)


def _optimise(shop: Workshop, batches: BatchSearch) -> None:
    search = shop.search
    proven = search.proven
    search.report(f"bounding the {shop.objective}")
    if search.options.strategy == "direct":
        solve_whole(shop, outline(shop), inf, inf, search.options.solver.threads)
    else:
        shop.deadline = shop.last_call = search.seconds + TIE_SECONDS if shop.breaks_tie else MOST_SECONDS
        guide = outline(shop)
        most = SMALL_IF_FIXED if shop.fixed_runs else SMALL
        runs = shop.fixed_runs or max(guide.runs, search.best.runs if search.best else 0) + 1
        size = estimate_binaries(shop.capacity, _usual_shape(shop, runs))
        _set_deadline(shop, provable=(proven and size <= TINY) if shop.breaks_tie else size <= most)
        _search_and_prove(shop, None if shop.breaks_tie else batches, guide, size, most)
        _refine_best(shop)


def _usual_shape(shop: Workshop, runs: int) -> ModelSpec:
    return ModelSpec(runs, lay_out(shop.capacity, default_widths(shop.capacity, runs)))


def _set_deadline(shop: Workshop, provable: bool) -> None:
    search, limit = shop.search, shop.search.options.solver.time_limit
    shop.last_call = MOST_SECONDS if limit is None else inf
    if shop.breaks_tie and limit is None:
        shop.deadline = search.seconds + (USUAL_SECONDS if provable else TIE_SECONDS)
    elif shop.breaks_tie and limit is not None:
        # The rest is for the last replay and the report.
        shop.deadline = min(inf if provable else search.seconds + TIE_SECONDS, limit - min(1.0, limit / 100))
    elif limit is None:
        shop.deadline = MOST_SECONDS if provable and shop.fixed_runs else USUAL_SECONDS
    else:
        shop.deadline = limit - min(TIE_SECONDS / 2, limit / 20)


def _search_and_prove(
    shop: Workshop, batches: BatchSearch | None, guide: Outline, size: int, most_binaries: int
) -> None:
    """One thread turns to the proof as soon as it has a start. The others keep looking for schedules."""
    if shop.over:
        return
    method, threads = TwoLevel(shop, guide), shop.search.options.solver.threads
    adopt_best(shop)
    at_once = size <= TINY and shop.fixed_runs is not None  # `auto` may need far more runs than the guide has
    helpers = 0 if at_once else threads - 1
    with Helpers(max(1, helpers), shop.halt.is_set) as pool:
        jobs = [pool.submit(keep_trying, shop, batches, method) for _ in range(helpers)]
        try:
            if shop.breaks_tie:
                bound_by_loose_run(shop, shop.value, FEW_SLOTS)
            elif not at_once:
                if shop.search.best is None:
                    find_any(shop)
                if batches and not helpers and (size > most_binaries or shop.search.best is None):
                    anneal_briefly(shop, batches)
                method.attempt()
                bound_by_loose_run(shop, min(shop.value, method.loose_value), MOST_SLOTS)
            ended = solve_whole(shop, guide, most_binaries, shop.remaining / (1 if helpers else 2), threads - helpers)
            if not ended or shop.search.best is None or _gains_by_annealing(shop, batches):
                keep_trying(shop, batches, method)
        finally:
            shop.halt.set()
        for job in jobs:
            job.result()


def _gains_by_annealing(shop: Workshop, batches: BatchSearch | None) -> bool:
    """Under `runs = auto`, many more runs may gain where a few more do not."""
    if batches is None or shop.fixed_runs or shop.over:
        return False
    before = shop.value
    anneal_briefly(shop, batches)
    return shop.value < before - shop.search.options.solver.gap * abs(before)


def _refine_best(shop: Workshop) -> None:
    """Settle the best schedule's volumes against the true expected shortfall, where tangents stood in for it."""
    shop.halt.clear()
    shop.deadline = inf
    while shop.search.best and shop.draft and shop.draft.runs and not shop.over:
        if shop.breaks_tie or not shop.refine_tangents(shop.search.best):
            return
        compiled = shop.compile(ModelSpec(shop.draft.runs, shop.draft.layout, variant=WITH_GAPS))
        values = shop.solve(compiled.problem.fixing(shop.draft.values_in(compiled)), 1.0).values
        if values is not None:
            shop.offer(compiled, values)


def _add_notes(shop: Workshop) -> None:
    search, runs = shop.search, shop.fixed_runs
    scope = "any number of runs" if runs is None else f"at most {runs} run{'s' * (runs != 1)}"
    if search.infeasible and search.best is None:
        search.notes.append(f"No schedule exists with {scope}.")
    elif search.bound is not None and search.best is None:
        show = Formatter(shop.network)
        bound = show.money(search.bound) if shop.network.objectives[0] == "cost" else show.duration(search.bound)
        search.notes.append(f"The bound of {bound} holds for schedules of {scope}.")
    elif search.bound is not None:
        search.notes.append(f"The {'proof' if search.proven else 'bound'} holds for schedules of {scope}.")
    if not search.proven and shop.verdict and (limited := _limited_verdict(search, shop.verdict)):
        search.notes.append(limited)
    if not search.proven and (restrictions := list(line_restrictions(shop.capacity))):
        search.notes.append(f"The search covered only schedules with {' and '.join(restrictions)}.")
    if not search.proven and not search.infeasible and (inexact := approximations(shop.network)):
        search.notes.append(f"The model has only {' and '.join(inexact)}, so a gap may stay; the cost shown is exact.")
    objectives = shop.network.objectives
    if search.best and len(objectives) > 1 and not (shop.breaks_tie and shop.settled):
        search.notes.append(f"The {objectives[1]}, which breaks ties, is not proven to be the least.")


def _limited_verdict(search: Search, verdict: Verdict) -> str | None:
    runs = f"at most {verdict.runs} run{'s' * (verdict.runs != 1)}"
    if search.objective is None:
        return f"There is none with {runs}, but there may be with more." if verdict.bound == inf else None
    near = search.within_gap(search.objective, verdict.bound)
    return f"No schedule of {runs} is better, but one with more may be." if near else None
