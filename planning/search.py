"""What all methods share: the clock, the objective in hand, the best verified schedule and the bounds."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from math import inf
from threading import Event, RLock
from typing import Any, Literal

from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import Expr, Floats, Problem
from pnetc.network.model import Network, Objective
from pnetc.planning.stopping import MaxRuntime, StopSignal
from pnetc.planning.tangents import with_tangents_at
from pnetc.planning.tuning import PeriodSearchTuning, RunSearchTuning
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay, Result, Status, relative_gap
from pnetc.solvers import Outcome, SolverCallbacks, SolverOptions
from pnetc.solvers.solve import solve

Strategy = Literal["auto", "direct"]

TIE = 1e-7  # relative: first objectives this close are equal, and the second decides


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True, slots=True)
class SearchOptions:
    """How to search. `solver.time_limit` and `solver.threads` cover the whole search."""

    strategy: Strategy = "auto"
    solver: SolverOptions = field(default_factory=lambda: SolverOptions(threads=min(2, usable_cores())))
    build: BuildOptions = field(default_factory=BuildOptions)
    start: Schedule | None = None  # the result is no worse than this one, if it is valid
    period_tuning: PeriodSearchTuning = field(default_factory=PeriodSearchTuning)
    run_tuning: RunSearchTuning = field(default_factory=RunSearchTuning)


@dataclass(frozen=True, slots=True)
class Progress:
    """How a running search stands."""

    seconds: float
    objective: float | None  # may be ahead of `result`, while a solver holds its solution back
    bound: float | None
    activity: str
    result: Result | None = field(default=None, repr=False)  # the best verified schedule so far

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True, slots=True)
class Budget:
    """The time that one stage of a search has. It leaves enough to replay a last schedule."""

    search: "Search"
    limit: MaxRuntime
    stop: Event  # set when the stage should end before its limit

    @property
    def remaining(self) -> float:
        search = self.search
        deadline = self.limit.with_schedule if search.best else self.limit.without_schedule
        return max(0.0, min(search.remaining - search.reserve, deadline - search.seconds))

    @property
    def over(self) -> bool:
        return self.stop.is_set() or self.remaining <= 0


class Search:
    """The state of one solve, which several threads may share. No schedule gets in without passing the replay."""

    def __init__(
        self,
        network: Network,
        options: SearchOptions,
        on_progress: Callable[[Progress], None] | None = None,
        cancel: Event | None = None,
    ) -> None:
        self.network = network
        self.options = options
        self.build = options.build  # with the tangents that have been added since
        self.goal = network.objectives[0]  # the objective that is being minimised
        self.best: Replay | None = None
        self.standstill: Replay | None = None  # if it is valid; the result falls back on it
        self.bounds: dict[Objective, float] = {}  # a second holds for the schedules that tie on the first
        self.infeasible = False  # proven
        self.notes: list[str] = []
        self.interrupt = StopSignal(cancel.is_set) if cancel else Event()  # set when the user ends the search
        self.stop: Event = StopSignal(self.interrupt.is_set)  # set when every method should end
        self.limit = inf if options.solver.time_limit is None else options.solver.time_limit  # seconds
        self.reserve = 0.0  # seconds that it takes to replay and report one last schedule
        self.budget = Budget(self, MaxRuntime(), StopSignal(lambda: self.stop.is_set()))  # of the present stage
        self._on_progress = on_progress
        self._activity = "starting"
        self._expected = inf
        tariffs = (tariff for pipe in network.pipes.values() for tariff in pipe.tariffs)
        self._has_rebates = any(tariff.price(product) < 0 for tariff in tariffs for product in network.products)
        self._began = time.monotonic()
        self._timings: dict[str, float] = {}
        self._lock = RLock()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit - self.seconds)

    @property
    def over(self) -> bool:
        return self.stop.is_set() or self.remaining <= 0

    @contextmanager
    def stage(self, limit: MaxRuntime | None = None) -> Iterator[Budget]:
        """Within the block all threads have a new `budget`, which also ends once the goal is settled."""
        outer = self.budget
        self.budget = Budget(self, limit or MaxRuntime(), StopSignal(outer.stop.is_set, lambda: self.settled))
        try:
            yield self.budget
        finally:
            self.budget = outer

    @property
    def objective(self) -> float | None:
        """As `bound` and `proven`, this is about the first objective, whatever the goal."""
        return self.best.value(self.network.objectives[0]) if self.best else None

    @property
    def bound(self) -> float | None:
        return self.bounds.get(self.network.objectives[0])

    @property
    def proven(self) -> bool:
        return self.within_gap(self.objective, self.bound) if self.best else self.infeasible

    @property
    def goal_value(self) -> float:
        return self.best.value(self.goal) if self.best else inf

    @property
    def goal_bound(self) -> float:
        return self.bounds.get(self.goal, -inf)

    @property
    def settled(self) -> bool:
        """Whether the goal is within the gap, or there is no schedule."""
        return self.within_gap(self.goal_value, self.goal_bound) if self.best else self.infeasible

    def within_gap(self, value: float | None, bound: float | None) -> bool:
        """Whether the bound proves the value best, to the user's gap."""
        gap = None if value == inf or bound == -inf else relative_gap(value, bound)
        return gap is not None and gap <= self.options.solver.gap + TIE

    @property
    def breaks_tie(self) -> bool:
        return self.goal != self.network.objectives[0]

    def begin_tie_break(self) -> bool:
        """Makes the second objective the goal. False if there is none, or no schedule, or no time."""
        if self.best and not self.over:
            self.goal = self.network.objectives[-1]
        return self.breaks_tie

    def among_ties(self, problem: Problem, objectives: Mapping[Objective, Expr]) -> Problem:
        """In a tie-break, the problem with the first objective kept where it is."""
        if not self.breaks_tie or (best := self.objective) is None:
            return problem
        room = TIE / 2 if self.network.uses_periods else 1e-9  # runs, whose volumes are free, would use up any room
        return problem.capping(objectives[self.network.objectives[0]], best + room * max(1.0, abs(best)))

    def solver_options(self, seconds: float = inf, threads: int | None = None) -> SolverOptions:
        """The user's solver, for at most so many of the seconds that remain."""
        limit = min(seconds, self.remaining)
        solver = self.options.solver
        return replace(solver, time_limit=None if limit == inf else limit, threads=threads or solver.threads)

    def solve(
        self,
        problem: Problem,
        seconds: float = inf,
        *,
        start: Floats | None = None,
        callbacks: SolverCallbacks | None = None,
        **changes: Any,
    ) -> Outcome:
        """One call of the user's solver, on one thread, with some `changes` to its options."""
        if self.over or seconds <= 0:
            return Outcome("limit")
        options = replace(self.solver_options(seconds, threads=1), **changes)
        return solve(problem, options, start=start, callbacks=callbacks or SolverCallbacks(self.stop))

    def add_tangents(self, replayed: Replay) -> bool:
        """Gives the next models tangents at what this schedule lifts. False if they have them all."""
        with self._lock:
            before, self.build = self.build, with_tangents_at(self.build, replayed)
            return self.build is not before

    def solve_adding_tangents(self, solve_once: Callable[[], tuple[Outcome, Replay | None]]) -> Outcome:
        """Solves again for as long as an optimum lifts uncertain demand where the rows have no tangent."""
        while True:
            outcome, replayed = solve_once()
            if outcome.stop != "optimal" or replayed is None or self.settled or not self.add_tangents(replayed):
                return outcome

    def offer(self, schedule: Schedule) -> Replay:
        """Replay a schedule, and keep it if it is valid and the best so far."""
        return self.consider(self.replay(schedule))

    def replay(self, schedule: Schedule) -> Replay:
        began = self.seconds
        replayed = replay(self.network, schedule)
        self.reserve = max(self.reserve / 2, 2 * (self.seconds - began))
        return replayed

    def consider(self, replayed: Replay) -> Replay:
        """As `offer`, for a schedule that has been replayed."""
        with self._lock:
            if self.best is None or self._beats(replayed, self.best):
                self.replace_best(replayed)
        return replayed

    def allows(self, replayed: Replay) -> bool:
        """Whether it is valid, and keeps the pumping that is frozen."""
        frozen, new = self.build.frozen, replayed.schedule
        return replayed.valid and (frozen is None or keeps_pumping(self.network, new, frozen.schedule, frozen.until))

    def replace_best(self, replayed: Replay) -> None:
        """Keep a schedule if it is valid, even at a higher cost."""
        if self.allows(replayed):
            with self._lock:
                self.best = replayed
                self._timings.setdefault("first_schedule", self.seconds)
                self._timings["best_schedule"] = self.seconds
                self.report()

    def raise_bound(self, bound: float) -> None:
        """Take a bound on the goal that holds for every schedule. An infinite one says that there is none."""
        with self._lock:
            if bound == inf:
                self.infeasible = self.best is None
            elif bound > self.goal_bound:
                # Only a tariff can be negative. A solver that is stopped early may not know that yet.
                self.bounds[self.goal] = bound if self._has_rebates and self.goal == "cost" else max(bound, 0.0)
                self.report()

    def expect(self, objective: float) -> None:
        """A solver holds a solution back until it ends. Progress shows its cost; nothing else relies on it."""
        self._expected = min(self._expected, objective)
        self.report()

    def report(self, activity: str | None = None) -> None:
        self._activity = activity or self._activity
        if self._on_progress:
            with self._lock:
                result = self.result()
            best = min(self._expected, inf if result.objective is None else result.objective)
            objective, verified = best if best < inf else None, result if result.replay else None
            self._on_progress(Progress(self.seconds, objective, result.bound, self._activity, verified))

    def result(self) -> Result:
        status: Status
        bound, objective = self.bound, self.objective
        if objective is not None:
            status, bound = "optimal" if self.proven else "feasible", None if bound is None else min(bound, objective)
        else:
            status, bound = ("infeasible", None) if self.infeasible else ("unknown", bound)
        notes, timings = tuple(dict.fromkeys(self.notes)), {**self._timings, "total": self.seconds}
        solver = self.options.solver.command or self.options.solver.name
        return Result(self.network, status, self.best, bound, self.interrupt.is_set(), notes, solver, timings)

    def outdoes(self, challenger: Replay, holder: Replay) -> bool:
        """On the first objective in which they differ."""
        for objective in self.network.objectives:
            new, old = challenger.value(objective), holder.value(objective)
            if abs(new - old) > TIE * max(1.0, abs(old)):
                return new < old
        return False

    def _beats(self, challenger: Replay, holder: Replay) -> bool:
        new, old = (each.runs + len(each.deliveries) for each in (challenger, holder))
        simpler = challenger.runs > 0 and new < old
        return self.outdoes(challenger, holder) or (simpler and not self.outdoes(holder, challenger))


def bound_of(outcome: Outcome) -> float:
    """What a solve has proven of its problem: inf if there is no solution, and -inf if nothing."""
    return inf if outcome.stop == "infeasible" else -inf if outcome.bound is None else outcome.bound
