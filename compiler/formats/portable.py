"""A problem recast so that every reader takes it in the same way."""

from dataclasses import dataclass, replace

import numpy as np

from pnetc.compiler.formats.names import CONSTANT, ModelNames
from pnetc.compiler.formats.text import Texts, numbered_texts
from pnetc.compiler.ir import Flags, Floats, Indices, Problem

_NEARLY_WHOLE = 1e-6
_NEGLIGIBLE = 1e-9
_NO_LIMIT = 1e30


@dataclass(frozen=True, slots=True, eq=False)
class Portable:
    """A named problem that any reader takes: no empty matrix, offset or crossed bounds. What was added comes last."""

    problem: Problem
    columns: Texts
    rows: Texts

    @property
    def sides(self) -> Floats:
        """The right-hand side of each row."""
        problem = self.problem
        return np.where(problem.row_lower > -np.inf, problem.row_lower, np.minimum(problem.row_upper, _NO_LIMIT))

    @property
    def binary(self) -> Flags:
        return np.asarray(self.problem.integer & (self.problem.lower == 0) & (self.problem.upper == 1))

    @property
    def senses(self) -> Indices:
        """0 for a row that is at most its side, 1 for an equation, 2 for at least."""
        problem = self.problem
        return np.where(problem.row_lower == problem.row_upper, 1, 2 * (problem.row_lower > -np.inf)).astype(np.int32)


def portable(problem: Problem, names: ModelNames) -> Portable:
    if not is_finite(problem):
        raise ValueError("the model holds a number that is not finite")
    lower, upper = whole_bounds(problem)
    problem = replace(problem, lower=lower, upper=upper)
    columns = names.columns
    if has_constant_column(problem):
        problem, columns = with_constant_column(problem), np.append(columns, CONSTANT)
    # Readers take a lower bound above the upper for a syntax error, or move it; as a row it is just infeasible.
    if len(crossed := np.flatnonzero(problem.lower > problem.upper).astype(np.int32)):
        problem = replace(_capped(problem, crossed), upper=np.maximum(problem.lower, problem.upper))
    # GLPK refuses an LP file without a row, and CBC crashes on an empty matrix. The last column is the constant.
    if not len(problem.entry_column):
        problem = _capped(problem, np.array([problem.column_count - 1], np.int32))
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
    return problem.offset != 0 or not len(problem.entry_column)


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


def without_empty_rows(problem: Problem, column: int, weight: float) -> Problem:
    """The LP format has no way to write a row without entries, so each gets this one. Its sides stay as they are."""
    lengths = np.diff(problem.row_start)
    places = problem.row_start[:-1][lengths == 0]
    if not len(places):
        return problem
    return replace(
        problem,
        row_start=np.concatenate([[0], np.cumsum(np.maximum(lengths, 1))]).astype(np.int32),
        entry_column=np.insert(problem.entry_column, places, column),
        entry_weight=np.insert(problem.entry_weight, places, weight),
    )


def _capped(problem: Problem, columns: Indices) -> Problem:
    """With a row for the upper bound of each of these columns."""
    return problem.with_rows(columns, np.ones(len(columns)), np.ones_like(columns), problem.upper[columns])
