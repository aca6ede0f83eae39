"""A problem recast so that every reader takes it in the same way."""

from dataclasses import dataclass, replace

import numpy as np

from pnetc.compiler.formats.names import CONSTANT, Names
from pnetc.compiler.formats.text import Texts, numbered_texts
from pnetc.compiler.ir import Floats, Indices, Problem

_NEARLY_WHOLE = 1e-6
_NEGLIGIBLE = 1e-9
_NO_LIMIT = 1e30


@dataclass(frozen=True, slots=True, eq=False)
class Portable:
    """A problem with a column, a row, no offset and no crossed bounds. What was added comes last."""

    problem: Problem
    columns: Texts
    rows: Texts

    @property
    def sides(self) -> Floats:
        """The right-hand side of each row."""
        problem = self.problem
        return np.where(problem.row_lower > -np.inf, problem.row_lower, np.minimum(problem.row_upper, _NO_LIMIT))

    @property
    def senses(self) -> Indices:
        """0 for a row that is at most its side, 1 for an equation, 2 for at least."""
        problem = self.problem
        return 2 * (problem.row_lower > -np.inf).astype(np.int32) - (problem.row_lower == problem.row_upper)


def portable(problem: Problem, names: Names) -> Portable:
    if not is_finite(problem):
        raise ValueError("the model holds a number that is not finite")
    lower, upper = whole_bounds(problem)
    problem = replace(problem, lower=lower, upper=upper)
    columns = names.columns
    if has_constant_column(problem):
        problem, columns = with_constant_column(problem), np.append(columns, CONSTANT)
    problem = _with_a_row(_uncrossed(problem))
    added = problem.row_count - len(names.rows)
    return Portable(problem, columns, np.append(names.rows, numbered_texts(b"a", added)) if added else names.rows)


def is_finite(problem: Problem) -> bool:
    """Whether every number is one that a solver can take. Only bounds and sides may be infinite."""
    weights = np.isfinite(problem.cost).all() and np.isfinite(problem.entry_weight).all()
    lower = (problem.lower < np.inf).all() and (problem.row_lower < np.inf).all()
    upper = (problem.upper > -np.inf).all() and (problem.row_upper > -np.inf).all()
    return bool(weights and lower and upper and np.isfinite(problem.offset))


def whole_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """The column bounds, with those of integers rounded inward. GLPK refuses any others."""
    lower = np.where(problem.integer, np.ceil(problem.lower - _NEARLY_WHOLE), problem.lower)
    upper = np.where(problem.integer, np.floor(problem.upper + _NEARLY_WHOLE), problem.upper)
    return lower + 0.0, upper + 0.0


def has_impossible_row(problem: Problem) -> bool:
    """Whether a row without variables excludes zero."""
    empty = np.diff(problem.row_start) == 0
    return bool((empty & ((problem.row_lower > _NEGLIGIBLE) | (problem.row_upper < -_NEGLIGIBLE))).any())


def has_constant_column(problem: Problem) -> bool:
    return problem.offset != 0 or problem.column_count == 0


def with_constant_column(problem: Problem) -> Problem:
    """The offset as the cost of a column fixed at 1. Readers lose any other kind of constant, or flip its sign."""
    return replace(
        problem,
        cost=np.append(problem.cost, problem.offset),
        offset=0.0,
        lower=np.append(problem.lower, 1.0),
        upper=np.append(problem.upper, 1.0),
        integer=np.append(problem.integer, False),
    )


def _uncrossed(problem: Problem) -> Problem:
    """Readers take a lower bound above the upper for a syntax error, or move it; as a row it is just infeasible."""
    crossed = np.flatnonzero(problem.lower > problem.upper).astype(np.int32)
    if not len(crossed):
        return problem
    return replace(
        problem,
        upper=np.maximum(problem.lower, problem.upper),
        row_lower=np.append(problem.row_lower, np.full(len(crossed), -np.inf)),
        row_upper=np.append(problem.row_upper, problem.upper[crossed]),
        row_start=np.append(problem.row_start, problem.row_start[-1] + 1 + np.arange(len(crossed), dtype=np.int32)),
        entry_column=np.append(problem.entry_column, crossed),
        entry_weight=np.append(problem.entry_weight, np.ones(len(crossed))),
    )


def _with_a_row(problem: Problem) -> Problem:
    """GLPK refuses an LP file without one."""
    if problem.row_count:
        return problem
    return replace(problem, row_lower=np.full(1, -np.inf), row_upper=np.ones(1), row_start=np.zeros(2, np.int32))
