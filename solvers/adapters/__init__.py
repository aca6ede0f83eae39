"""What the file of each solver provides, and what it is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

from pnetc.compiler.ir import Floats, Problem
from pnetc.solvers import SolverError

# `unbounded` includes "unbounded or infeasible", which is all that some solvers say.
# `unknown` is a solution file that holds no status.
Verdict = Literal["optimal", "infeasible", "unbounded", "limit", "unknown"]

ABSENT_BOUND = 1e19  # solvers write a bound that they lack as 1e20, 1e30, 1e50 or more, with either sign


@dataclass(frozen=True, slots=True, eq=False)
class Job:
    problem: Problem
    start: Floats | None  # NaN where it gives no value
    gap: float
    threads: int
    seed: int
    node_limit: int | None
    raw: Mapping[str, str]


@dataclass(frozen=True, slots=True, eq=False)
class Answer:
    """What a solver said. Nothing in it has been checked."""

    verdict: Verdict
    values: Floats | None = None
    bound: float | None = None


class Link(Protocol):
    """The line from a solver's Python package, in a worker process, to the caller of `solve`."""

    folder: Path  # for scratch files

    @property
    def seconds(self) -> float | None:
        """The time that is left."""

    @property
    def stopped(self) -> bool: ...

    def report_solution(self, values: Floats) -> None: ...

    def report_objective(self, objective: float) -> None:
        """The solver has a solution, and will give its values only at the end."""

    def report_bound(self, bound: float) -> None: ...

    def take_start(self) -> Floats | None:
        """A solution that the caller has found meanwhile, once."""


def early(seconds: float | None) -> float | None:
    """The limit for a solver that hands over its solution only after it has stopped."""
    return None if seconds is None else max(0.001, round(seconds - min(0.05 * seconds, 1.0), 3))


def typed_like(present: object, value: str) -> bool | int | float | str:
    """An option's text as the type of its present value. Raises ValueError if it is not of that type."""
    if isinstance(present, bool):
        if value.lower() not in ("true", "false", "1", "0"):
            raise ValueError(value)
        return value.lower() in ("true", "1")
    if isinstance(present, int):
        return int(value)
    return float(value) if isinstance(present, float) else value


def rejected_option(solver: str, name: str, value: str, known: bool) -> SolverError:
    if known:
        return SolverError(f"{solver} does not take {value!r} for its option {name!r}")
    return SolverError(f"{solver} has no option {name!r}")
