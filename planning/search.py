"""The state that all strategies share: the clock, the best verified schedule and the best bound."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from math import inf
from threading import Event, RLock
from typing import Literal

from pnetc.compiler.compiled import BuildOptions, Frozen
from pnetc.network.model import Network
from pnetc.planning.stopping import MaxRuntime, StopSignal
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay, Result, Status, relative_gap
from pnetc.solvers import SolverOptions

Strategy = Literal["auto", "direct"]

TIE = 1e-7  # relative: first objectives this close are equal, and the second decides


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True, slots=True)
class PlanOptions:
    """`solver.time_limit` and `solver.threads` cover the whole search."""

    strategy: Strategy = "auto"
    solver: SolverOptions = field(default_factory=lambda: SolverOptions(threads=min(2, usable_cores())))
    build: BuildOptions = field(default_factory=BuildOptions)
    start: Schedule | None = None  # the result is no worse than this one, if it is valid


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


class Budget:
    """The time that one stage of a search has. It leaves enough to replay a last schedule."""

    def __init__(self, search: "Search", limit: MaxRuntime) -> None:
        self._search, self._limit = search, limit
        self.stop = StopSignal(lambda: search.stop.is_set())  # set when the stage should end

    @property
    def remaining(self) -> float:
        search = self._search
        deadline = self._limit.with_schedule if search.best else self._limit.without_schedule
        return max(0.0, min(search.remaining - search.reserve, deadline - search.seconds))

    @property
    def over(self) -> bool:
        return self.stop.is_set() or self.remaining <= 0


class Search:
    """Safe to use from several threads. No schedule gets in without passing the replay."""

    def __init__(
        self,
        network: Network,
        options: PlanOptions,
        on_progress: Callable[[Progress], None] | None = None,
        cancel: Event | None = None,
    ) -> None:
        self.network = network
        self.options = options
        self.best: Replay | None = None
        self.standstill: Replay | None = None  # if it is valid; the result falls back on it
        self.bound: float | None = None  # on the first objective
        self.infeasible = False  # proven
        self.interrupt = StopSignal(cancel.is_set) if cancel else Event()  # set when the user ends the search
        self.notes: list[str] = []
        self.stop: Event = StopSignal(self.interrupt.is_set)  # set when every method should end
        self.budget = Budget(self, MaxRuntime())  # of the present stage
        self.limit = inf if options.solver.time_limit is None else options.solver.time_limit  # seconds
        self.reserve = 0.0  # seconds that it takes to replay and report one last schedule
        self._on_progress = on_progress
        self._activity = "starting"
        self._expected = inf
        self._floor = _least_objective(network)  # a solver that is stopped early may know less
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
    def stage(self, limit: MaxRuntime) -> Iterator[Budget]:
        """Within the block, `budget` is a new one for all threads."""
        outer, self.budget = self.budget, Budget(self, limit)
        try:
            yield self.budget
        finally:
            self.budget = outer

    @property
    def objective(self) -> float | None:
        return self.best.value(self.network.objectives[0]) if self.best else None

    @property
    def proven(self) -> bool:
        """Whether the first objective is settled: within the gap, or without any schedule."""
        return self.within_gap(self.objective, self.bound) if self.best else self.infeasible

    def within_gap(self, value: float | None, bound: float | None) -> bool:
        """Whether the bound proves the value best, to the user's gap."""
        gap = None if value == inf or bound == -inf else relative_gap(value, bound)
        return gap is not None and gap <= self.options.solver.gap + TIE

    def solver_options(self, seconds: float = inf, threads: int | None = None) -> SolverOptions:
        """The user's solver, for at most so many of the seconds that remain."""
        limit = min(seconds, self.remaining)
        solver = self.options.solver
        return replace(solver, time_limit=None if limit == inf else limit, threads=threads or solver.threads)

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

    def replace_best(self, replayed: Replay) -> None:
        """Keep a schedule if it is valid, even at a higher cost."""
        if replayed.valid and _honours(self.network, replayed.schedule, self.options.build.frozen):
            with self._lock:
                self.best = replayed
                self._timings.setdefault("first_schedule", self.seconds)
                self._timings["best_schedule"] = self.seconds
                self.report()

    def raise_bound(self, bound: float | None) -> None:
        """Take a bound that holds for every schedule that the result will speak of."""
        with self._lock:
            if bound is not None and -inf < bound < inf and (self.bound is None or bound > self.bound):
                self.bound = max(bound, self._floor)
                self.report()

    def expect(self, objective: float) -> None:
        """A solver holds a solution back until it ends. Progress shows its cost; nothing else relies on it."""
        self._expected = min(self._expected, objective)
        self.report()

    def report(self, activity: str | None = None) -> None:
        self._activity = activity or self._activity
        if self._on_progress:
            best = min(self._expected, inf if self.objective is None else self.objective)
            with self._lock:
                result = self.result()
            shown = best if best < inf else None
            self._on_progress(
                Progress(self.seconds, shown, result.bound, self._activity, result if result.replay else None)
            )

    def result(self) -> Result:
        status: Status
        if self.best:
            status = "optimal" if self.proven else "feasible"
        else:
            status = "infeasible" if self.infeasible else "unknown"
        solver = self.options.solver
        return Result(
            self.network,
            status,
            self.best,
            None if status == "infeasible" else self._honest_bound(),
            self.interrupt.is_set(),
            tuple(dict.fromkeys(self.notes)),
            solver.command or solver.name,
            {**self._timings, "total": self.seconds},
        )

    def _honest_bound(self) -> float | None:
        objective = self.objective
        return self.bound if self.bound is None or objective is None else min(self.bound, objective)

    def outdoes(self, challenger: Replay, holder: Replay) -> bool:
        """On the first objective in which they differ."""
        for objective in self.network.objectives:
            new, old = challenger.value(objective), holder.value(objective)
            if abs(new - old) > TIE * max(1.0, abs(old)):
                return new < old
        return False

    def _beats(self, challenger: Replay, holder: Replay) -> bool:
        simpler = challenger.runs > 0 and _valve_moves(challenger) < _valve_moves(holder)
        return self.outdoes(challenger, holder) or (simpler and not self.outdoes(holder, challenger))


def _least_objective(network: Network) -> float:
    """Only a tariff can be negative."""
    rebates = any(tariff.pumping < 0 for pipe in network.pipes.values() for tariff in pipe.tariffs)
    return -inf if rebates and network.objectives[0] == "cost" else 0.0


def _valve_moves(replayed: Replay) -> int:
    return replayed.runs + len(replayed.deliveries)


def _honours(network: Network, schedule: Schedule, frozen: Frozen | None) -> bool:
    return frozen is None or keeps_pumping(network, schedule, frozen.schedule, frozen.until)
