"""A model as the bare arrays that solvers and writers take."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pnetc.compiler.ir.axis import Flags, Floats, Indices
from pnetc.compiler.ir.expression import ABSENT, Expr


@dataclass(frozen=True, slots=True, eq=False)
class Problem:
    """A MILP as arrays: minimise `cost @ x + offset`. Row i has the entries `row_start[i]:row_start[i + 1]`.

    A row names no column twice and holds no zero. It is an equation or has one finite side, and may be empty.
    """

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Flags
    row_lower: Floats
    row_upper: Floats
    row_start: Indices
    entry_column: Indices
    entry_weight: Floats

    @property
    def column_count(self) -> int:
        return len(self.cost)

    @property
    def row_count(self) -> int:
        return len(self.row_lower)

    @property
    def entry_row(self) -> Indices:
        return np.repeat(np.arange(self.row_count, dtype=np.int32), np.diff(self.row_start))

    def objective(self, values: Floats) -> float:
        return float(self.cost @ values) + self.offset

    def activities(self, values: Floats) -> Floats:
        terms = self.entry_weight * values[self.entry_column]
        return np.bincount(self.entry_row, terms, self.row_count).astype(np.float64)

    def minimizing(self, objective: Expr) -> "Problem":
        return replace(self, cost=_dense(objective, self.column_count), offset=float(objective.constant.sum()))

    def relaxed(self) -> "Problem":
        return replace(self, integer=np.zeros_like(self.integer))

    def fixing(self, values: Floats) -> "Problem":
        """The same problem with each column fixed at its value, except where that is NaN."""
        return replace(self, lower=np.fmax(self.lower, values), upper=np.fmin(self.upper, values))

    def capping(self, expression: Expr, most: float) -> "Problem":
        """The same problem with one more row: the sum of `expression` is at most `most`."""
        weights = _dense(expression, self.column_count)
        columns = np.flatnonzero(weights).astype(np.int32)
        return self.with_rows(columns, weights[columns], [len(columns)], [most - float(expression.constant.sum())])

    def with_rows(self, columns: Indices, weights: Floats, lengths: ArrayLike, most: ArrayLike) -> "Problem":
        """The same problem with more rows, each of so many entries and with an upper side."""
        return replace(
            self,
            row_lower=np.append(self.row_lower, np.full(np.shape(most), -np.inf)),
            row_upper=np.append(self.row_upper, most),
            row_start=np.append(self.row_start, self.row_start[-1] + np.cumsum(lengths)).astype(np.int32),
            entry_column=np.append(self.entry_column, columns),
            entry_weight=np.append(self.entry_weight, weights),
        )


def _dense(expression: Expr, column_count: int) -> Floats:
    """The weight of each column in the sum of all the entries of an expression."""
    present = expression.columns != ABSENT
    return np.bincount(expression.columns[present], expression.weights[present], column_count).astype(np.float64)
