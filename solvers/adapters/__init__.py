"""One file for each solver in the catalogue. Here is what such a file is given, and what it gives.

For a Python package it has `solve(request, caller) -> Answer`, which runs in a worker process. For a program it has a
`SolverProgram` named after the solver, such as `ScipProgram`. `OPTIONS` holds the solver's names for pnetc's options.
"""

import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from pnetc.compiler.ir import Floats, Problem
from pnetc.solvers import SolverError

# `unbounded` includes "unbounded or infeasible", which is all that some solvers say.
# `unknown` is a solution file that holds no status.
Verdict = Literal["optimal", "infeasible", "unbounded", "limit", "unknown"]

ABSENT_BOUND = 1e19  # solvers write a bound that they lack as 1e20, 1e30, 1e50 or more, with either sign


class OptionNames(NamedTuple):
    """A solver's own name for each option that pnetc sets, or None where it has none."""

    time_limit: str | None = None
    gap: str | None = None
    threads: str | None = None
    seed: str | None = None
    node_limit: str | None = None


@dataclass(frozen=True, slots=True, eq=False)
class SolverRequest:
    """A problem for a solver, with its options. In a model file, the columns are named `c1`, `c2`…"""

    problem: Problem
    start: Floats | None  # NaN where it gives no value
    gap: float
    threads: int
    seed: int
    node_limit: int | None
    raw: Mapping[str, str]

    @property
    def has_integers(self) -> bool:
        return bool(self.problem.integer.any())

    def options(self, names: OptionNames, seconds: float | None, **more: object) -> dict[str, str]:
        """All to be set, by the solver's own names. The raw options come last, and replace the others."""
        ours = [*zip(names, (seconds, self.gap, self.threads, self.seed, self.node_limit), strict=True), *more.items()]
        taken = {name.lower() for name in self.raw}
        kept = {name: str(value) for name, value in ours if name and value is not None and name.lower() not in taken}
        return {**kept, **self.raw}

    def start_values(self) -> dict[str, float]:
        """By the name of each column for which the start has one."""
        start = np.zeros(0) if self.start is None else self.start
        return {f"c{column + 1}": float(start[column]) for column in np.flatnonzero(~np.isnan(start)).tolist()}


@dataclass(frozen=True, slots=True, eq=False)
class Answer:
    """What a solver said. Nothing in it has been checked."""

    verdict: Verdict
    values: Floats | None = None
    bound: float | None = None


class Caller:
    """The process that asked for a solve, as a solver's package sees it from the worker."""

    def __init__(self, folder: Path, deadline: float | None, send: Callable[[str, Any], None]) -> None:
        self.folder = folder  # for scratch files
        self.stopped = False  # it wants the solver to end with what it has
        self.starts: deque[Floats] = deque(maxlen=1)  # a solution that it has found meanwhile
        self._deadline, self._send = deadline, send
        self._bound, self._objective = -inf, inf

    @property
    def seconds(self) -> float | None:
        """The time that is left."""
        return None if self._deadline is None else max(0.001, self._deadline - time.time())

    def report_solution(self, values: Any) -> None:
        self._send("solution", np.array(values))

    def report_objective(self, objective: float) -> None:
        """The solver has a solution, and will give its values only at the end."""
        if objective < self._objective:
            self._objective = objective
            self._send("objective", objective)

    def report_bound(self, bound: float) -> None:
        if self._bound < bound < ABSENT_BOUND:
            self._bound = bound
            self._send("bound", float(bound))


def with_margin(seconds: float | None) -> float | None:
    """The limit for a solver that hands over its solution only after it has stopped."""
    return None if seconds is None else max(0.001, round(seconds - min(0.05 * seconds, 1.0), 3))


def set_options(
    solver: str, options: Mapping[str, str], get: Callable[[str], object], put: Callable[[str, Any], object]
) -> None:
    """Each text becomes a value of the type that `get` gives for its name."""
    for name, value in options.items():
        present = None
        try:
            present = get(name)
            put(name, _typed_like(present, value))
        except Exception:  # each package has its own kinds
            raise rejected_option(solver, name, value, known=present is not None) from None


def _typed_like(present: object, value: str) -> object:
    if isinstance(present, bool):
        return {"true": True, "1": True, "false": False, "0": False}[value.lower()]
    return type(present)(value) if isinstance(present, int | float) else value


def rejected_option(solver: str, name: str, value: str, known: bool) -> SolverError:
    if known:
        return SolverError(f"{solver} does not take {value!r} for its option {name!r}")
    return SolverError(f"{solver} has no option {name!r}")
