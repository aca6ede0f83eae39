"""A side of a constraint to a weighted sum of measures, with its dimension checked."""

from collections.abc import Mapping
from typing import NamedTuple

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError, Note
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.network import units
from pnetc.network.measures import MEASURES, signature
from pnetc.network.reading import arithmetic
from pnetc.network.reading.declarations import Declarations
from pnetc.network.reading.diagnostic_log import AlreadyReported
from pnetc.network.reading.groups import GROUP_KINDS
from pnetc.network.reading.values import Word, describe, items_of, word_of
from pnetc.network.units import Quantity

Key = tuple[str, str, str | None]  # a measure, its place and its product


class Sum(NamedTuple):
    """Measures with their weights, and a constant, which has the dimension of the whole."""

    weights: Mapping[Key, float]
    constant: Quantity


class SumReader:
    """Reads the two sides of one constraint."""

    def __init__(self, declared: Declarations) -> None:
        self.declared, self.context, self.scope = declared, declared.context, declared.context.scope
        self._first: syntax.Call | None = None
        self._sums: dict[syntax.Syntax, Sum] = {}  # of the parts that hold a measure, from the inside: no recursion

    def read(self, side: syntax.Expression) -> Sum:
        parts = list(syntax.walk(side))
        for call in sorted((part for part in parts if isinstance(part, syntax.Call)), key=lambda call: call.start):
            self._sums[call] = self._measure(call)
        for part in reversed(parts):
            match part:
                case syntax.Bracketed(inner=inner) if inner in self._sums:
                    self._sums[part] = self._sums[inner]
                case syntax.Signed(sign=sign, operand=operand) if operand in self._sums:
                    inner_sum = self._sums[operand]
                    factor = Quantity(-1.0 if sign.text == "-" else 1.0, inner_sum.constant.dimension)
                    self._sums[part] = self._scaled(inner_sum, factor, part)
                case syntax.ChainExpr(first=first, rest=rest):
                    if first in self._sums or any(operand in self._sums for _, operand in rest):
                        self._sums[part] = self._add(part) if rest[0][0].type == "SIGN" else self._multiply(part)
                case syntax.RangeExpr(low=low, high=high) if low in self._sums or high in self._sums:
                    raise InputError.at(part.span, "a range cannot hold a measure")
        return self._sum(side)

    def _sum(self, part: syntax.Expression) -> Sum:
        return self._sums[part] if part in self._sums else Sum({}, self._quantity(part))

    def _quantity(self, part: syntax.Expression) -> Quantity:
        value = self.scope.evaluate(part)
        if isinstance(value, Word) and not value.quoted and value.text not in self.scope.units:
            if value.text in MEASURES:
                message = f"the measure `{value.text}` needs its {MEASURES[value.text].of}"
                raise InputError.at(part.span, message, f"write `{signature(value.text)}`")
            for kind in ("pipe", "node"):
                if value.text in self.context.names[kind]:
                    example = f"{'pumped' if kind == 'pipe' else 'level'}({part.spelling})"
                    message = f"{quote(value.text)} is a {kind}, not a quantity"
                    raise InputError.at(part.span, message, f"take a measure of it, such as {quote(example)}")
        value = self.scope.resolve(value, part.span)
        if not isinstance(value, Quantity):
            raise InputError.at(part.span, f"expected a quantity or a measure, found {describe(value)}")
        return value

    def _add(self, chain: syntax.ChainExpr) -> Sum:
        first = self._sum(chain.first)
        weights, constant = dict(first.weights), first.constant
        for sign, operand in chain.rest:
            other = self._sum(operand)
            if not alike(constant, other.constant):
                left, right = (units.describe(each.dimension) for each in (constant, other.constant))
                verb = f"add {right} to {left}" if sign.text == "+" else f"subtract {right} from {left}"
                raise InputError.at(operand.span, f"cannot {verb}", unit_hint(operand, constant, self.context.currency))
            constant = arithmetic.add(constant, sign.text, other.constant, operand)
            add_weights(weights, sign.text, other.weights, operand)
        self.context.log.count_parts(len(weights), chain.span)
        return Sum(weights, constant)

    def _multiply(self, chain: syntax.ChainExpr) -> Sum:
        """The one operand with measures counts as 1 of its dimension. What the chain then comes to scales it."""
        operands = [("*", chain.first), *((sign.text, operand) for sign, operand in chain.rest)]
        measured = [(sign, operand) for sign, operand in operands if operand in self._sums]
        for index, (sign, operand) in enumerate(measured):
            if sign == "/":
                hint = "a constraint is linear: for `a / b <= k`, write `a <= k * b`"
                raise InputError.at(operand.span, "cannot divide by a measure", hint)
            if index:
                hint = "a constraint is linear: a measure may be multiplied only by a quantity"
                raise InputError.at(chain.span, "cannot multiply two measures", hint)
        inner = self._sums[measured[0][1]]
        one = Quantity(1.0, inner.constant.dimension, inner.constant.fits_any_dimension)
        factor = self.scope.chain(chain, lambda operand: one if operand in self._sums else self._quantity(operand))
        assert isinstance(factor, Quantity)
        return inner if inner.constant.fits_any_dimension else self._scaled(inner, factor, chain)

    def _scaled(self, inner: Sum, factor: Quantity, where: syntax.Syntax) -> Sum:
        """`factor` has the dimension of the result."""
        self.context.log.count_parts(len(inner.weights), where.span)
        weights = {key: weight * factor.amount for key, weight in inner.weights.items()}
        constant = Quantity(inner.constant.amount * factor.amount, factor.dimension, factor.fits_any_dimension)
        arithmetic.bounded(Quantity(max(map(abs, weights.values()), default=0.0)), where)
        return Sum(weights, arithmetic.bounded(constant, where))

    def _measure(self, call: syntax.Call) -> Sum:
        name = call.function.text
        if name not in MEASURES:
            hint = did_you_mean(name, MEASURES) or f"the measures are {listed(MEASURES, 'and')}"
            raise InputError.at(call.function.span, f"unknown measure {quote(name)}", hint)
        measure = MEASURES[name]
        self._check_same_kind(call)
        if extra := call.arguments[1 + measure.by_product :]:
            takes = f"a {measure.of} and a product" if measure.by_product else f"just a {measure.of}"
            hint = f"write `{signature(name)}`; a `group` adds up several"
            raise InputError.at(extra[0].span, f"`{name}` takes {takes}", hint)
        places = self._members(call, 0, measure.of)
        products: list[str | None] = [None]
        if measure.by_product:
            products = [*(self._members(call, 1, "product") if call.arguments[1:] else self.context.names["product"])]
        self.context.log.count_parts(len(places) * len(products), call.span)
        keys = [(name, place, product) for place in places for product in products]
        if measure.of == "node":
            keys = [key for key in keys if key[1:] in self.declared.tanks or key[1:] in self.declared.implied_tanks]
            if not keys:
                raise self._no_tank(call, places, products)
        return Sum(dict.fromkeys(keys, 1.0), Quantity(0.0, measure.dimension))

    def _check_same_kind(self, call: syntax.Call) -> None:
        self._first = first = self._first or call
        if MEASURES[first.function.text].instant != MEASURES[call.function.text].instant:
            here, there = (
                f"`{name}` {'holds at an instant' if MEASURES[name].instant else 'adds up over a time'}"
                for name in (call.function.text, first.function.text)
            )
            hint = "the measures of one constraint are all of one kind"
            raise InputError.at(call.span, f"{here}, but {there}", hint, Note("it is used here", first.span))

    def _members(self, call: syntax.Call, index: int, kind: str) -> list[str]:
        argument, names, groups = call.arguments[index], self.context.names, self.context.groups
        hint = f"write `{signature(call.function.text)}`"
        if not isinstance(argument, syntax.Token) or argument.type == "DATE":
            if isinstance(argument, syntax.Number | syntax.ChainExpr):
                hint = "a name that is not one plain word goes in double quotes; a `group` adds up several"
            raise InputError.at(argument.span, f"expected the name of a {kind}", hint)
        members: dict[str, None] = {}
        is_name = argument.text in names[kind] or argument.text in groups
        for word in [word_of(argument)] if is_name else items_of(self.scope.evaluate(argument)):
            if not isinstance(word, Word):
                raise InputError.at(argument.span, f"expected the name of a {kind}, found {describe(word)}", hint)
            others = [other for other in GROUP_KINDS if word.text in names[other]]
            if others and kind not in others and word.text not in groups and word.text not in groups.log.doubtful_words:
                raise InputError.at(argument.span, f"{quote(word.text)} is a {others[0]}, not a {kind}", hint)
            if not (found := groups.members(kind, word, argument.span)):
                raise AlreadyReported
            members |= dict.fromkeys(each.text for each in found)
        return list(members)

    def _no_tank(self, call: syntax.Call, nodes: list[str], products: list[str | None]) -> Exception:
        if any(self.declared.in_doubt(node, self.declared.nodes[node]) for node in nodes):
            return AlreadyReported()
        what = "tank"
        if call.arguments[1:]:
            what += f" of {quote(products[0] or '' if len(products) == 1 else call.arguments[1].spelling)}"
        if len(nodes) > 1:
            return InputError.at(call.span, f"no node of {quote(call.arguments[0].spelling)} has a {what}")
        own = [product for node, product in (*self.declared.tanks, *self.declared.implied_tanks) if node == nodes[0]]
        hint = f"it has {listed(own, 'and')}" if own else None
        return InputError.at(call.span, f"{quote(nodes[0])} has no {what}", hint)


def alike(left: Quantity, right: Quantity) -> bool:
    return left.fits_any_dimension or right.fits(left.dimension)


def add_weights(weights: dict[Key, float], sign: str, others: Mapping[Key, float], where: syntax.Syntax) -> None:
    for key, weight in others.items():
        weights[key] = arithmetic.add(Quantity(weights.get(key, 0.0)), sign, Quantity(weight), where).amount


def unit_hint(written: syntax.Expression, wanted: Quantity, currency: str) -> str | None:
    """For a number that lacks the unit of what stands beside it."""
    if not isinstance(written, syntax.Number) or written.unit:
        return None
    return f"add a unit: `{units.roughly(float(written.digits.text), wanted.dimension, currency)}`"
