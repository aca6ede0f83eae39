"""Sums, products and ranges of quantities and dates, with their dimensions checked."""

from datetime import datetime

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError
from pnetc.grammar.suggest import quote
from pnetc.network.model import INPUT_TOLERANCE
from pnetc.network.reading import dates
from pnetc.network.reading.values import RangeValue, describe
from pnetc.network.units import TIME, Quantity

LARGEST = 1e15
_HIGHEST_POWER = 12
_VERBS = {"+": "add {1} to {0}", "-": "subtract {1} from {0}", "*": "multiply {0} by {1}", "/": "divide {0} by {1}"}

Operand = Quantity | datetime


class OutOfRange(InputError):
    """A fault of the amounts alone, which other values of the parameters might not have."""


def bounded(quantity: Quantity, where: syntax.Syntax) -> Quantity:
    if abs(quantity.amount) > LARGEST:
        raise OutOfRange.at(where.span, "this number is too large", "the limit is 1e15")
    return quantity


def combine(left: Operand, operator: str, right: Operand, where: syntax.Syntax) -> Operand:
    if isinstance(left, Quantity) and isinstance(right, Quantity):
        if operator in "*/":
            return bounded(_multiply(left, operator, right, where), where)
        if left.fits_any_dimension or right.fits(left.dimension):
            return add(left, operator, right, where)
    elif isinstance(left, datetime) and isinstance(right, datetime):
        if operator == "-":
            return Quantity(dates.hours_between(right, left, where.span), TIME)
    elif isinstance(left, datetime) and isinstance(right, Quantity) and right.fits(TIME) and operator in "+-":
        return dates.shifted(left, right.amount if operator == "+" else -right.amount, where.span)
    elif isinstance(left, Quantity) and isinstance(right, datetime) and left.fits(TIME) and operator == "+":
        return dates.shifted(right, left.amount, where.span)
    raise InputError.at(where.span, "cannot " + _VERBS[operator].format(describe(left), describe(right)))


def between(low: Operand, high: Operand, where: syntax.RangeExpr) -> RangeValue:
    if isinstance(low, Quantity) and isinstance(high, Quantity):
        if low.fits_any_dimension or high.fits(low.dimension):
            return RangeValue(low, high)
    elif all(isinstance(end, datetime) or end.fits(TIME) for end in (low, high)):
        return RangeValue(low, high)
    hint = None
    if isinstance(low, Quantity) and low.bare and isinstance(where.low, syntax.Number):
        unit = where.high.spelling.lstrip("0123456789_. ")
        hint = f"give both ends a unit: {quote(f'{where.low.spelling} {unit}..{where.high.spelling}')}"
    raise InputError.at(where.span, f"a range cannot run from {describe(low)} to {describe(high)}", hint)


def add(left: Quantity, sign: str, right: Quantity, where: syntax.Syntax) -> Quantity:
    """The sum or difference of two quantities whose dimensions fit."""
    amount = right.amount if sign == "+" else -right.amount
    total = left.amount + amount
    if abs(total) <= INPUT_TOLERANCE * 1e-3 * abs(amount):  # what is left of equal inputs is rounding error
        total = 0.0
    dimension = (right if left.fits_any_dimension else left).dimension
    return bounded(Quantity(total, dimension, left.bare and right.bare), where)


def _multiply(left: Quantity, operator: str, right: Quantity, where: syntax.Syntax) -> Quantity:
    if operator == "*":
        amount, dimension = left.amount * right.amount, left.dimension.times(right.dimension)
    elif right.amount == 0:
        raise OutOfRange.at(where.span, "this divides by zero")
    else:
        amount, dimension = left.amount / right.amount, left.dimension.per(right.dimension)
    if max(map(abs, dimension)) > _HIGHEST_POWER:
        raise InputError.at(where.span, "this multiplies more units together than any setting can use")
    if left.fits_any_dimension or right.fits_any_dimension:
        return Quantity(0.0, bare=True)
    labels_join = left.label and right.label and len(left.label) < 200 and not set("*/") & set(right.label)
    label = f"{left.label}{operator}{right.label}" if labels_join else ""  # only if it still spells the result
    return Quantity(amount, dimension, left.bare and right.bare, label)
