"""Solves a small network's whole model: at its number of runs, or with `runs = auto` at growing numbers.

A model proves something only if it leaves out no schedule that could beat the best one. So its slots are counted
against the best value, and it is relaxed: flows may be of any size, and runs may cross a window's edge or split a
mixed stream in any shares. What is proven for a number of runs that the user did not give says nothing of the network,
unless more runs cost too much.

In a proof by cases, the loose run lists the orders of batches that might beat the best schedule, and each is solved.
With its products fixed a detailed model is many times easier, so this wins where interface costs leave few orders.
"""

from dataclasses import replace
from math import ceil, inf

import numpy as np

from pnetc.compiler.ir import Expr, Floats, concatenate
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.decode import run_times
from pnetc.compiler.runs.prepare import coverage
from pnetc.compiler.runs.prepare.edges import edges_of, time_matters
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.spec import DETAILED, RELAXED, RELAXED_LOOSE, ModelSpec
from pnetc.planning.search import TIE, bound_of
from pnetc.planning.two_level.aggregate import AggregateOptimum, bound_beyond, widths_to_beat
from pnetc.planning.two_level.models import RunModels
from pnetc.schedule.result import Replay, relative_gap
from pnetc.solvers import Outcome, SolverCallbacks


class WholeModelSolver:
    """Solves models that hold all of a schedule, for the proofs that they give. It serves one thread."""

    def __init__(self, models: RunModels) -> None:
        self._models, self._search, self._tuning = models, models.search, models.tuning
        self._bound = -inf  # on every schedule of at most the runs in hand; infinite if there is none
        self.last_solved = (0, -inf)  # under `runs = auto`: a number of runs, and that bound on the first objective

    def solve(self, guide: AggregateOptimum, most_binaries: float, seconds: float, threads: int) -> bool:
        """False if the models grew too large, or time ran out, before more runs had brought no gain."""
        models, search = self._models, self._search
        self._most_binaries, self._deadline, self._threads = most_binaries, search.seconds + seconds, threads
        self._covers_lines = not any(coverage.line_restrictions(models.capacity))
        self._has_shares = any(coverage.share_restrictions(models.capacity))
        # Pumping at another time takes a pause as well, and more of a product past its `max_batch` another product.
        step = 1 + (time_matters(models.network) or models.capacity.limits_batches)
        runs = models.fixed_runs or max(guide.runs, search.best.runs + step if search.best else 0)
        last_try = 2 * guide.runs + len(edges_of(models.network)) + self._tuning.extra_runs
        while True:
            runs, before = min(runs, models.most_runs), search.goal_value
            if not self._solve_with(runs):
                return False
            if models.fixed_runs or search.settled:
                return True
            beyond = bound_beyond(models, runs)
            search.raise_bound(min(self._bound, beyond))
            if not search.breaks_tie:
                self.last_solved = (runs, self._bound)
            if search.settled or runs == models.most_runs or (search.best is None and runs >= last_try):
                return True
            if search.best is None:
                runs += max(1, runs // 4)
            elif search.best.runs + (step if relative_gap(before, search.goal_value) != 0 else 0) > runs:
                runs = search.best.runs + step
            elif models.proves_best(self._bound) and (more := self._runs_for_proof(beyond)):
                runs += more
            else:
                return True

    def _runs_for_proof(self, beyond: float) -> int:
        """So many more that `run_cost` rules out any further ones; 0 if that takes too many."""
        price = self._models.network.horizon.run_cost if self._search.goal == "cost" else 0.0
        more = max(1, ceil((self._search.goal_value - beyond) / price)) if price and beyond > -inf else 0
        return more if more <= self._tuning.runs_for_proof else 0

    def _solve_with(self, runs: int) -> bool:
        """Whether it got to the end. The bound can still be short of the best schedule then."""
        models, search = self._models, self._search
        search.report(f"solving with {runs} runs")
        self._bound, value, wide = -inf, search.goal_value, self._wide_spec(runs)
        usual = coverage.default_widths(models.capacity, runs)
        widths = {key: min(len(slots), usual[key]) for key, slots in wide.layout.groups.items()}
        narrow = ModelSpec(runs, lay_out(models.capacity, widths))
        explores = self._has_shares or (narrow.layout != wide.layout and (value == inf or not self._fits(wide)))
        if explores:
            if not self._fits(narrow) or not self._solve(narrow):
                return False
            value, wide = search.goal_value, self._wide_spec(runs)
        if not self._fits(wide):
            return False
        if not (self._settle_by_listing(wide) or self._solve(wide, value if self._covers_lines else -inf)):
            return False
        # The optimum of the proof may rest on flows of nothing.
        return explores or abs(self._bound) == inf or models.proves_best(self._bound) or self._solve(narrow)

    def _settle_by_listing(self, spec: ModelSpec) -> bool:
        """Tried where the best value itself limits the number of batches."""
        models, search, slots = self._models, self._search, sum(map(len, spec.layout.groups.values()))
        most = min(self._tuning.most_slots, sum(coverage.full_widths(models.capacity.exact, spec.runs).values()))
        listable = search.best and 0 < slots < most and self._covers_lines and not models.frozen_runs
        if not listable or search.options.strategy == "direct":
            return False
        self._take_bound(bound_by_listing(models, spec, (self._deadline - search.seconds) * 0.8))
        return models.proves_best(self._bound)

    def _take_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)
        if self._models.fixed_runs:
            self._search.raise_bound(self._bound)

    def _wide_spec(self, runs: int) -> ModelSpec:
        widths = widths_to_beat(self._models, runs, self._search.goal_value, 2 * self._tuning.most_slots)
        variant = RELAXED if self._has_shares or self._covers_lines else DETAILED
        return ModelSpec(runs, lay_out(self._models.capacity, widths), variant)

    def _fits(self, spec: ModelSpec) -> bool:
        return not self._search.budget.over and self._models.binaries(spec) <= self._most_binaries

    def _solve(self, spec: ModelSpec, covered: float = -inf) -> bool:
        """Whether the solver got to the end. The model holds every schedule that is at least as good as `covered`."""
        outcome = self._search.solve_adding_tangents(lambda: self._solve_once(spec, covered))
        return outcome.stop in ("optimal", "infeasible")

    def _solve_once(self, spec: ModelSpec, covered: float) -> tuple[Outcome, Replay | None]:
        models, search, compiled = self._models, self._search, self._models.compile(spec)
        problem = models.problem(compiled)

        def take_solution(values: Floats) -> None:
            if problem.objective(values) < search.goal_value - 1e-6 * abs(problem.objective(values)):
                models.offer(compiled, values)

        callbacks = SolverCallbacks(search.budget.stop, take_solution, lambda new: self._take_bound(min(covered, new)))
        start, seconds = models.start_from_best(compiled, problem), self._deadline - search.seconds
        outcome = models.solve(problem, seconds, threads=self._threads, start=start, callbacks=callbacks)
        self._take_bound(min(covered, bound_of(outcome)))
        if outcome.values is None:
            return outcome, None
        replayed = models.offer(compiled, outcome.values)
        if spec.variant.relaxed and self._has_shares and not models.proves_best(self._bound):
            self._solve_with_shares_of(compiled, outcome.values)
        return outcome, None if models.proves_best(self._bound) else replayed

    def _solve_with_shares_of(self, relaxed: CompiledRuns, values: Floats) -> None:
        """With the times and shares of a relaxed solution as constants, the rows are exact."""
        models = self._models
        ends = tuple(run_times(relaxed.builder, values)[1:-1])
        splits: dict[tuple[str, str, int], float] = {}
        dividing = {
            leg.pipe.target for batch in models.capacity.tracked for leg in batch.legs.values() if leg.may_split
        }
        for station in relaxed.stations.values():
            fans = coverage.fanning_pipes(models.capacity, station.junction)
            for link in station.links if fans or station.name in dividing else ():
                passed, arrived = link.volume.value(values), link.upstream.volume.value(values)
                for run in np.flatnonzero(arrived > 1e-6):
                    splits[*link.label, int(run)] = passed[run] / arrived[run]
        compiled = models.compile(replace(relaxed.spec, variant=DETAILED, ends=ends, splits=splits))
        models.solve_and_offer(compiled, models.problem(compiled), self._tuning.fixed_seconds)


