"""Arrays of linear expressions, which index and broadcast like NumPy arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]
Flags: TypeAlias = NDArray[np.bool_]
Operand: TypeAlias = "Expr | ArrayLike"

ABSENT = -1  # the column of a term that is not there


class Expr:
    """`columns` and `weights` have the shape of `constant` and one more axis, which runs over the terms."""

    __slots__ = ("columns", "constant", "weights")
    __array_ufunc__ = None  # makes `array * expr` call `__rmul__`

    def __init__(self, columns: Indices, weights: Floats, constant: Floats) -> None:
        self.columns, self.weights, self.constant = columns, weights, constant

    @staticmethod
    def of(value: Operand) -> "Expr":
        if isinstance(value, Expr):
            return value
        constant = np.asarray(value, dtype=np.float64)
        return Expr(np.empty((*constant.shape, 0), np.int32), np.empty((*constant.shape, 0)), constant)

    @staticmethod
    def of_columns(columns: Indices) -> "Expr":
        return Expr(columns[..., None], np.broadcast_to(1.0, (*columns.shape, 1)), np.broadcast_to(0.0, columns.shape))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    @property
    def column(self) -> Indices:
        """For an array of plain variables: the column of each, or `ABSENT`."""
        if self.columns.shape[-1] != 1:
            raise ValueError("not an array of plain variables")
        return self.columns[..., 0]

    @property
    def varies(self) -> Flags:
        """Which entries hold a variable."""
        return np.asarray(((self.columns != ABSENT) & (self.weights != 0)).any(axis=-1))

    def value(self, values: Floats) -> Floats:
        present = self.columns != ABSENT
        terms = np.zeros(self.columns.shape)
        terms[present] = self.weights[present] * values[self.columns[present]]
        return np.asarray(terms.sum(axis=-1) + self.constant)

    def broadcast(self, shape: tuple[int, ...]) -> "Expr":
        if shape == self.shape:
            return self
        full = (*shape, self.columns.shape[-1])
        return Expr(
            np.broadcast_to(self.columns, full),
            np.broadcast_to(self.weights, full),
            np.broadcast_to(self.constant, shape),
        )

    def __getitem__(self, key: Any) -> "Expr":
        terms = (*(key if isinstance(key, tuple) else (key,)), slice(None))
        return Expr(self.columns[terms], self.weights[terms], np.asarray(self.constant[key]))

    def transpose(self, *axes: int) -> "Expr":
        terms = (*axes, len(axes))
        return Expr(self.columns.transpose(terms), self.weights.transpose(terms), self.constant.transpose(axes))

    def sum(self, axis: int | tuple[int, ...] | None = None) -> "Expr":
        rank = len(self.shape)
        chosen = range(rank) if axis is None else (axis,) if isinstance(axis, int) else axis
        summed = tuple(each % rank for each in chosen)
        kept = [each for each in range(rank) if each not in summed]
        order = (*kept, *summed, rank)
        terms = prod(self.shape[each] for each in summed) * self.columns.shape[-1]
        shape = (*(self.shape[each] for each in kept), terms)
        return Expr(
            self.columns.transpose(order).reshape(shape),
            self.weights.transpose(order).reshape(shape),
            np.asarray(self.constant.sum(axis=summed)),
        )

    def compact(self) -> "Expr":
        """With only as many terms as its fullest entry uses."""
        unused = (self.columns == ABSENT) | (self.weights == 0)
        order = np.argsort(unused, kind="stable")[..., : (~unused).sum(axis=-1).max(initial=0)]
        return Expr(
            np.take_along_axis(self.columns, order, -1), np.take_along_axis(self.weights, order, -1), self.constant
        )

    def cumulative(self) -> "Expr":
        """Running totals along the last axis. Their terms grow with the square of its length."""
        return (self[..., None, :] * np.tri(self.shape[-1])).sum(-1)

    def previous(self, first: Operand = 0.0, axis: int = -1) -> "Expr":
        """Each entry's predecessor along an axis. `first`, which lacks that axis, precedes entry 0."""
        axis %= len(self.shape)
        before = (slice(None),) * axis
        head = Expr.of(first).broadcast(self.shape[:axis] + self.shape[axis + 1 :])[(*before, None)]
        return concatenate([head, self], axis)[(*before, slice(-1))]

    def __add__(self, other: Operand) -> "Expr":
        return total((self, other))

    __radd__ = __add__

    def __neg__(self) -> "Expr":
        return self * -1.0

    def __sub__(self, other: Operand) -> "Expr":
        return total((self, -Expr.of(other)))

    def __rsub__(self, other: Operand) -> "Expr":
        return total((-self, other))

    def __mul__(self, factor: ArrayLike) -> "Expr":
        factors = np.asarray(factor, dtype=np.float64)
        weights = self.weights * factors[..., None]
        return Expr(np.broadcast_to(self.columns, weights.shape), weights, np.asarray(self.constant * factors))

    __rmul__ = __mul__

    def __truediv__(self, divisor: ArrayLike) -> "Expr":
        return self * (1.0 / np.asarray(divisor, dtype=np.float64))

    def __le__(self, other: Operand) -> "Relation":
        return Relation(self - other, "<=")

    def __ge__(self, other: Operand) -> "Relation":
        return Relation(self - other, ">=")

    def __eq__(self, other: Operand) -> "Relation":  # type: ignore[override]
        return Relation(self - other, "==")


