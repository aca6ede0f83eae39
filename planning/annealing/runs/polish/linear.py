"""A linear program about a known point: each quantity has its present value, and its slope in each variable."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import inf

import numpy as np

from pnetc.compiler.ir import Floats, Problem
from pnetc.network.deadline import check_time

_FLAT = 1e-10  # a slope that is only rounding


@dataclass(slots=True, eq=False)
class Linear:
    """A quantity in the LP: its present value and its slopes. A product of two is right to the first order."""

    value: float
    slopes: Mapping[int, float] = field(default_factory=dict)

    def plus(self, other: "Linear", times: float) -> "Linear":
        slopes = dict(self.slopes)
        for column, slope in other.slopes.items():
            slopes[column] = slopes.get(column, 0.0) + times * slope
        return Linear(self.value + times * other.value, slopes)

    def __add__(self, other: "Linear | float") -> "Linear":
        return self.plus(other, 1.0) if isinstance(other, Linear) else Linear(self.value + other, self.slopes)

    def __sub__(self, other: "Linear | float") -> "Linear":
        return self.plus(other, -1.0) if isinstance(other, Linear) else Linear(self.value - other, self.slopes)

    def __mul__(self, other: "Linear | float") -> "Linear":
        if isinstance(other, Linear):
            return Linear(self.value * other.value, (self * other.value).plus(other, self.value).slopes)
        return Linear(self.value * other, {column: slope * other for column, slope in self.slopes.items()})

    def over(self, other: "Linear") -> "Linear":
        """Divided by something that is not negative."""
        divisor = max(other.value, 1e-9)
        return Linear(self.value / divisor, (self.plus(other, -self.value / divisor) * (1 / divisor)).slopes)

    def at(self, changes: list[float]) -> float:
        return self.value + sum(slope * changes[column] for column, slope in self.slopes.items())


ZERO = Linear(0.0)


def total(terms: Iterable[Linear]) -> Linear:
    value, slopes = 0.0, dict[int, float]()
    for term in terms:
        value += term.value
        for column, slope in term.slopes.items():
            slopes[column] = slopes.get(column, 0.0) + slope
    return Linear(value, slopes)


@dataclass(frozen=True, slots=True)
class Moment:
    """A time in the LP. If it is now on a fixed one, `key` lies on the side to which it may move."""

    time: Linear
    key: float

    @staticmethod
    def fixed(time: float) -> "Moment":
        return Moment(Linear(time), time)

    def later(self, hours: float) -> "Moment":
        return Moment(self.time + hours, self.key + hours)


class Ramp:
    """A volume that grows steadily from moment to moment, and stays the same before and after them."""

    def __init__(self, points: Iterable[tuple[Moment, Linear]] = ()) -> None:
        self.moments: list[Moment] = []
        self.volumes: list[Linear] = []
        self.by_run: Mapping[int, Linear] = {}  # what it gains, if it was made of runs
        self._keys: list[float] = []
        for moment, volume in points:
            self.add(moment, volume)

    def add(self, moment: Moment, volume: Linear) -> None:
        if not self._keys or moment.key > self._keys[-1]:
            self.moments.append(moment)
            self.volumes.append(volume)
            self._keys.append(moment.key)

    @property
    def last(self) -> Linear:
        return self.volumes[-1] if self.volumes else ZERO

    def at(self, moment: Moment) -> Linear:
        after = bisect_right(self._keys, moment.key)
        if after in (0, len(self._keys)):
            return self.last if after else ZERO
        first, last = self.volumes[after - 1], self.volumes[after]
        if first is last or self.moments[after - 1] is moment:
            return first
        start, end = self.moments[after - 1].time, self.moments[after].time
        hours = max(end.value - start.value, 1e-9)
        share, rate = (moment.time.value - start.value) / hours, (last.value - first.value) / hours
        late = moment.time.plus(start, share - 1).plus(end, -share)
        return (first * (1 - share)).plus(last, share).plus(late, rate)


class LinearProgram:
    """An LP whose columns are changes, built row by row, and solved by 0 if nothing better is found.

    A rule that is kept now stays hard. One that is broken now may be broken as much, at a high price. The compiler's
    `Model` builds whole arrays of like rows; here each row is different, and needs the present value of its terms.
    """

    def __init__(self) -> None:
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._costs: list[Linear] = []
        self._rows: list[tuple[float, float, dict[int, float]]] = []

    def variable(self, value: float, unit: float, low: float = -inf, high: float = inf) -> Linear:
        """Its column is the change, in units of that size."""
        check_time()
        if high <= low:
            return Linear(value)
        self._lower.append(min(0.0, (low - value) / unit))
        self._upper.append(max(0.0, (high - value) / unit))
        return Linear(value, {len(self._lower) - 1: unit})

    def charge(self, cost: Linear) -> None:
        self._costs.append(cost)

    def charged(self, changes: list[float]) -> float:
        """The sum of all costs in a solution."""
        return total(self._costs).at(changes)

    def require(self, amount: Linear, unit: float, price: float) -> None:
        """That it is not below 0. `price` is for each 1 by which it stays so."""
        if amount.value < -1e-9 * unit and amount.slopes:
            short = self.variable(-amount.value, unit, 0.0, -amount.value)
            self.charge(short * price)
            amount += short
        self._add(amount, unit, min(0.0, -amount.value / unit), inf)

    def equate(self, amount: Linear, unit: float, price: float) -> None:
        """That it is 0."""
        if abs(amount.value) > 1e-9 * unit and amount.slopes:
            off = self.variable(abs(amount.value), unit, 0.0, abs(amount.value))
            self.charge(off * price)
            amount = amount.plus(off, -1.0 if amount.value > 0 else 1.0)
        self._add(amount, unit, 0.0, 0.0)

    def name(self, amount: Linear, unit: float) -> Linear:
        """The same, as one variable, so that sums of sums stay short."""
        if len(amount.slopes) <= 2:
            return amount
        named = self.variable(amount.value, unit)
        self._add(amount - named, unit, 0.0, 0.0)
        return named

    def charge_above(self, amounts: Iterable[Linear], unit: float, price: float) -> None:
        """Charges the greatest of them, if that is above 0."""
        self.charge(self.excess(amounts, unit) * price)

    def excess(self, amounts: Iterable[Linear], unit: float) -> Linear:
        """At least 0, and at least each of them. It is the greatest once it is charged for."""
        amounts = list(amounts)
        most = max(0.0, *(each.value for each in amounts))
        if not any(each.slopes for each in amounts):
            return Linear(most)
        excess = self.variable(most, unit, 0.0)
        for amount in amounts:
            self.require(excess - amount, unit, 0.0)
        return excess

    def problem(self) -> Problem:
        count, rows = len(self._lower), [slopes for _, _, slopes in self._rows]
        cost: Floats = np.zeros(count)
        slopes = total(self._costs).slopes
        cost[list(slopes)] = list(slopes.values())
        bounds = np.array(self._lower), np.array(self._upper), np.zeros(count, np.bool_)
        limits = np.array([low for low, _, _ in self._rows]), np.array([high for _, high, _ in self._rows])
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        columns = np.array([column for row in rows for column in row], np.int32)
        weights = np.array([slope for row in rows for slope in row.values()])
        return Problem(cost, 0.0, *bounds, *limits, starts, columns, weights)

    def _add(self, amount: Linear, unit: float, low: float, high: float) -> None:
        if slopes := {column: slope / unit for column, slope in amount.slopes.items() if abs(slope) > _FLAT * unit}:
            self._rows.append((low, high, slopes))
