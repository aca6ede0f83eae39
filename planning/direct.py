"""Gives the whole period model to the solver. That is all of `--strategy direct`, and the proofs of `auto`."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import Compiled
from pnetc.compiler.ir import Expr, Floats, Problem
from pnetc.planning.search import Search, bound_of
from pnetc.planning.standstill import relifted
from pnetc.planning.tangents import has_uncertain_demand
from pnetc.schedule.model import Schedule
from pnetc.schedule.result import Replay
from pnetc.solvers import Outcome, SolverCallbacks, SolverError, presets


class PeriodSolver:
    """The period model of a search, and the calls of the solver on it. They end with the search's `budget`."""

    def __init__(self, search: Search) -> None:
        search.report("compiling")
        self._search, self._tuning = search, search.options.period_tuning
        self._build, self._compiled = search.build, compile_network(search.network, search.build)
        self.columns = self._compiled.model.column_count
        self._passed_over = False

    def minimise(self, **changes: Any) -> None:
        """Solves for the goal, from the best schedule so far, with some `changes` to the solver's options."""
        search, solver = self._search, self._search.options.solver
        gap = solver.gap / 2 if has_uncertain_demand(search.network) else solver.gap  # half is for the tangents' error
        changes = {"gap": gap, "threads": solver.threads, **changes}
        search.solve_adding_tangents(lambda: self._solve_until_valid(changes))
        if self._passed_over and not search.proven:
            search.notes.append("Some of the solver's answers broke a rule by a rounding, and were passed over.")

    def bound_by_lp(self, threads: int) -> None:
        search, relaxed = self._search, self._compiled.problem.relaxed()
        callbacks = SolverCallbacks(search.budget.stop)
        outcome = search.solve(relaxed, callbacks=callbacks, threads=threads, tuning=presets.LARGE_LP)
        if outcome.stop in ("optimal", "infeasible"):
            search.raise_bound(bound_of(outcome))

    def _solve_until_valid(self, changes: dict[str, Any]) -> tuple[Outcome, Replay | None]:
        """Pumping that the replay refuses is ruled out. No rule says so, so later solves prove nothing."""
        search, outcome = self._search, Outcome("limit")
        if self._build is not search.build:
            self._build, self._compiled = search.build, compile_network(search.network, search.build)
        compiled = self._compiled
        problem = search.among_ties(compiled.problem.minimizing(compiled.objectives[search.goal]), compiled.objectives)
        for refused in range(self._tuning.most_refused + 1):
            if search.over or search.budget.stop.is_set() or search.settled:
                break
            search.report(f"minimizing {search.goal}" if search.breaks_tie else "solving")
            outcome = self._solve(problem, changes, proves=not refused)
            replayed = None if outcome.values is None else self._offer(outcome.values)
            if replayed is None or replayed.valid:
                return outcome, replayed
            if (pumping := compiled.encode(replayed.schedule)) is None:
                break
            columns, self._passed_over = np.flatnonzero(~np.isnan(pumping)).astype(np.int32), True
            agreeing = Expr.of_columns(columns, "column") * (2 * pumping[columns] - 1)
            problem = problem.capping(agreeing, float(pumping[columns].sum()) - 1)
        return outcome, None

    def _solve(self, problem: Problem, changes: dict[str, Any], proves: bool) -> Outcome:
        """The solver is told, once each, of the better schedules that others find meanwhile."""
        search, compiled = self._search, self._compiled
        known: Replay | None = None
        quiet_until = 0.0

        def take(values: Floats) -> None:
            nonlocal known
            known = search.offer(compiled.decode(values))

        def better_start() -> Floats | None:
            nonlocal known, quiet_until
            best, began = search.best, search.seconds
            if best is None or best is known or began < quiet_until:
                return None
            known, values = best, complete(search, compiled, best.schedule, problem)
            quiet_until = began + (search.seconds - began) / self._tuning.starts_share
            return values

        callbacks = SolverCallbacks(search.budget.stop, take, search.raise_bound if proves else None, better_start)
        if proves and not search.breaks_tie:
            callbacks = replace(callbacks, on_objective=search.expect)
        outcome = search.solve(problem, start=better_start(), callbacks=callbacks, **changes)
        if proves:
            search.raise_bound(bound_of(outcome))
        return outcome

    def _offer(self, values: Floats) -> Replay:
        """If the solver's tolerances added up to a broken rule, the lifts are worked out once more."""
        search, compiled = self._search, self._compiled
        replayed = search.offer(compiled.decode(values))
        if replayed.valid:
            return replayed
        with suppress(SolverError):
            problem = compiled.problem
            settled = search.solve(problem.fixing(np.where(problem.integer, np.round(values), np.nan))).values
            if settled is not None and (replayed := search.offer(compiled.decode(settled))).valid:
                return replayed
        return search.consider(relifted(search.network, replayed.schedule.steps) or replayed)


def complete(search: Search, compiled: Compiled, schedule: Schedule, problem: Problem | None = None) -> Floats | None:
    """The best values of all columns that go with a schedule's pumping, if there are any."""
    if (decided := compiled.encode(schedule)) is None:
        return None
    fixed = (problem or compiled.problem).fixing(decided)
    return search.solve(fixed, callbacks=SolverCallbacks(search.budget.stop), gap=0.0).values
