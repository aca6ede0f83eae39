"""Arrays of linear expressions, whose axes have names.

    enters.sum("product") == moves                      both sides are by period
    level == level.shift(period=1, pad=stock) + net
    holds.at(cell=-1) * Expr.of(prices, "product")

Expressions line up by the names of their axes, in any order. In a sum or a comparison, one operand has all the axes,
and the others are repeated along those that they lack. Only a factor may bring new axes, which go in front.
A plain NumPy array has no names: it stands for the last axes of the expression that it meets.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pnetc.compiler.ir.axis import Axis, AxisError, Flags, Floats, Indices, Names

Operand: TypeAlias = "Expr | ArrayLike"
Key: TypeAlias = int | np.integer[Any] | slice | Sequence[int] | NDArray[Any]

ABSENT = -1  # the column of a term that is not there


class Expr:
    """An array of linear expressions in a model's columns.

    `columns` and `weights` have the shape of `constant` and one more axis, which runs over the terms.
    """

    __slots__ = ("axes", "columns", "constant", "weights")
    __array_ufunc__ = None  # makes `array * expr` call `__rmul__`

    def __init__(self, axes: Names, columns: Indices, weights: Floats, constant: Floats) -> None:
        self.axes, self.columns, self.weights, self.constant = axes, columns, weights, constant

    @staticmethod
    def of(value: ArrayLike, *axes: str) -> "Expr":
        """Numbers, with a name for each of their axes."""
        constant = np.asarray(value, dtype=np.float64)
        shape = (*constant.shape, 0)
        return Expr(_checked(axes, constant.ndim), np.empty(shape, np.int32), np.empty(shape), constant)

    @staticmethod
    def of_columns(columns: Indices, *axes: str) -> "Expr":
        weights, constant = np.broadcast_to(1.0, (*columns.shape, 1)), np.broadcast_to(0.0, columns.shape)
        return Expr(_checked(axes, columns.ndim), columns[..., None], weights, constant)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    def length(self, axis: str) -> int:
        return self.shape[self._position(axis)]

    @property
    def column(self) -> Indices:
        """For an array of plain variables: the column of each, or `ABSENT`."""
        if self.columns.shape[-1] != 1:
            raise ValueError("not an array of plain variables")
        return self.columns[..., 0]

    @property
    def used(self) -> Flags:
        """Which terms have a column and a weight."""
        return np.asarray((self.columns != ABSENT) & (self.weights != 0))

    @property
    def varies(self) -> Flags:
        """Which entries hold a variable."""
        return np.asarray(self.used.any(axis=-1))

    def value(self, values: Floats) -> Floats:
        present = self.columns != ABSENT
        terms = np.zeros(self.columns.shape)
        terms[present] = self.weights[present] * values[self.columns[present]]
        return np.asarray(terms.sum(axis=-1) + self.constant)

    def rename(self, **names: str) -> "Expr":
        """`x.rename(product="ahead")`"""
        axes = list(self.axes)
        for old, new in names.items():
            axes[self._position(old)] = new
        return Expr(_checked(tuple(axes), len(axes)), self.columns, self.weights, self.constant)

    def transpose(self, *axes: str) -> "Expr":
        """With its axes in this order, which only plain arrays see: `value`, `varies`, and operands without names."""
        order = [self._position(axis) for axis in axes]
        terms = (*order, len(order))
        return Expr(axes, self.columns.transpose(terms), self.weights.transpose(terms), self.constant.transpose(order))

    def over(self, *axes: Axis) -> "Expr":
        """With just these axes, in this order. It is repeated along those that it lacks."""
        return fitted(self, tuple(axis.name for axis in axes), tuple(map(len, axes)))

    def at(self, **keys: Key) -> "Expr":
        """`x.at(period=-1, cell=slice(3))`. A single position drops its axis."""
        chosen = self
        for axis, key in keys.items():
            position = chosen._position(axis)
            place = (*(slice(None),) * position, key)
            constant = np.asarray(chosen.constant[place])
            axes = chosen.axes if constant.ndim == len(chosen.axes) else _without(chosen.axes, position)
            chosen = Expr(_checked(axes, constant.ndim), chosen.columns[place], chosen.weights[place], constant)
        return chosen

    def __getitem__(self, key: Key) -> "Expr":
        """`at`, along the first axis."""
        return self.at(**{self.axes[0]: key})

    def sum(self, *axes: str) -> "Expr":
        """Over the named axes, or else over all."""
        rank = len(self.axes)
        summed = tuple(map(self._position, axes) if axes else range(rank))
        kept = [each for each in range(rank) if each not in summed]
        order = (*kept, *summed, rank)
        terms = prod(self.shape[each] for each in summed) * self.columns.shape[-1]
        shape = (*(self.shape[each] for each in kept), terms)
        columns, weights = self.columns.transpose(order).reshape(shape), self.weights.transpose(order).reshape(shape)
        return Expr(tuple(self.axes[each] for each in kept), columns, weights, np.asarray(self.constant.sum(summed)))

    def compact(self) -> "Expr":
        """With only as many terms as its fullest entry uses."""
        unused = ~self.used
        order = np.argsort(unused, kind="stable")[..., : (~unused).sum(axis=-1).max(initial=0)]
        columns, weights = np.take_along_axis(self.columns, order, -1), np.take_along_axis(self.weights, order, -1)
        return Expr(self.axes, columns, weights, self.constant)

    def cumulative(self, axis: str) -> "Expr":
        """Running totals. Their terms grow with the square of the axis's length."""
        so_far = Expr.of(np.tri(self.length(axis)), axis, "earlier")
        return (self.rename(**{axis: "earlier"}) * so_far).sum("earlier").transpose(*self.axes)

    def shift(self, pad: Operand = 0.0, **step: int) -> "Expr":
        """`x.shift(period=1)` has each entry's predecessor, and `period=-1` its successor; or else `pad`."""
        ((axis, by),) = step.items()
        joined = concatenate([pad, self][::by], axis)
        if abs(by) != 1 or joined.length(axis) != self.length(axis) + 1:
            raise AxisError(f"a shift is by one place, and its pad is one entry along {axis!r}")
        return joined.at(**{axis: slice(-1) if by == 1 else slice(1, None)})

    def __add__(self, other: Operand) -> "Expr":
        return total((self, other))

    __radd__ = __add__

    def __neg__(self) -> "Expr":
        return Expr(self.axes, self.columns, -self.weights, np.asarray(-self.constant))

    def __sub__(self, other: Operand) -> "Expr":
        return total((self, -(other if isinstance(other, Expr) else np.asarray(other, dtype=np.float64))))

    def __rsub__(self, other: Operand) -> "Expr":
        return total((-self, other))

    def __mul__(self, factor: Operand) -> "Expr":
        wide = self
        if isinstance(factor, Expr):
            wide, factor = (factor, self) if factor.columns.shape[-1] else (self, factor)
            if factor.columns.shape[-1]:
                raise ValueError("a product of variables is not linear")
            new = {axis: n for axis, n in zip(factor.axes, factor.shape, strict=True) if axis not in wide.axes}
            wide = fitted(wide, (*new, *wide.axes), (*new.values(), *wide.shape))
        factors = numbers(factor, wide.axes, wide.shape)
        constant = np.multiply(wide.constant, factors, out=np.empty(wide.shape))
        return Expr(wide.axes, wide.columns, wide.weights * factors[..., None], constant)

    __rmul__ = __mul__

    def __truediv__(self, divisor: ArrayLike) -> "Expr":
        return self * (1.0 / np.asarray(divisor, dtype=np.float64))

    def __le__(self, other: Operand) -> "Relation":
        return Relation(self - other, "<=")

    def __ge__(self, other: Operand) -> "Relation":
        return Relation(self - other, ">=")

    def __eq__(self, other: Operand) -> "Relation":  # type: ignore[override]
        return Relation(self - other, "==")

    def _position(self, axis: str) -> int:
        if axis not in self.axes:
            raise AxisError(f"no axis {axis!r} among {self.axes}")
        return self.axes.index(axis)


