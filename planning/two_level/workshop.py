"""What the parts of the method share while they work on one objective."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import inf
from threading import Event, Lock

import numpy as np

from pnetc.compiler.ir import ABSENT, Expr, Floats, Model, Problem
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.rules.frozen import frozen_runs
from pnetc.compiler.runs.spec import ModelSpec
from pnetc.compiler.runs.variants import DETAILED
from pnetc.network.model import MOST_RUNS, Objective
from pnetc.planning.search import Search
from pnetc.planning.tangents import has_uncertain_demand, refined
from pnetc.planning.two_level.draft import Draft
from pnetc.schedule.result import Replay
from pnetc.solvers import Outcome, SolverCallbacks
from pnetc.solvers.solve import solve

EQUAL = 1e-9  # relative: the room that the first objective gets while the second is minimised
MENDING_SECONDS = 1.0
# Many short solves gain more from branching than from HiGHS's cuts, restarts and searches of sub-problems.
LEAN = {
    "highs": {
        "mip_allow_restart": "false",
        "mip_heuristic_run_rins": "false",
        "mip_heuristic_run_rens": "false",
        "mip_heuristic_run_root_reduced_cost": "false",
        "mip_heuristic_run_feasibility_jump": "false",
        "mip_find_analytic_centre": "false",
        "mip_detect_symmetry": "false",
        "mip_allow_cut_separation_at_nodes": "false",
        "mip_pool_soft_limit": "1",
        "mip_lp_age_limit": "0",
        "mip_pscost_minreliable": "0",
    }
}


@dataclass(frozen=True, slots=True)
class Verdict:
    """No schedule of at most `runs` runs beats `bound`. It is infinite if there is none."""

    runs: int
    bound: float


class Workshop:
    """Safe to use from several threads."""

    def __init__(self, search: Search, capacity: Capacity) -> None:
        self.search = search
        self.capacity = capacity
        self.network = search.network
        self.build = search.options.build
        runs = self.network.horizon.runs
        self.fixed_runs = runs if isinstance(runs, int) else None
        self.most_runs = self.fixed_runs or MOST_RUNS
        self.frozen_runs = len(frozen_runs(self.network, self.build.frozen))
        self.groups = tuple(lay_out(capacity, 1).groups)
        self.verdict: Verdict | None = None  # on the first objective, under `runs = auto`
        self.draft: Draft | None = None  # the best so far
        self.objective = self.network.objectives[0]
        self.bound = -inf
        self.deadline = inf  # in the search's seconds
        self.last_call = inf  # the deadline while there is no schedule
        self.halt = _Halt(lambda: search.stop.is_set() or self.settled)
        self._lock = Lock()

    def turn_to(self, objective: Objective) -> None:
        self.objective, self.bound = objective, -inf
        self.halt.clear()

    @property
    def breaks_tie(self) -> bool:
        return self.objective != self.network.objectives[0]

    @property
    def value(self) -> float:
        return self.search.best.value(self.objective) if self.search.best else inf

    @property
    def settled(self) -> bool:
        return (self.search.infeasible and self.search.best is None) or self.within_gap(self.bound)

    @property
    def remaining(self) -> float:
        deadline = self.deadline if self.search.best else self.last_call
        return max(0.0, min(self.search.remaining - self.search.reserve, deadline - self.search.seconds))

    @property
    def over(self) -> bool:
        return self.halt.is_set() or self.remaining <= 0

    def within_gap(self, bound: float) -> bool:
        return self.search.within_gap(self.value, bound)

    def gap_of(self, amount: float) -> float:
        """The relative gap that is at most this much of the objective."""
        return min(0.01, amount / max(abs(self.bound), amount)) if self.bound > -inf else 1e-4

    def raise_bound(self, bound: float) -> None:
        """It must hold for any number of runs that the user allows. An infinite one says that there is no schedule."""
        if bound == inf:
            self.search.infeasible = self.search.best is None
            return
        with self._lock:
            self.bound = max(self.bound, bound)
        if not self.breaks_tie:
            self.search.raise_bound(bound)

    def compile(self, shape: ModelSpec) -> CompiledRuns:
        return CompiledRuns(self.capacity, self.build, shape)

    def problem(self, model: Model, objectives: Mapping[Objective, Expr], extra: Expr | float = 0.0) -> Problem:
        """Minimises the present objective and `extra`. A tie-break keeps the first objective where it is."""
        problem = model.problem(objectives[self.objective] + extra)
        if self.breaks_tie and self.search.objective is not None:
            return problem.capping(objectives[self.network.objectives[0]], _with_room(self.search.objective))
        return problem

    def problem_of(self, compiled: CompiledRuns, extra: Expr | float = 0.0) -> Problem:
        """A loose run stands for no more runs than the network has left."""
        problem = self.problem(compiled.model, compiled.objectives, extra)
        if compiled.backlog is None or (compiled.spec.variant.relaxed and not self.fixed_runs):
            return problem
        return problem.capping(compiled.backlog.runs, self.most_runs - compiled.spec.runs + 1)

    def solve(
        self,
        problem: Problem,
        seconds: float = inf,
        *,
        gap: float | None = None,
        seed: int = 0,
        threads: int = 1,
        nodes: int | None = None,
        start: Floats | None = None,
        callbacks: SolverCallbacks | None = None,
    ) -> Outcome:
        if self.over or seconds <= 0:
            return Outcome("limit")
        options = self.search.solver_options(min(seconds, self.remaining), threads)
        gap = options.gap / 2 if gap is None else gap  # the other half is for the error of tangents
        options = replace(options, gap=gap, seed=options.seed + seed, node_limit=nodes, tuning=LEAN)
        return solve(problem, options, start=start, callbacks=replace(callbacks or SolverCallbacks(), stop=self.halt))

    def offer(self, compiled: CompiledRuns, values: Floats) -> Replay:
        """Replay a solution, after its volumes and times have been settled for its binaries."""
        replayed = self._offer(compiled, values)
        if not replayed.valid and (mended := self._with_real_flows(compiled, values)):
            replayed = self._offer(*mended)
        return replayed

    def _offer(self, compiled: CompiledRuns, values: Floats) -> Replay:
        tidy = self._tidy(compiled, values)
        replayed = self.search.offer(compiled.decode(values if tidy is None else tidy))
        if not replayed.valid and tidy is not None:
            replayed = self.search.offer(compiled.decode(values))
        with self._lock:
            if replayed is self.search.best and not compiled.spec.variant.relaxed:
                self.draft = Draft.of(compiled, values)
        return replayed

    def _with_real_flows(self, compiled: CompiledRuns, values: Floats) -> tuple[CompiledRuns, Floats] | None:
        """The same solution, but each flow that is too faint for the replay either stops or grows."""
        if compiled.backlog or self.over:
            return None
        strict = self.compile(replace(compiled.spec, variant=DETAILED)) if compiled.spec.variant.relaxed else compiled
        if strict.model.column_count != len(values):
            return None
        valves = strict.switch_columns("valve")
        valves = valves[valves != ABSENT]
        decided = np.full(len(values), np.nan)
        decided[valves] = np.where(values[valves] < 0.5, 0.0, np.nan)
        problem = self.problem_of(strict).fixing(decided)
        mended = self.solve(problem, MENDING_SECONDS).values
        return None if mended is None else (strict, mended)

    def refine_tangents(self, replayed: Replay) -> bool:
        """Whether any were added."""
        with self._lock:
            build = refined(self.build, replayed)
            self.build = build or self.build
        return build is not None

    def _tidy(self, compiled: CompiledRuns, values: Floats) -> Floats | None:
        """With cost alone the lengths of runs would be arbitrary, so both objectives always count here."""
        first = self.network.objectives[0]
        problem = compiled.problem.fixing(np.where(compiled.problem.integer, np.round(values), np.nan)).relaxed()
        best = self._solve_linear(problem)
        if best is None:
            return None
        problem = problem.capping(compiled.objectives[first], problem.objective(best))
        if has_uncertain_demand(self.network):  # tangents would hide what another volume really costs
            volumes = np.full(len(best), np.nan)
            for stream in compiled.streams.values():
                volumes[stream.volume.column] = best[stream.volume.column]
            problem = problem.fixing(volumes)
        second = self._solve_linear(problem.minimizing(compiled.objectives["makespan" if first == "cost" else "cost"]))
        return best if second is None else second

    def _solve_linear(self, problem: Problem) -> Floats | None:
        if self.search.over:
            return None
        return solve(problem, self.search.solver_options(threads=1), callbacks=SolverCallbacks(self.search.stop)).values


class _Halt(Event):
    """Set by hand, or by a condition."""

    def __init__(self, condition: Callable[[], bool]) -> None:
        super().__init__()
        self._condition = condition

    def is_set(self) -> bool:
        return super().is_set() or self._condition()


def _with_room(value: float) -> float:
    return value + EQUAL * max(1.0, abs(value))