@dataclass(frozen=True, slots=True, eq=False)
class Relation:
    """An expression compared with zero."""

    difference: Expr
    sense: Literal["<=", ">=", "=="]


def total(operands: Iterable[Operand]) -> Expr:
    """The sum of arrays that broadcast together; 0 for none."""
    parts = [Expr.of(operand) for operand in operands] or [Expr.of(0.0)]
    shape = np.broadcast_shapes(*{part.shape for part in parts})
    parts = [part.broadcast(shape) for part in parts]
    return Expr(
        np.concatenate([part.columns for part in parts], axis=-1),
        np.concatenate([part.weights for part in parts], axis=-1),
        np.asarray(sum(part.constant for part in parts)),
    )


def concatenate(operands: Sequence[Operand], axis: int = 0) -> Expr:
    parts = [Expr.of(operand) for operand in operands]
    axis %= len(parts[0].shape)
    constant = np.concatenate([part.constant for part in parts], axis)
    shape = (*constant.shape, max(part.columns.shape[-1] for part in parts))
    columns, weights = np.full(shape, ABSENT, np.int32), np.zeros(shape)
    offset = 0
    for part in parts:
        place = [slice(size) for size in part.columns.shape]
        place[axis] = slice(offset, offset + part.shape[axis])
        columns[tuple(place)], weights[tuple(place)] = part.columns, part.weights
        offset += part.shape[axis]
    return Expr(columns, weights, constant)


def scattered(columns: Indices, places: Indices, count: int) -> Expr:
    """An array of `count` sums: each of `columns`, along their first axis, is a term of the one at its place."""
    order, sizes = np.argsort(places, kind="stable"), np.bincount(places, minlength=count)
    layers = np.arange(len(places)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    terms = np.full((count, *columns.shape[1:], sizes.max(initial=0)), ABSENT, np.int32)
    terms[places[order], ..., layers] = columns[order]
    return Expr(terms, np.broadcast_to(1.0, terms.shape), np.zeros(terms.shape[:-1]))


def stack(operands: Sequence[Operand], axis: int = 0) -> Expr:
    parts = [Expr.of(operand) for operand in operands]
    shape = np.broadcast_shapes(*{part.shape for part in parts})
    axis %= len(shape) + 1
    return concatenate([part.broadcast(shape)[(*(slice(None),) * axis, None)] for part in parts], axis)
