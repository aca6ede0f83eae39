"""What the file of each solver provides, and what it is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

from pnetc.compiler.ir import Floats, Problem
from pnetc.solvers.job import SolverError

# `unbounded` includes "unbounded or infeasible", which is all that some solvers say.
# `unknown` is a solution file that holds no status.
Verdict = Literal["optimal", "infeasible", "unbounded", "limit", "unknown"]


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

    def on_stop(self, action: Callable[[], object]) -> None:
        """Have another thread do something as soon as the caller wants the solver to end."""

    def report_solution(self, values: Floats) -> None: ...

    def report_bound(self, bound: float) -> None: ...

    def take_start(self) -> Floats | None:
        """A solution that the caller has found meanwhile, once."""


def rejected_option(solver: str, name: str, value: str, known: bool) -> SolverError:
    if known:
        return SolverError(f"{solver} does not take {value!r} for its option {name!r}")
    return SolverError(f"{solver} has no option {name!r}")
