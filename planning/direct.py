"""One plain solve for each objective, repeated only to refine the tangents of uncertain demand."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from threading import Event

import numpy as np

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import Compiled
from pnetc.compiler.ir import Expr, Floats, Problem
from pnetc.planning.search import TIE, Search
from pnetc.planning.standstill import relifted
from pnetc.planning.tangents import has_uncertain_demand, refined
from pnetc.schedule.model import Schedule
from pnetc.schedule.result import Replay
from pnetc.solvers import Outcome, SolverCallbacks, SolverError, SolverOptions
from pnetc.solvers.solve import solve

MOST_REFUSED = 10  # answers that the replay refuses, after each of which the solver is asked for another
_NEWS_SHARE = 0.1  # of the time, that turning schedules into a solver's values may take


def solve_direct(search: Search) -> None:
    search.report("compiling")
    compiled = solve_first_objective(search, compile_network(search.network, search.options.build))
    break_tie(search, compiled)


def solve_first_objective(
    search: Search, compiled: Compiled, options: SolverOptions | None = None, stop: Event | None = None
) -> Compiled:
    """Solve from the best schedule so far. The solver's bound and verdict count as proofs for the search.

    Gives the model with the tangents that were added on the way.
    """
    options, stop = options or search.solver_options(), stop or search.stop
    if has_uncertain_demand(search.network):
        options = replace(options, gap=options.gap / 2)  # the other half is for the tangents' error
    refused: list[Floats] = []
    while not search.over and not stop.is_set() and not search.proven:
        search.report("solving")
        limit = search.solver_options().time_limit
        problem, proves = _without(compiled, refused), not refused
        outcome, replayed = _solve(search, compiled, problem, replace(options, time_limit=limit), stop, proves)
        if outcome.stop == "infeasible" and search.best is None and proves:
            search.infeasible = True
        if replayed and not replayed.valid:
            pumping = compiled.encode(replayed.schedule)
            if pumping is not None and len(refused) < MOST_REFUSED:
                refused.append(pumping)
                continue
            break
        build = refined(compiled.options, replayed) if replayed and outcome.stop == "optimal" else None
        if build is None or search.proven:
            break
        compiled, refused = compile_network(compiled.network, build), []
    if refused and not search.proven:
        search.notes.append("Some of the solver's answers broke a rule by a rounding, and were passed over.")
    return compiled


def _without(compiled: Compiled, refused: Sequence[Floats]) -> Problem:
    """The pumping must differ from each of these. No rule says so, so such a problem proves nothing."""
    problem = compiled.problem
    for pumping in refused:
        columns = np.flatnonzero(~np.isnan(pumping)).astype(np.int32)
        agreeing = Expr.of_columns(columns) * (2 * pumping[columns] - 1)
        problem = problem.capping(agreeing, float(pumping[columns].sum()) - 1)
    return problem


def break_tie(search: Search, compiled: Compiled, stop: Event | None = None) -> None:
    """Among the schedules that match the best on the first objective, find the best on the second."""
    if len(search.network.objectives) < 2 or search.objective is None:
        return
    first, second = search.network.objectives
    settled, stop = False, stop or search.stop
    while not search.over and not stop.is_set() and search.objective is not None:
        search.report(f"minimizing {second}")
        cap = search.objective + TIE / 2 * max(1.0, abs(search.objective))
        problem = compiled.problem.capping(compiled.objectives[first], cap).minimizing(compiled.objectives[second])
        outcome, replayed = _solve(search, compiled, problem, search.solver_options(), stop, False)
        settled = search.within_gap(search.best.value(second) if search.best else None, outcome.bound)
        build = refined(compiled.options, replayed) if replayed and outcome.stop == "optimal" else None
        if build is None or settled:
            break
        compiled = compile_network(compiled.network, build)
    if not settled:
        search.notes.append(f"The {second}, which breaks ties, is not proven to be the least.")


def complete(
    search: Search, compiled: Compiled, schedule: Schedule, problem: Problem | None = None, stop: Event | None = None
) -> Floats | None:
    """The best values of all columns that go with a schedule's pumping, if there are any."""
    decided = compiled.encode(schedule)
    if decided is None or search.over:
        return None
    options = replace(search.solver_options(threads=1), gap=0.0)
    return solve(
        (problem or compiled.problem).fixing(decided), options, callbacks=SolverCallbacks(stop or search.stop)
    ).values


def offer_solution(search: Search, compiled: Compiled, values: Floats) -> Replay:
    """Replay a solver's solution. If its tolerances added up to a broken rule, work out its lifts once more."""
    replayed = search.offer(compiled.decode(values))
    if replayed.valid:
        return replayed
    integers = np.where(compiled.problem.integer, np.round(values), np.nan)
    options = search.solver_options(threads=1)
    with suppress(SolverError):
        settled = solve(compiled.problem.fixing(integers), options, callbacks=SolverCallbacks(search.stop)).values
        if settled is not None and (replayed := search.offer(compiled.decode(settled))).valid:
            return replayed
    return search.consider(relifted(search.network, replayed.schedule.steps) or replayed)


def _solve(
    search: Search, compiled: Compiled, problem: Problem, options: SolverOptions, stop: Event, proves: bool
) -> tuple[Outcome, Replay | None]:
    news = _News(search, lambda schedule: complete(search, compiled, schedule, problem, stop))

    def take(values: Floats) -> None:
        news.seen = search.offer(compiled.decode(values))

    callbacks = SolverCallbacks(stop, take, better_start=news.fresh_start)
    if proves:
        callbacks = replace(callbacks, on_bound=search.raise_bound, on_objective=search.expect)
    outcome = solve(problem, options, start=news.fresh_start(), callbacks=callbacks)
    replayed = None if outcome.values is None else offer_solution(search, compiled, outcome.values)
    if proves and outcome.stop != "infeasible":
        search.raise_bound(outcome.bound)
    return outcome, replayed


class _News:
    """Tells a solver, once each, of the better schedules that others find."""

    def __init__(self, search: Search, as_values: Callable[[Schedule], Floats | None]) -> None:
        self.seen: Replay | None = None
        self._search = search
        self._as_values = as_values
        self._quiet_until = 0.0

    def fresh_start(self) -> Floats | None:
        best, began = self._search.best, self._search.seconds
        if best is None or best is self.seen or began < self._quiet_until:
            return None
        self.seen = best
        values = self._as_values(best.schedule)
        self._quiet_until = began + (self._search.seconds - began) / _NEWS_SHARE
        return values
