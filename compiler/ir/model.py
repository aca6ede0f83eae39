"""Variables and rows in named families, stored as blocks of arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, TypeAlias

import numpy as np

from pnetc.compiler.ir.axis import Axis, AxisError, Flags, Floats, Indices, Names
from pnetc.compiler.ir.expression import ABSENT, Expr, Operand, Relation, fitted, numbers, spread, total
from pnetc.compiler.ir.problem import Problem
from pnetc.network.deadline import check_time

# A plain name adds to the label of every member of a block; an `Axis` is one of the block's axes.
Index: TypeAlias = Sequence[Sequence[str]]
# A "volume" is in the model's own unit, and "packs" are those of a member's pipe. No one unit fits what is "mixed".
FamilyUnit: TypeAlias = Literal["number", "volume", "m3", "packs", "hours", "money", "mixed"]

_NEGLIGIBLE = 1e-9  # by which a row without variables may miss its side


@dataclass(frozen=True, slots=True)
class Family:
    """Variables or rows of one kind.

    `name` is a lower-case ASCII word that starts each member's name; `sentence` says what a member means.
    Variables other than `binaries` must state their `unit`. Rows need not: `units.py` works it out.
    """

    name: str
    sentence: str
    unit: FamilyUnit | None = None


@dataclass(frozen=True, slots=True, eq=False)
class FamilyBlock:
    """Consecutive columns or rows of one family, from `first` on, in the order of `present`'s true entries."""

    family: Family
    index: Index
    present: Flags
    first: int
    count: int


