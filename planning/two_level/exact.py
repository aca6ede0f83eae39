"""Whole models at one number of runs, and the proofs that they give.

A model proves something only if it leaves out no schedule that could beat the best one. So its slots are counted
against the best value, and it is relaxed: flows may be of any size, and runs may cross a window's edge or split a
mixed stream in any shares.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from pnetc.compiler.ir import Floats, Problem
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.decode import run_times
from pnetc.compiler.runs.prepare.coverage import (
    default_widths,
    fanning_pipes,
    full_widths,
    line_restrictions,
    share_restrictions,
)
from pnetc.compiler.runs.prepare.size import estimate_binaries
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.spec import ModelSpec
from pnetc.compiler.runs.variants import DETAILED, RELAXED, RELAXED_LOOSE
from pnetc.planning.two_level.listing import bound_by_listing
from pnetc.planning.two_level.outline import just_above, widths_to_beat
from pnetc.planning.two_level.workshop import Workshop
from pnetc.solvers import Outcome, SolverCallbacks

FEW_SLOTS, MOST_SLOTS = 6, 12  # in all groups, for a bound from the loose run
BRIEF_SECONDS = 5.0


def bound_by_loose_run(shop: Workshop, value: float, most_slots: int) -> None:
    """A bound of at most `value` that knows the order of the batches, where few of them can reach that value."""
    if value <= shop.bound or shop.frozen_runs or any(line_restrictions(shop.capacity)):
        return
    widths = widths_to_beat(shop, shop.fixed_runs, value, most_slots)
    if sum(widths.values()) > most_slots:
        return
    compiled = shop.compile(ModelSpec(1, lay_out(shop.capacity, widths), variant=RELAXED_LOOSE))
    problem = shop.problem_of(compiled)
    if value < inf:
        problem = problem.capping(compiled.objectives[shop.objective], just_above(value))
    outcome = shop.solve(problem, min(most_slots, shop.remaining / 6))
    if outcome.stop == "infeasible":
        shop.raise_bound(value)
    elif outcome.bound is not None:
        shop.raise_bound(min(value, outcome.bound))


class Exact:
    def __init__(self, shop: Workshop, runs: int, most_binaries: float, threads: int) -> None:
        self.shop = shop
        self.runs = runs
        self.bound = -inf  # on every schedule of at most so many runs; infinite if there is none
        self._most_binaries = most_binaries
        self._threads = threads
        self._covers_lines = not any(line_restrictions(shop.capacity))
        self._has_shares = any(share_restrictions(shop.capacity))

    def solve(self, seconds: float) -> bool:
        """Whether it got to the end. The bound can still be short of the best schedule then."""
        shop = self.shop
        self._deadline = shop.search.seconds + seconds
        value, wide = shop.value, self._wide_shape()
        usual = default_widths(shop.capacity, self.runs)
        widths = {key: min(len(slots), usual[key]) for key, slots in wide.layout.groups.items()}
        narrow = ModelSpec(self.runs, lay_out(shop.capacity, widths))
        explores = self._has_shares or (narrow.layout != wide.layout and (value == inf or not self._fits(wide)))
        if explores:
            if not self._fits(narrow) or not self._solve(narrow, None):
                return False
            value, wide = shop.value, self._wide_shape()
        if not self._fits(wide):
            return False
        if not (self._settle_by_listing(wide) or self._solve(wide, value if self._covers_lines else None)):
            return False
        # The optimum of the proof may rest on flows of nothing.
        return explores or abs(self.bound) == inf or shop.within_gap(self.bound) or self._solve(narrow, None)

    def _settle_by_listing(self, shape: ModelSpec) -> bool:
        """Tried where the best value itself limits the number of batches."""
        shop, slots = self.shop, sum(map(len, shape.layout.groups.values()))
        few = 0 < slots < min(MOST_SLOTS, sum(full_widths(shop.capacity.exact, self.runs).values()))
        if (
            shop.value == inf
            or not few
            or not self._covers_lines
            or shop.frozen_runs
            or shop.search.options.strategy == "direct"
        ):
            return False
        self._take_bound(bound_by_listing(shop, shape, (self._deadline - shop.search.seconds) * 0.8))
        return shop.within_gap(self.bound)

    def _take_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        if self.shop.fixed_runs:
            self.shop.raise_bound(self.bound)

    def _wide_shape(self) -> ModelSpec:
        widths = widths_to_beat(self.shop, self.runs, self.shop.value, 2 * MOST_SLOTS)
        return ModelSpec(
            self.runs,
            lay_out(self.shop.capacity, widths),
            variant=RELAXED if self._has_shares or self._covers_lines else DETAILED,
        )

    def _fits(self, shape: ModelSpec) -> bool:
        return not self.shop.over and estimate_binaries(self.shop.capacity, shape) <= self._most_binaries

    def _solve(self, shape: ModelSpec, covered: float | None) -> bool:
        """The shape holds every schedule that is at least as good as `covered`."""
        shop = self.shop

        def take_bound(bound: float | None) -> None:
            if covered is not None and bound is not None:
                self._take_bound(min(covered, bound))

        while True:
            compiled = shop.compile(shape)
            outcome = self._solve_once(compiled, take_bound)
            take_bound(inf if outcome.stop == "infeasible" else outcome.bound)
            if outcome.values is None:
                return outcome.stop == "infeasible"
            replayed = shop.offer(compiled, outcome.values)
            if shape.variant.relaxed and self._has_shares and not shop.within_gap(self.bound):
                self._repair(compiled, outcome.values)
            if outcome.stop != "optimal" or shop.within_gap(self.bound) or not shop.refine_tangents(replayed):
                return outcome.stop == "optimal"

    def _solve_once(self, compiled: CompiledRuns, take_bound: Callable[[float], None]) -> Outcome:
        shop = self.shop
        problem = shop.problem(compiled.model, compiled.objectives)

        def take_solution(values: Floats) -> None:
            if problem.objective(values) < shop.value - 1e-6 * abs(problem.objective(values)):
                shop.offer(compiled, values)

        start, seconds = start_from_best(shop, compiled, problem), max(0.0, self._deadline - shop.search.seconds)
        callbacks = SolverCallbacks(on_solution=take_solution, on_bound=take_bound)
        return shop.solve(problem, seconds, threads=self._threads, start=start, callbacks=callbacks)

    def _repair(self, relaxed: CompiledRuns, values: Floats) -> None:
        """With the times and shares of a relaxed solution as constants, the rows are exact."""
        shop = self.shop
        ends = tuple(run_times(relaxed.timeline, values)[1:-1])
        splits: dict[tuple[str, str, int], float] = {}
        for station in relaxed.stations.values():
            for link in station.links if fanning_pipes(shop.capacity, station.junction) else ():
                passed, arrived = link.volume.value(values), link.upstream.volume.value(values)
                splits |= {
                    (*link.label, int(run)): passed[run] / arrived[run] for run in np.flatnonzero(arrived > 1e-6)
                }
        compiled = shop.compile(replace(relaxed.spec, variant=DETAILED, ends=ends, splits=splits))
        repaired = shop.solve(shop.problem(compiled.model, compiled.objectives), BRIEF_SECONDS).values
        if repaired is not None:
            shop.offer(compiled, repaired)


def start_from_best(shop: Workshop, compiled: CompiledRuns, problem: Problem) -> Floats | None:
    best = shop.search.best
    valves = compiled.encode(best.schedule) if best else None
    return None if valves is None else shop.solve(problem.fixing(valves), BRIEF_SECONDS).values
