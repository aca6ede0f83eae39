"""The rows of the constraints that are not bans, written on the measures that a time model offers.

    least <= Σ weight x total(measure, windows) <= most             for each allowance of a constraint on totals
    least <= Σ weight x measure <= most                             at each instant that decides an allowance

Where the solver decides whether an instant lies in the windows, the limits give way by as much as the sum can reach:

    sum <= most + (highest - most) x (1 - inside),   sum >= least - (least - lowest) x (1 - inside)

With a `price`, the limits give way by what is paid for, in each allowance or in each piece of time:

    least - under <= sum <= most + over,   cost = price x hours x (under + over)        for a total, hours is 1
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Protocol

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Index, Model, total
from pnetc.network.constraints import Constraint, Term
from pnetc.network.time.window import Window

AT_LEAST = Family("at_least", "the sum of a constraint's measures is at least its lower limit")
AT_MOST = Family("at_most", "the sum of a constraint's measures is at most its upper limit")
UNDER = Family("under", "how far a priced constraint's sum is below its lower limit, as its row scales it", "mixed")
OVER = Family("over", "how far a priced constraint's sum is above its upper limit, as its row scales it", "mixed")


@dataclass(frozen=True, slots=True, eq=False)
class MeasuredSum:
    """A weighted sum of measures in m3 and hours: one total, or its values at an array of instants or pieces of time.

    A piece of known length has that as its `hours`. Where the solver decides the length, `hours` is the most that it
    can be, `share` is the part of that which it takes, and `value` is the sum's integral over it, divided by `hours`.
    """

    index: Index
    value: Expr
    # Only if it is not known which instants lie in the windows: 1 for those that do, and the range of the sum.
    inside: Expr | None = None
    lowest: float = -inf
    highest: float = inf
    share: Expr | float = 1.0  # between 0 and 1: `value` is the sum times this, where only that is linear
    hours: Expr | float = 1.0  # constant: for how long a price is paid on each entry's excess


class ModelMeasures(Protocol):
    """What a time model offers to constraints. It adds the variables that a measure needs when it is first asked.

    Where it knows a value only within a range, it gives the top for a `sign` of 1, and the bottom for -1.
    """

    def total(self, term: Term, windows: Sequence[Window], sign: float) -> Expr:
        """A term's measure over all the windows together, in m3 or hours and without the term's weight."""

    def at_instants(self, terms: Sequence[Term], windows: Sequence[Window], sign: float) -> Iterable[MeasuredSum]:
        """The weighted sum at enough instants that it keeps any limits all through the windows if it does at those."""

    def in_pieces(self, terms: Sequence[Term], windows: Sequence[Window], sign: float) -> Iterable[MeasuredSum]:
        """The weighted sum in pieces of time that make up the windows, with their `hours`. A price is paid on these."""


def add_constraints(model: Model, constraints: Sequence[Constraint], measures: ModelMeasures) -> None:
    for number, constraint in enumerate(constraints, 1):
        terms, price, name = constraint.terms, constraint.price, name_of(constraint, number)
        for at, allowance in enumerate(constraint.allowances, 1):
            for sign, limit in ((-1.0, allowance.least), (1.0, allowance.most)):
                if sign * limit == inf or price == 0:
                    continue
                sums: Iterable[MeasuredSum]
                if not constraint.instant:
                    totals = (measures.total(t, allowance.during, sign_for(t, sign)) * t.weight for t in terms)
                    sums = [MeasuredSum((), total(totals))]
                elif price is None:
                    sums = measures.at_instants(terms, allowance.during, sign)
                else:
                    sums = measures.in_pieces(terms, allowance.during, sign)
                for measured in sums:
                    limit_sum(model, (*name, f"a{at}"), measured, sign, limit, price)


def sign_for(term: Term, sign: float) -> float:
    """The end of a measure's range that gives one end of the sum's."""
    return sign if term.weight > 0 else -sign


def name_of(constraint: Constraint, number: int) -> tuple[str, ...]:
    """The first labels of its rows. A loop's values are one of their own, which a long name cannot crowd out."""
    if constraint.name is None:
        return (f"{constraint.rule}{number}",)
    values = (constraint.label or "").removeprefix(constraint.name).removeprefix(" (").removesuffix(")")
    return (constraint.name, values) if values else (constraint.name,)


def limit_sum(
    model: Model, label: tuple[str, ...], measured: MeasuredSum, sign: float, limit: float, price: float | None
) -> None:
    scale = np.abs(measured.value.weights).max(initial=0.0) or 1.0  # keeps the coefficients near 1
    family, slack, extreme = (AT_MOST, OVER, measured.highest) if sign > 0 else (AT_LEAST, UNDER, measured.lowest)
    if sign * limit >= sign * extreme:
        return
    index, excess, where = (*label, *measured.index), (measured.value - measured.share * limit) * sign, Expr.of(True)
    if (inside := measured.inside) is not None:
        excess -= (1 - inside) * (sign * (extreme - limit))
        where = Expr.of(inside.varies | (inside.constant != 0), *inside.axes)
    excess /= scale
    if price is not None:
        paid = model.variables(slack, index, where=where)
        model.charge(paid * measured.hours * (price * scale))
        excess = excess.over(*(part for part in index if isinstance(part, Axis))) - paid
    model.require(family, index, excess <= 0, where=where)