class Model:
    """A MILP as it is being written: its variables and rows by family, and its cost.

    Bounds and `where` are plain arrays, or constant expressions if their axes need names. Adding variables or rows
    raises `OutOfTime` once the time is up.
    """

    def __init__(self, volume_unit: float | None = None) -> None:
        self.volume_unit = volume_unit  # in m3
        self.column_blocks: list[FamilyBlock] = []
        self.row_blocks: list[FamilyBlock] = []
        self.column_count = 0
        self.row_count = 0
        reals, integers = np.empty(0), np.empty(0, np.int32)
        self._columns = [(reals, reals, np.empty(0, np.bool_))]  # lower, upper, integer
        self._rows = [(reals, reals, integers, integers, reals)]  # lower, upper, lengths, columns, weights
        self._costs: list[Expr] = []

    def variables(
        self,
        family: Family,
        index: Index,
        *,
        lower: Operand = 0.0,
        upper: Operand = np.inf,
        integer: Operand = False,
        where: Operand = True,
    ) -> Expr:
        """An array of variables. Where `where` is false there is no column, and the entry is 0."""
        check_time()
        axes, shape = _axes(index)
        present = spread(numbers(where, axes, shape).astype(np.bool_, copy=False), shape)
        first, count = self.column_count, int(np.count_nonzero(present))
        columns = np.full(shape, ABSENT, np.int32)
        columns[present] = np.arange(first, first + count, dtype=np.int32)
        if count:
            self.column_blocks.append(FamilyBlock(family, index, present, first, count))
            self.column_count += count
            low, high, whole = (np.full(shape, numbers(each, axes, shape))[present] for each in (lower, upper, integer))
            self._columns.append((low, high, whole.astype(np.bool_, copy=False)))
        return Expr.of_columns(columns, *axes)

    def variables_in_turn(self, parts: Sequence[tuple[Family, Index]], upper: Floats) -> Expr:
        """Many small arrays of variables, as one flat array. That is far quicker than a call for each."""
        first, everywhere = self.column_count, cache(lambda shape: np.ones(shape, np.bool_))
        for family, index in parts:
            check_time()
            present = everywhere(tuple(len(axis) for axis in index if not isinstance(axis, str)))
            if present.size:
                self.column_blocks.append(FamilyBlock(family, index, present, self.column_count, present.size))
                self.column_count += present.size
        self._columns.append((np.zeros(len(upper)), upper, np.zeros(len(upper), np.bool_)))
        return Expr.of_columns(np.arange(first, self.column_count, dtype=np.int32), "column")

    def binaries(self, family: Family, index: Index, *, where: Operand = True) -> Expr:
        return self.variables(replace(family, unit="number"), index, upper=1.0, integer=True, where=where)

    def require(self, family: Family, index: Index, relation: Relation, *, where: Operand = True) -> None:
        """An array of rows. One that cannot fail is left out; an impossible one stays, even with no variable."""
        check_time()
        (axes, shape), difference = _axes(index), relation.difference
        # A sum of nothing has no axes, and fits any index.
        if set(difference.axes) != set(axes) and (difference.axes or difference.columns.size):
            raise AxisError(f"the rows of `{family.name}` have the axes {difference.axes}, but their index has {axes}")
        difference = fitted(difference, axes, shape)
        side = -difference.constant + 0.0
        lower = np.full(shape, -np.inf if relation.sense == "<=" else side)
        upper = np.full(shape, np.inf if relation.sense == ">=" else side)
        used = difference.used
        can_fail = used.any(axis=-1) | (lower > _NEGLIGIBLE) | (upper < -_NEGLIGIBLE)
        present = np.asarray(can_fail & ((lower > -np.inf) | (upper < np.inf)))
        np.logical_and(present, numbers(where, axes, shape), out=present)
        if not (count := int(np.count_nonzero(present))):
            return
        used &= present[..., None]
        lengths = np.asarray(used.sum(axis=-1, dtype=np.int32))[present]
        entries = _merge_repeats(lengths, difference.columns[used], difference.weights[used])
        self.row_blocks.append(FamilyBlock(family, index, present, self.row_count, count))
        self.row_count += count
        self._rows.append((lower[present], upper[present], *entries))

    def charge(self, cost: Expr) -> None:
        """Add every entry of an array to the cost."""
        flat = cost.sum()
        used = flat.used
        self._costs.append(Expr((), flat.columns[used], flat.weights[used], flat.constant))

    @property
    def cost(self) -> Expr:
        return total(self._costs)

    def problem(self, objective: Expr | None = None) -> Problem:
        """The model as arrays. It minimises the cost, unless another objective is given."""
        lower, upper, integer = map(np.concatenate, zip(*self._columns, strict=True))
        row_lower, row_upper, lengths, columns, weights = map(np.concatenate, zip(*self._rows, strict=True))
        starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
        free = Problem(np.zeros(len(lower)), 0.0, lower, upper, integer, row_lower, row_upper, starts, columns, weights)
        return free.minimizing(self.cost if objective is None else objective)


def _axes(index: Index) -> tuple[Names, tuple[int, ...]]:
    """Their names and lengths."""
    axes = [part for part in index if isinstance(part, Axis)]
    if len(axes) != sum(not isinstance(part, str) for part in index):
        raise AxisError("each part of an index is a label or an `Axis`")
    return tuple(axis.name for axis in axes), tuple(map(len, axes))


def _merge_repeats(lengths: Indices, columns: Indices, weights: Floats) -> tuple[Indices, Indices, Floats]:
    """Add up the weights of a column that a row names twice, which solvers reject."""
    rows = np.repeat(np.arange(len(lengths), dtype=np.int64), lengths)
    keys = rows << 32 | columns
    ordered = np.sort(keys)
    if not (ordered[1:] == ordered[:-1]).any():
        return lengths, columns, weights
    keys, position = np.unique(keys, return_inverse=True)
    merged = np.bincount(position, weights).astype(np.float64)
    kept = np.abs(merged) > 1e-12 * np.bincount(position, np.abs(weights))
    lengths = np.bincount(keys[kept] >> 32, minlength=len(lengths)).astype(np.int32)
    return lengths, (keys[kept] & 0xFFFFFFFF).astype(np.int32), merged[kept]
