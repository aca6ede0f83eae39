"""One solve as its caller sees it: the clock, the best checked solution and the best bound."""

import time
from math import inf

from pnetc.compiler.ir import Floats, Problem
from pnetc.solvers import SolverCallbacks
from pnetc.solvers.adapters import ABSENT_BOUND
from pnetc.solvers.feasibility import SolutionFault, check

POLL_SECONDS = 0.02


class SolveState:
    """One solve in progress, in the process that asked for it."""

    def __init__(self, problem: Problem, time_limit: float | None, callbacks: SolverCallbacks) -> None:
        self.problem = problem
        self.callbacks = callbacks
        self.values: Floats | None = None
        self.objective = inf
        self.bound: float | None = None
        self.interrupt: KeyboardInterrupt | None = None  # held back until the solver has handed over its best
        self._began = time.monotonic()
        self._time_limit = None if time_limit == inf else time_limit

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float | None:
        return None if self._time_limit is None else max(0.0, self._time_limit - self.seconds)

    @property
    def interrupted(self) -> bool:
        return self.interrupt is not None or self.callbacks.stop.is_set()

    @property
    def over(self) -> bool:
        return self.interrupted or self.remaining == 0

    def hold(self, interrupt: KeyboardInterrupt) -> None:
        """The first Ctrl-C asks the solver to stop; the second does not wait for it."""
        if self.interrupt:
            raise interrupt
        self.interrupt = interrupt

    def offer(self, values: Floats, *, announce: bool = True) -> SolutionFault | None:
        """Keep a solution if it holds and is the best so far."""
        checked = check(self.problem, values)
        if isinstance(checked, SolutionFault):
            return checked
        objective = self.problem.objective(checked)
        if objective < self.objective - 1e-12 * abs(objective):
            self.values, self.objective = checked, objective
            if announce and self.callbacks.on_solution:
                self.callbacks.on_solution(checked)
        return None

    def raise_bound(self, bound: float | None) -> None:
        if bound is None or not abs(bound) < ABSENT_BOUND:
            return
        bound = min(bound, self.objective)
        if self.bound is None or bound > self.bound:
            self.bound = bound
            if self.callbacks.on_bound:
                self.callbacks.on_bound(bound)
