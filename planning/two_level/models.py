"""Builds and solves the run models of one search, and turns their solutions into schedules."""

from dataclasses import replace
from math import inf
from random import Random
from threading import Lock
from typing import Any

import numpy as np

from pnetc.compiler.ir import ABSENT, Expr, Floats, Problem
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import default_widths, full_widths
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.relaxations.aggregate.build import AggregateModel
from pnetc.compiler.runs.rules.frozen import frozen_runs
from pnetc.compiler.runs.spec import DETAILED, WITH_GAPS, ModelSpec, estimate_binaries
from pnetc.planning.search import Search
from pnetc.planning.tangents import has_uncertain_demand
from pnetc.planning.two_level.handover import RunBinaries
from pnetc.schedule.result import Replay
from pnetc.solvers import Outcome, SolverCallbacks, presets

QUICK_SECONDS = 1.0  # for a solve that only adjusts a known solution


class RunModels:
    """The run models of a search, for its present goal and within its present budget. Threads may share it."""

    def __init__(self, search: Search) -> None:
        self.search, self.network, self.tuning = search, search.network, search.options.run_tuning
        self.capacity = Capacity(self.network)
        runs = self.network.horizon.runs
        self.fixed_runs = runs if isinstance(runs, int) else None
        self.most_runs = self.network.horizon.most_runs
        self.frozen_runs = len(frozen_runs(self.network, search.build.frozen))
        self.groups = tuple(lay_out(self.capacity, 1).groups)
        self.best_binaries: RunBinaries | None = None  # of the best schedule that a model has held
        self._lock = Lock()

    @property
    def best_runs(self) -> int:
        return self.search.best.runs if self.search.best else 0

    def proves_best(self, bound: float) -> bool:
        return self.search.within_gap(self.search.goal_value, bound)

    def gap_of(self, amount: float) -> float:
        """The relative gap that is at most this much of the goal."""
        bound = self.search.goal_bound
        return min(0.01, amount / max(abs(bound), amount)) if bound > -inf else 1e-4

    def usual_spec(self, runs: int) -> ModelSpec:
        return ModelSpec(runs, lay_out(self.capacity, default_widths(self.capacity, runs)))

    def binaries(self, spec: ModelSpec) -> int:
        return estimate_binaries(self.capacity, spec)

    def compile(self, spec: ModelSpec) -> CompiledRuns:
        return CompiledRuns(self.capacity, self.search.build, spec)

    def problem(self, built: CompiledRuns | AggregateModel, extra: Expr | float = 0.0) -> Problem:
        """Minimises the goal and `extra`. A loose run stands for no more runs than the network has left."""
        search = self.search
        problem = search.among_ties(built.model.problem(built.objectives[search.goal] + extra), built.objectives)
        if isinstance(built, CompiledRuns) and built.backlog and (self.fixed_runs or not built.spec.variant.relaxed):
            return problem.capping(built.backlog.runs, self.most_runs - built.spec.runs + 1)
        return problem

    def solve(self, problem: Problem, seconds: float = inf, random: Random | None = None, **changes: Any) -> Outcome:
        """As `Search.solve`, but it ends with the budget. `random` varies the seed."""
        search, solver = self.search, self.search.options.solver
        usual: dict[str, Any] = {
            "gap": solver.gap / 2,  # the other half is for the error of tangents
            "seed": solver.seed + (random.randrange(1000) if random else 0),
            "callbacks": SolverCallbacks(search.budget.stop),
            "tuning": presets.SHORT_SOLVES,
        }
        return search.solve(
            problem, 0.0 if search.budget.over else min(seconds, search.budget.remaining), **usual | changes
        )

    def solve_and_offer(
        self, compiled: CompiledRuns, problem: Problem, seconds: float, **changes: Any
    ) -> tuple[Outcome, Replay | None]:
        outcome = self.solve(problem, seconds, **changes)
        return outcome, None if outcome.values is None else self.offer(compiled, outcome.values)

    def offer(self, compiled: CompiledRuns, values: Floats) -> Replay:
        """Replays a solution. If that fails, each flow that is too faint for the replay either stops or grows."""
        replayed = self._offer(compiled, values)
        if replayed.valid or compiled.backlog or self.search.budget.over:
            return replayed
        strict = self.compile(replace(compiled.spec, variant=DETAILED)) if compiled.spec.variant.relaxed else compiled
        if strict.model.column_count != len(values):
            return replayed
        columns, is_marker = strict.switches
        valves, shut = columns[~is_marker], np.full(len(values), np.nan)
        shut[valves[(valves != ABSENT) & (values[valves] < 0.5)]] = 0.0
        mended = self.solve(self.problem(strict).fixing(shut), QUICK_SECONDS).values
        return replayed if mended is None else self._offer(strict, mended)

    def start_from_best(self, compiled: CompiledRuns, problem: Problem) -> Floats | None:
        best = self.search.best
        valves = compiled.encode(best.schedule) if best else None
        return None if valves is None else self.solve(problem.fixing(valves), self.tuning.fixed_seconds).values

    def adopt_best(self) -> None:
        """Finds the binaries of a schedule that came from elsewhere, so that its windows can be improved."""
        best = self.search.best
        if best is None or not best.runs or self.best_binaries:
            return
        widths = full_widths(self.capacity, best.runs)
        for pipe, gap in widths:
            pipes = line.pipes if (line := self.capacity.topology.line_of.get(pipe)) else [pipe]
            new = {each.name for each in best.batches if each.pipe in pipes and each.start is not None}
            widths[pipe, gap] = min(widths[pipe, gap], len(new) + 1)
        compiled = self.compile(ModelSpec(best.runs, lay_out(self.capacity, widths)))
        if (values := self.start_from_best(compiled, compiled.problem)) is not None:
            self.offer(compiled, values)
            self.best_binaries = RunBinaries.of(compiled, values)

    def settle_uncertain_lifts(self) -> None:
        """Fits the best schedule's volumes to the true expected shortfall, where tangents stood in for it."""
        search, binaries = self.search, self.best_binaries
        if not (search.best and binaries and binaries.runs) or search.budget.over:
            return

        def solve_once() -> tuple[Outcome, Replay | None]:
            compiled = self.compile(ModelSpec(binaries.runs, binaries.layout, WITH_GAPS))
            problem = compiled.problem.fixing(binaries.values_in(compiled))
            return self.solve_and_offer(compiled, problem, QUICK_SECONDS)[0], search.best

        if search.add_tangents(search.best):
            search.solve_adding_tangents(solve_once)

    def _offer(self, compiled: CompiledRuns, values: Floats) -> Replay:
        settled = self._with_best_volumes(compiled, values)
        replayed = self.search.offer(compiled.decode(values if settled is None else settled))
        if not replayed.valid and settled is not None:
            replayed = self.search.offer(compiled.decode(values))
        with self._lock:
            if replayed is self.search.best and not compiled.spec.variant.relaxed:
                self.best_binaries = RunBinaries.of(compiled, values)
        return replayed

    def _with_best_volumes(self, compiled: CompiledRuns, values: Floats) -> Floats | None:
        """For the same binaries. With cost alone the lengths of runs would be arbitrary, so both objectives count."""
        first = self.network.objectives[0]
        problem = compiled.problem.fixing(np.where(compiled.problem.integer, np.round(values), np.nan)).relaxed()
        if (best := self.search.solve(problem).values) is None:
            return None
        problem = problem.capping(compiled.objectives[first], problem.objective(best))
        if has_uncertain_demand(self.network):  # tangents would hide what another volume really costs
            volumes = np.full(len(best), np.nan)
            for stream in compiled.streams.values():
                volumes[stream.volume.column] = best[stream.volume.column]
            problem = problem.fixing(volumes)
        second = self.search.solve(problem.minimizing(compiled.objectives["makespan" if first == "cost" else "cost"]))
        return best if second.values is None else second.values