def bound_by_listing(models: RunModels, spec: ModelSpec, seconds: float) -> float:
    """A bound on the schedules that the spec holds, or -inf if there were too many orders."""
    search, deadline = models.search, models.search.seconds + seconds
    loose = models.compile(replace(spec, runs=1, variant=RELAXED_LOOSE))
    detailed = models.compile(spec)
    orders, cases = models.problem(loose), models.problem(detailed)
    if loose.backlog:
        orders = orders.capping(loose.backlog.runs, spec.runs)
    bound, products, fixed = inf, _products(detailed), np.full(cases.column_count, np.nan)
    for _ in range(models.tuning.most_orders):
        to_beat = search.goal_value - TIE / 2 * max(1.0, search.goal_value)
        promising = orders.capping(loose.objectives[search.goal], to_beat)
        listed = models.solve(promising, deadline - search.seconds, gap=0.02)
        if listed.values is None:
            return min(bound, to_beat) if listed.stop == "infeasible" else -inf
        chosen = np.round(_products(loose).value(listed.values))
        orders = orders.capping(_products(loose) * (2 * chosen - 1), chosen.sum() - 1)
        fixed[products.column[products.varies]] = chosen[products.varies]
        case = cases.fixing(fixed).capping(detailed.objectives[search.goal], to_beat)
        solved, _ = models.solve_and_offer(detailed, case, deadline - search.seconds)
        if solved.stop == "optimal" and solved.bound is not None:
            bound = min(bound, solved.bound)
        elif solved.stop != "infeasible":
            break
    return -inf


def _products(compiled: CompiledRuns) -> Expr:
    return concatenate([carries for slot, carries in compiled.carries.items() if slot.group], "product")
