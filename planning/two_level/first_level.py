"""The first level of the two-level method alone, which gives an aggregate plan."""

from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from pnetc.compiler.ir import Floats, total
from pnetc.compiler.runs.aggregate_plan import CompiledAggregatePlan
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.read_plan import read_plan
from pnetc.network.analysis.phrases import no_schedule_with, run_scope
from pnetc.network.deadline import OutOfTime, until
from pnetc.planning.search import Search, bound_of
from pnetc.planning.stopping import MaxRuntime
from pnetc.planning.two_level.aggregate import solve_aggregate
from pnetc.planning.two_level.method import TwoLevelMethod
from pnetc.planning.two_level.models import QUICK_SECONDS, RunModels
from pnetc.schedule.aggregate_plan import AggregatePlan, objective_text


def find_aggregate_plan(search: Search) -> AggregatePlan:
    """Ctrl-C or `cancel` gives the best plan so far."""
    level = _FirstLevel(search)
    try:
        with suppress(OutOfTime), until(lambda: search.over):
            level.run()
    except KeyboardInterrupt:
        search.interrupt.set()
    finally:
        search.stop.set()
    return level.plan()


class _FirstLevel:
    """One search for an aggregate plan."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._method: TwoLevelMethod | None = None
        self._solved: tuple[CompiledRuns, Floats] | None = None

    def run(self) -> None:
        search = self._search
        if obstacles := search.network.obstacles:
            search.infeasible = True
            search.notes.append(f"{obstacles[0].message}.")
            return
        models, direct = RunModels(search), search.options.strategy == "direct"
        if search.limit < inf:
            last = search.limit - min(QUICK_SECONDS, search.limit / 10)
        else:
            last = inf if direct else models.tuning.usual_seconds
        with search.stage(MaxRuntime(last, last)) as budget:
            guide = solve_aggregate(models, only_bound=direct)
            if not (direct or budget.over):
                self._method = TwoLevelMethod(models, guide)
                self._method.choose_only_batches()
            if not (self._best or budget.over):
                self._solve_whole_model(models)
        if search.infeasible:
            search.notes.append(no_schedule_with(models.fixed_runs))
        elif self._best:
            self._move_least(*self._best)

    def plan(self) -> AggregatePlan:
        search = self._search
        network, notes, interrupted = search.network, tuple(search.notes), search.interrupt.is_set()
        if search.infeasible:
            return AggregatePlan(network, "infeasible", interrupted=interrupted, notes=notes)
        plan = AggregatePlan(network, "unknown")
        if self._best:
            compiled, values = self._best
            plan = read_plan(compiled.builder, values, float(compiled.objectives[search.goal].value(values)))
        if search.bound is not None:
            bound = "" if self._best else f" of {objective_text(network, search.bound)}"
            notes += (f"The bound{bound} holds for schedules of {run_scope(network.horizon.runs)}.",)
        return replace(plan, bound=search.bound, interrupted=interrupted, notes=notes)

    @property
    def _best(self) -> tuple[CompiledRuns, Floats] | None:
        batches = self._method.batches if self._method else None
        return self._solved or ((batches.compiled, batches.values) if batches else None)

    def _solve_whole_model(self, models: RunModels) -> None:
        """The one that `compile` writes."""
        search = self._search
        search.report("picking batches")
        compiled = CompiledAggregatePlan(search.network, search.build)
        outcome = models.solve(compiled.problem, threads=search.options.solver.threads)
        if outcome.values is not None:
            self._solved = compiled, outcome.values
        if not compiled.restrictions:
            search.raise_bound(bound_of(outcome))
        elif outcome.stop == "infeasible":
            search.notes.append(f"There is no schedule of {compiled.scope}, but there may be with more batches.")

    def _move_least(self, compiled: CompiledRuns, values: Floats) -> None:
        """Where pumping is free, a solver may leave any volume in the plan."""
        goal, problem = compiled.objectives[self._search.goal], compiled.problem
        problem = problem.fixing(np.where(problem.integer, np.round(values), np.nan)).relaxed()
        moved = total(stream.volume.sum() for stream in compiled.streams.values())
        least = self._search.solve(problem.capping(goal, float(goal.value(values))).minimizing(moved)).values
        if least is not None:
            self._solved = compiled, least
