"""Solvers, each in a child process. Here is what a caller of `solve.solve` passes and gets."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from threading import Event
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:  # commands that solve nothing pass through this file, and must not wait for NumPy
    from pnetc.compiler.ir import Floats

# Why a solver stopped, which says nothing of what it found. `optimal` means within the gap asked for.
Stop = Literal["optimal", "infeasible", "limit", "interrupted"]


class SolverError(Exception):
    """The solver is missing or failed."""


@dataclass(frozen=True, slots=True)
class SolverOptions:
    """Which solver to use, and its limits."""

    name: str = "highs"
    command: str | None = None  # `prog {model} {solution}`; replaces `name`
    time_limit: float | None = None  # wall seconds, enforced even if the solver ignores it
    gap: float = 1e-4
    threads: int = 1
    seed: int = 0
    node_limit: int | None = None  # a hint, for the solvers that take it
    raw: Mapping[str, str] = field(default_factory=dict)  # passed on as they are, and last
    # Raw options by solver name that a strategy suggests. Other solvers never see them, and `raw` beats them.
    tuning: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class SolverCallbacks:
    """How a caller follows and steers a running solver. The callbacks run in the thread that called `solve`."""

    stop: Event = field(default_factory=Event)  # once set, the solver ends promptly with what it has
    on_solution: Callable[[Floats], None] | None = None  # each better solution, from the solvers that report them
    on_bound: Callable[[float], None] | None = None
    better_start: Callable[[], Floats | None] | None = None  # polled for a full solution to hand in mid-run
    # For display only: the cost of each better solution of a solver that keeps the values until it ends (CBC).
    on_objective: Callable[[float], None] | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Outcome:
    """How a solve ended. `values` is a solution that was checked against the rows, with whole integers, or None."""

    stop: Stop
    values: Floats | None = None
    objective: float | None = None
    bound: float | None = None
