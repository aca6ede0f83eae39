"""The rows of the constraints that are not bans, written on the measures that a time model offers.

    least <= Σ weight x total(measure, windows) <= most             for each allowance of a constraint on totals
    least <= Σ weight x measure <= most                             at each instant that decides an allowance

Where the solver decides whether an instant lies in the windows, the limits give way by as much as the sum can reach:

    sum <= most + (highest - most) x (1 - inside),   sum >= least - (least - lowest) x (1 - inside)
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Protocol

import numpy as np

from pnetc.compiler.ir import Expr, Family, Index, Model, total
from pnetc.network.constraints import Constraint, Term
from pnetc.network.time.window import Window

AT_LEAST = Family("at_least", "the sum of a constraint's measures is at least its lower limit")
AT_MOST = Family("at_most", "the sum of a constraint's measures is at most its upper limit")


@dataclass(frozen=True, slots=True, eq=False)
class MeasuredSum:
    """A weighted sum of measures in m3 and hours: one total, or its values at an array of instants."""

    index: Index
    value: Expr
    # Only if it is not known which instants lie in the windows: 1 for those that do, and the range of the sum.
    inside: Expr | None = None
    lowest: float = -inf
    highest: float = inf
    share: Expr | float = 1.0  # between 0 and 1: `value` is the sum times this, where only that is linear


class ModelMeasures(Protocol):
    """What a time model offers to constraints. It adds the variables that a measure needs when it is first asked.

    Where it knows a value only within a range, it gives the top for a `sign` of 1, and the bottom for -1.
    """

    def total(self, term: Term, windows: Sequence[Window], sign: float) -> Expr:
        """A term's measure over all the windows together, in m3 or hours and without the term's weight."""

    def at_instants(self, terms: Sequence[Term], windows: Sequence[Window], sign: float) -> Iterable[MeasuredSum]:
        """The weighted sum at enough instants that it keeps any limits all through the windows if it does at those."""


def add_constraints(model: Model, constraints: Sequence[Constraint], measures: ModelMeasures) -> None:
    for number, constraint in enumerate(constraints, 1):
        for at, allowance in enumerate(constraint.allowances, 1):
            label = constraint.name or f"{constraint.rule}{number}", f"a{at}"
            terms, during = constraint.terms, allowance.during
            for sign, limit in ((-1.0, allowance.least), (1.0, allowance.most)):
                if sign * limit == inf:
                    continue
                if constraint.instant:
                    sums = measures.at_instants(terms, during, sign)
                else:
                    totals = (measures.total(term, during, sign_for(term, sign)) * term.weight for term in terms)
                    sums = [MeasuredSum((), total(totals))]
                for measured in sums:
                    _limit(model, label, measured, sign, limit)


def sign_for(term: Term, sign: float) -> float:
    """The end of a measure's range that gives one end of the sum's."""
    return sign if term.weight > 0 else -sign


def _limit(model: Model, label: tuple[str, ...], measured: MeasuredSum, sign: float, limit: float) -> None:
    scale = np.abs(measured.value.weights).max(initial=0.0) or 1.0  # keeps the coefficients near 1
    family, extreme = (AT_MOST, measured.highest) if sign > 0 else (AT_LEAST, measured.lowest)
    if sign * limit < sign * extreme:
        excess, where = (measured.value - measured.share * limit) * sign, Expr.of(True)
        if (inside := measured.inside) is not None:
            excess -= (1 - inside) * (sign * (extreme - limit))
            where = Expr.of(inside.varies | (inside.constant != 0), *inside.axes)
        model.require(family, (*label, *measured.index), excess / scale <= 0, where=where)