@dataclass(frozen=True, slots=True, eq=False)
class Relation:
    """An expression compared with zero."""

    difference: Expr
    sense: Literal["<=", ">=", "=="]


def fitted(operand: Operand, axes: Names, shape: tuple[int, ...]) -> Expr:
    """An operand with these axes: its own are put in order, and it is repeated along the others."""
    if not isinstance(operand, Expr):
        return Expr.of(spread(numbers(operand, axes, shape), shape), *axes)
    if operand.axes == axes and operand.constant.shape == shape:
        return operand
    terms = (*shape, operand.columns.shape[-1])
    columns, weights = (_lined_up(each, operand, axes, shape) for each in (operand.columns, operand.weights))
    return Expr(axes, spread(columns, terms), spread(weights, terms), spread(numbers(operand, axes, shape), shape))


def numbers(operand: Operand, axes: Names, shape: tuple[int, ...]) -> NDArray[Any]:
    """The constant part of an operand, as a plain array that NumPy can broadcast to these axes."""
    if isinstance(operand, Expr):
        return _lined_up(operand.constant, operand, axes, shape)
    if (plain := np.asarray(operand)).ndim > len(axes):
        raise AxisError(f"a plain array of shape {plain.shape} cannot add axes to {axes}")
    return plain


def spread(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """`np.broadcast_to` takes longer than most work on a small array, so it is skipped where it would do nothing."""
    return array if array.shape == shape else np.broadcast_to(array, shape)


def total(operands: Iterable[Operand]) -> Expr:
    """The sum of arrays; 0 for none."""
    parts = list(operands)
    widest = _widest(parts)
    axes, shape = widest.axes, widest.shape
    constant = np.zeros(shape)
    for part in parts:
        constant += numbers(part, axes, shape)
    varying = [fitted(part, axes, shape) for part in parts if isinstance(part, Expr) and part.columns.shape[-1]]
    if len(varying) < 2:
        only = varying[0] if varying else widest
        return Expr(axes, only.columns, only.weights, constant)
    columns = np.concatenate([part.columns for part in varying], axis=-1)
    return Expr(axes, columns, np.concatenate([part.weights for part in varying], axis=-1), constant)


def concatenate(operands: Sequence[Operand], axis: str) -> Expr:
    """Joins arrays along an axis. One that lacks it, such as a number, is one entry long."""
    widest, parts = _widest(operands), []
    at = widest._position(axis)
    for operand in operands:
        if isinstance(operand, Expr):
            length = operand.length(axis) if axis in operand.axes else 1
        elif np.ndim(operand) == len(widest.axes):
            length = np.shape(operand)[at]
        else:
            operand, length = fitted(operand, _without(widest.axes, at), _without(widest.shape, at)), 1
        parts.append(fitted(operand, widest.axes, (*widest.shape[:at], length, *widest.shape[at + 1 :])))
    return _joined(parts, at, widest.axes)


def stack(operands: Sequence[Operand], axis: str) -> Expr:
    """Joins arrays along a new first axis."""
    widest = _widest(operands)
    parts = [fitted(operand, widest.axes, widest.shape) for operand in operands]
    axes = _checked((axis, *widest.axes), len(widest.axes) + 1)
    return _joined([Expr(axes, each.columns[None], each.weights[None], each.constant[None]) for each in parts], 0, axes)


def scattered(columns: Indices, places: Indices, count: int, *axes: str) -> Expr:
    """An array of `count` sums: each of `columns`, along their first axis, is a term of the one at its place."""
    order, sizes = np.argsort(places, kind="stable"), np.bincount(places, minlength=count)
    layers = np.arange(len(places)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    terms = np.full((count, *columns.shape[1:], sizes.max(initial=0)), ABSENT, np.int32)
    terms[places[order], ..., layers] = columns[order]
    return Expr(_checked(axes, columns.ndim), terms, np.broadcast_to(1.0, terms.shape), np.zeros(terms.shape[:-1]))


def _lined_up(array: NDArray[Any], owner: Expr, axes: Names, shape: tuple[int, ...]) -> NDArray[Any]:
    """One of an expression's arrays with these axes, of which those that it lacks have length 1."""
    if owner.axes == axes and owner.constant.shape == shape:
        return array
    wanted, own = dict(zip(axes, shape, strict=True)), dict(zip(owner.axes, owner.constant.shape, strict=True))
    if not own.items() <= wanted.items():
        raise AxisError(f"the axes {own} do not match {wanted}")
    order = [owner.axes.index(axis) for axis in axes if axis in own] + list(range(len(own), array.ndim))
    return array.transpose(order)[(*(slice(None) if axis in own else None for axis in axes), ...)]


def _widest(operands: Sequence[Operand]) -> Expr:
    """The first with the most axes."""
    return max((each for each in operands if isinstance(each, Expr)), key=lambda each: len(each.axes), default=_ZERO)


def _joined(parts: Sequence[Expr], at: int, axes: Names) -> Expr:
    constant = np.concatenate([part.constant for part in parts], at)
    shape = (*constant.shape, max(part.columns.shape[-1] for part in parts))
    columns, weights = np.full(shape, ABSENT, np.int32), np.zeros(shape)
    offset = 0
    for part in parts:
        place = [slice(size) for size in part.columns.shape]
        place[at] = slice(offset, offset + part.shape[at])
        columns[tuple(place)], weights[tuple(place)] = part.columns, part.weights
        offset += part.shape[at]
    return Expr(axes, columns, weights, constant)


def _without(items: tuple[Any, ...], at: int) -> tuple[Any, ...]:
    return items[:at] + items[at + 1 :]


def _checked(axes: Names, rank: int) -> Names:
    if len(set(axes)) != rank or len(axes) != rank:
        raise AxisError(f"an array of {rank} axes needs as many different names, not {axes}")
    return axes


_ZERO = Expr.of(0.0)
