"""Solves a network by the rows of `classic` for runs: at its number of runs, or with more until one gains nothing.

Their bound is one on the network only if they leave out no schedule. `--strategy auto` adds the aggregate bound, which
always holds, and the usual limits on time.
"""

from dataclasses import replace
from math import ceil, inf

import numpy as np

from pnetc.compiler.ir import Floats, Problem
from pnetc.compiler.runs.classic.build import CompiledClassic, covered_shape
from pnetc.network.analysis.phrases import no_schedule_with, run_scope
from pnetc.network.display import Formatter
from pnetc.planning.search import Search, bound_of
from pnetc.planning.stopping import MaxRuntime, NoImprovement
from pnetc.planning.tangents import has_uncertain_demand
from pnetc.planning.two_level.aggregate import solve_aggregate
from pnetc.planning.two_level.models import RunModels
from pnetc.schedule.result import Replay
from pnetc.solvers import Outcome, SolverCallbacks

SHARE = 1 / 4  # of the time that is left, for one number of runs among several
PATIENCE = 2  # numbers of runs in a row that end at their time limit without a gain


class ClassicSearch:
    """The search with `--formulation classic`. All its schedules come from those rows."""

    def __init__(self, search: Search) -> None:
        self._search, self._tuning = search, search.options.run_tuning
        self._shape, self._auto = covered_shape(search.network, search.build), search.options.strategy == "auto"
        runs = search.network.horizon.runs
        self._fixed_runs = runs if isinstance(runs, int) else None
        self._best: tuple[int, Floats] | None = (
            None  # the runs of the model that gave the best schedule, and its values
        )
        self._last: tuple[CompiledClassic, float] | None = None  # for the first objective, with the solver's bound

    def run(self) -> None:
        search = self._search
        try:
            with search.stage(self._limit()):
                least = solve_aggregate(RunModels(search)).runs if self._auto else self._fewest_injections()
                if self._fixed_runs:
                    self._minimise(self._fixed_runs)
                else:
                    self._add_runs(least)
            if self._best and search.begin_tie_break():
                with search.stage(self._limit()):
                    self._minimise(self._best[0])
        finally:
            self._add_notes()

    def _limit(self) -> MaxRuntime:
        search, tuning = self._search, self._tuning
        if search.limit < inf or not self._auto:
            last = search.limit - min(1.0, search.limit / 20)  # the rest is for settling the last solution
            return MaxRuntime(last, last)
        if search.breaks_tie:
            return MaxRuntime(search.seconds + tuning.tie_seconds)
        return MaxRuntime(tuning.usual_seconds, tuning.most_seconds)

    def _fewest_injections(self) -> int:
        """The tree paper's first guess at the runs: the demand over the largest injection."""
        sizes = [self._shape.inlet(pipe).send_volume for pipe in self._shape.fed]
        largest = sum(each.high if each else inf for each in sizes) or inf
        return max(
            1, ceil(sum(each.volume for tank in self._search.network.tanks() for each in tank.demands) / largest)
        )

    def _add_runs(self, least: int) -> None:
        """If the solver is too slow to tell whether more runs gain, the best number so far gets all the time left."""
        search, most = self._search, self._search.network.horizon.most_runs
        best, stalling = inf, NoImprovement(PATIENCE)
        for runs in range(min(least, most), most + 1):
            outcome = self._minimise(runs, min(search.budget.remaining, search.budget.limit.with_schedule) * SHARE)
            value = inf if outcome.objective is None else outcome.objective
            gained, best = value < best and not search.within_gap(best, value), min(best, value)
            if search.budget.over or (outcome.stop == "optimal" and not gained):
                return
            if best == inf and runs >= 2 * least + self._tuning.extra_runs:
                return
            stalling.record(gained or outcome.stop == "infeasible")
            if stalling.reached:
                self._minimise(self._best[0] if self._best else runs)
                return

    def _minimise(self, runs: int, seconds: float = inf) -> Outcome:
        search = self._search
        if search.budget.over:
            return Outcome("limit")
        search.report(f"minimizing {search.goal}" if search.breaks_tie else f"solving with {runs} runs")
        can_prove = self._fixed_runs and not CompiledClassic(self._shape, runs, search.build).restrictions
        outcome = search.solve_adding_tangents(lambda: self._solve(runs, seconds))
        if can_prove and not search.budget.over:
            # The user set no least flow, so a proof has none.
            search.solve_adding_tangents(lambda: self._solve(runs, seconds, proves=True))
        return outcome

    def _solve(self, runs: int, seconds: float, proves: bool = False) -> tuple[Outcome, Replay | None]:
        search, solver = self._search, self._search.options.solver
        compiled = CompiledClassic(self._shape, runs, replace(search.build, trickle=0.0 if proves else None))
        problem = search.among_ties(compiled.problem.minimizing(compiled.objectives[search.goal]), compiled.objectives)

        def take(values: Floats) -> None:
            search.offer(compiled.decode(values))

        callbacks = SolverCallbacks(search.budget.stop, take, search.raise_bound if proves else None)
        gap = solver.gap / 2 if has_uncertain_demand(search.network) else solver.gap  # half is for the tangents' error
        start = self._best[1] if self._best and len(self._best[1]) == problem.column_count else None
        seconds = min(seconds, search.budget.remaining)
        outcome = search.solve(problem, seconds, start=start, callbacks=callbacks, gap=gap, threads=solver.threads)
        if proves:
            search.raise_bound(bound_of(outcome))
        elif not search.breaks_tie:
            self._last = compiled, bound_of(outcome)
        return outcome, None if outcome.values is None else self._offer(compiled, problem, outcome.values)

    def _offer(self, compiled: CompiledClassic, problem: Problem, values: Floats) -> Replay:
        """With whole binaries, since big-M rows widen what a solver forgives, and runs no longer than they need be."""
        search, first = self._search, compiled.objectives[self._search.goal]
        replayed = search.offer(compiled.decode(values))
        fixed = problem.fixing(np.where(problem.integer, np.round(values), np.nan)).relaxed()
        if (settled := search.solve(fixed).values) is not None:
            values, replayed = settled, search.offer(compiled.decode(settled))
            other = compiled.objectives["makespan" if search.goal == "cost" else "cost"]
            if (
                tidy := search.solve(fixed.capping(first, fixed.objective(settled)).minimizing(other)).values
            ) is not None:
                search.offer(compiled.decode(tidy))
        if replayed.valid and search.within_gap(replayed.value(search.goal), search.goal_value):
            self._best = len(compiled.builder.runs), values
        return replayed

    def _add_notes(self) -> None:
        search, notes, runs = self._search, self._search.notes, self._fixed_runs
        show = Formatter(search.network)
        amount = show.money if search.network.objectives[0] == "cost" else show.duration
        if search.infeasible and search.best is None:
            notes.append(no_schedule_with(runs))
        elif search.bound is not None:
            notes.append(f"The {'proof' if search.proven else 'bound'} holds for schedules of {run_scope(runs)}.")
        if search.proven or self._last is None:
            return
        compiled, bound = self._last
        notes.append(f"The `classic` rows hold only schedules of {compiled.scope}.")
        if bound == inf:
            notes.append("There is none among those, but there may be others.")
        elif search.within_gap(search.objective, bound):
            notes.append("None of those is better, but another may be.")
        elif bound > 0:
            notes.append(f"None of those is better than {amount(bound)}.")
