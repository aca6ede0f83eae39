"""Expressions to values."""

from collections.abc import Callable, Collection
from datetime import datetime, tzinfo

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.suggest import did_you_mean, quote
from pnetc.network.measures import MEASURES
from pnetc.network.reading import arithmetic, dates, values
from pnetc.network.reading.arithmetic import Operand
from pnetc.network.reading.diagnostic_log import AlreadyReported, DiagnosticLog
from pnetc.network.reading.values import VALUE_WORDS, Item, Value, WeeklyValue, Word, describe, word_of
from pnetc.network.time.clock import WEEKDAYS
from pnetc.network.units import VOLUME, Quantity, unit_hint


class Scope:
    """The units and parameters that an expression may use."""

    def __init__(self, units: dict[str, Quantity], log: DiagnosticLog, zone: tzinfo | None = None) -> None:
        self.units = units
        self.log = log
        self.parameters: dict[str, Value] = {}
        self.failed: set[str] = set()
        self.zone = zone
        self._brackets: dict[syntax.Syntax, Item] = {}  # worked out from the inside, so that depth needs no recursion

    def evaluate(self, expression: syntax.Expression, names: Collection[str] = ()) -> Value:
        """`names` stand for themselves, even where a parameter is spelled the same."""
        self._brackets.clear()
        for part in reversed(list(syntax.walk(expression))):
            if isinstance(part, syntax.Bracketed):
                value_of = self._item if isinstance(part.inner, syntax.RangeExpr) else self._operand
                self._brackets[part] = value_of(part.inner)
            elif isinstance(part, syntax.Call):
                self._brackets[part] = self._uniform(part)
        if not isinstance(expression, syntax.Items):
            return self._value(expression, names)
        return [item for each in expression.items for item in values.items_of(self._value(each, names))]

    def resolve(self, value: Value, span: Span) -> Value:
        """A word that stands where a quantity should is a unit, or else a mistake."""
        if not isinstance(value, Word) or value.quoted or value.text in VALUE_WORDS:
            return value
        if value.text in self.units:
            return self.units[value.text]._replace(bare=False, label=value.text)
        raise self.unknown_name(value.text, value.span or span)

    def unknown_name(self, name: str, span: Span, others: Collection[str] = ()) -> Exception:
        if name in self.failed or name in self.log.doubtful_words:
            return AlreadyReported()
        hint = did_you_mean(name, [*self.parameters, *others]) or unit_hint(name, self.units)
        hint = hint or did_you_mean(name, VALUE_WORDS) or f"{quote(f'let {name} = …')} declares it"
        return InputError.at(span, f"unknown name {quote(name)}", hint)

    def _value(self, expression: syntax.Expression, names: Collection[str] = ()) -> Value:
        if not isinstance(expression, syntax.Token) or expression.type != "NAME" or expression.text in names:
            return self._item(expression)
        if expression.text in self.failed:
            raise AlreadyReported
        value = self.parameters.get(expression.text)
        if isinstance(value, list):
            self.log.count_parts(len(value), expression.span)
        if isinstance(value, Word):
            return value._replace(span=expression.span)
        return word_of(expression) if value is None else value

    def _item(self, expression: syntax.Expression) -> Item:
        match expression:
            case syntax.Number():
                return self._number(expression)
            case syntax.Token(type="DATE"):
                return dates.read_date(expression.text, self.zone, expression.span)
            case syntax.Token():
                return word_of(expression)
            case syntax.ChainExpr():
                return self.chain(expression, self._operand)
            case syntax.RangeExpr():
                return self._between(expression)
            case syntax.Bracketed() | syntax.Call():
                return self._brackets[expression]
            case syntax.Signed():
                sign = Quantity(-1.0 if expression.sign.text == "-" else 1.0, bare=True)
                return arithmetic.combine(sign, "*", self._operand(expression.operand), expression)
            case syntax.ParcelExpr(volume=volume, product=product, batch=batch):
                return values.ParcelValue(self._volume(volume), word_of(product), word_of(batch) if batch else None)
            case syntax.WeeklyExpr():
                return self._weekly(expression)
            case syntax.ColumnExpr(word=syntax.Token(text="column")):
                return values.ColumnValue(expression.header.text)
        raise InputError.at(expression.span, "a name and a text cannot stand side by side", "put a comma between them")

    def _operand(self, expression: syntax.Expression) -> Quantity | datetime:
        value = self._value(expression)
        if isinstance(value, Word):
            value = self.resolve(value, expression.span)
        if isinstance(value, Quantity | datetime):
            return value
        raise InputError.at(expression.span, f"expected a quantity, found {describe(value)}")

    def _number(self, number: syntax.Number) -> Quantity:
        plain = arithmetic.bounded(Quantity(float(number.digits.text), bare=True), number.digits)
        if number.unit is None:
            return plain
        name = number.unit.text
        if name in self.units:
            unit = self.units[name]
            return arithmetic.bounded(Quantity(plain.amount * unit.amount, unit.dimension), number)
        if name in self.failed or name in self.log.doubtful_words:
            raise AlreadyReported
        if name in self.parameters:
            hint = f"write {quote(f'{number.digits.text} * {name}')}"
            raise InputError.at(number.unit.span, f"{quote(name)} is a parameter, not a unit", hint)
        hint_for_unit = unit_hint(name, self.units) or f"{quote(f'unit {name} = …')} declares it"
        raise InputError.at(number.unit.span, f"unknown unit {quote(name)}", hint_for_unit)

    def chain(self, chain: syntax.ChainExpr, value_of: Callable[[syntax.Expression], Operand]) -> Operand:
        """A number takes its whole unit first, so `10 m3 / 5 m3/h` is a time."""
        terms = [("", value_of(chain.first))]
        in_unit = _has_unit(chain.first)
        for operator, operand in chain.rest:
            value = value_of(operand)
            if in_unit and operator.text == "/" and isinstance(operand, syntax.Token) and operand.text in self.units:
                terms[-1] = (terms[-1][0], arithmetic.combine(terms[-1][1], "/", value, chain))
            else:
                terms.append((operator.text, value))
                in_unit = _has_unit(operand)
        result = terms[0][1]
        for sign, value in terms[1:]:
            result = arithmetic.combine(result, sign, value, chain)
        return result

    def _between(self, between: syntax.RangeExpr) -> values.RangeValue | WeeklyValue:
        first, last = self._weekday(between.low), self._weekday(between.high)
        if first is not None and last is not None:
            return WeeklyValue(frozenset((first + step) % 7 for step in range((last - first) % 7 + 1)))
        return arithmetic.between(self._operand(between.low), self._operand(between.high), between)

    def _weekday(self, expression: syntax.Expression) -> int | None:
        value = self._value(expression) if isinstance(expression, syntax.Token) else None
        return WEEKDAYS.index(value.text) if isinstance(value, Word) and value.text in WEEKDAYS else None

    def _weekly(self, weekly: syntax.WeeklyExpr) -> WeeklyValue:
        days = frozenset(range(7))
        if weekly.days is not None:
            value, day = self._value(weekly.days), self._weekday(weekly.days)
            if day is not None:
                days = frozenset([day])
            elif isinstance(value, WeeklyValue) and value == WeeklyValue(value.days):
                days = value.days
            else:
                raise InputError.at(weekly.days.span, "expected days of the week", "as in `sat` or `mon..fri`")
        opens, closes = (dates.read_clock(token.text, token.span) for token in (weekly.opens, weekly.closes))
        if opens == closes or opens == 24:
            raise InputError.at(weekly.span, "this window is empty", "a whole day is `00:00..24:00`")
        return WeeklyValue(days, opens, closes)

    def _volume(self, expression: syntax.Expression) -> float:
        value = self._operand(expression)
        if isinstance(value, Quantity) and value.fits(VOLUME):
            return value.amount
        is_bare = isinstance(expression, syntax.Number) and not expression.unit
        hint = f"add a unit: {quote(f'{expression.spelling} m3')}" if is_bare else None
        raise InputError.at(expression.span, f"expected a volume, found {describe(value)}", hint)

    def _uniform(self, call: syntax.Call) -> values.Uniform:
        if call.function.text in MEASURES:
            message = f"`{call.function.text}` is a measure, which stands only in the two sides of a `constraint`"
            raise InputError.at(call.function.span, message, "a value must be known before there is a schedule")
        if call.function.text != "uniform":
            message = f"unknown function {quote(call.function.text)}"
            raise InputError.at(call.function.span, message, "the only function is `uniform(a, b)`")
        if len(call.arguments) != 2:
            raise InputError.at(call.span, "`uniform` takes two volumes", "as in `uniform(3000 m3, 9000 m3)`")
        low, high = map(self._volume, call.arguments)
        if not 0 <= low <= high:
            raise InputError.at(call.span, "`uniform(a, b)` needs 0 ≤ a ≤ b")
        return values.Uniform(low, high)


def _has_unit(expression: syntax.Expression) -> bool:
    number = expression.operand if isinstance(expression, syntax.Signed) else expression
    return isinstance(number, syntax.Number) and number.unit is not None
