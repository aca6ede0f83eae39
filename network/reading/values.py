"""What an expression or a table's cell can be worth, before it is checked against a setting."""

from datetime import datetime
from typing import NamedTuple, TypeAlias, TypeGuard

from pnetc.grammar.diagnostics import Span
from pnetc.grammar.suggest import quote
from pnetc.grammar.syntax import Token
from pnetc.network import units
from pnetc.network.time.clock import WEEKDAYS
from pnetc.network.units import Quantity

VALUE_WORDS = ("true", "false", "none", "auto", "forward", "backward", "stopped", "receive", "send", "both", *WEEKDAYS)


class Word(NamedTuple):
    """A name or a value word. In quotes it is only ever a name or a text."""

    text: str
    quoted: bool = False
    span: Span | None = None


class RangeValue(NamedTuple):
    """A range, `low..high`. A table may leave an end of a window open (None): it is then the horizon's."""

    low: Quantity | datetime | None
    high: Quantity | datetime | None


class WeeklyValue(NamedTuple):
    """The same hours of the wall clock on some days of each week. Monday is 0."""

    days: frozenset[int]
    opens: float = 0.0
    closes: float = 24.0  # at or before `opens`, it is on the next day


class Uniform(NamedTuple):
    """An uncertain volume: `uniform(low, high)`."""

    low: float
    high: float


class ParcelValue(NamedTuple):
    """A volume of a product, as a fill lists it: `60 kbbl of regular as R100`."""

    volume: float
    product: Word
    batch: Word | None = None


class ColumnValue(NamedTuple):
    """The column of a table that has this header."""

    header: str


Item: TypeAlias = Quantity | datetime | Word | RangeValue | WeeklyValue | Uniform | ParcelValue | ColumnValue
Value: TypeAlias = Item | list[Item]


class LocatedValue(NamedTuple):
    """A value, and where the user wrote it."""

    value: Value
    span: Span


def items_of(value: Value) -> list[Item]:
    return value if isinstance(value, list) else [value]


def word_of(token: Token) -> Word:
    return Word(token.text, token.type == "STRING", token.span)


def is_word(value: Value, *words: str) -> TypeGuard[Word]:
    return isinstance(value, Word) and not value.quoted and value.text in words


def describe(value: Value | None) -> str:
    """What a value is, for "…but this is a volume"."""
    match value:
        case Quantity(dimension=units.NUMBER, bare=False):
            return "a percentage"
        case Quantity():
            return units.describe(value.dimension)
        case Word():
            return f"the text {quote(value.text)}" if value.quoted else quote(value.text)
    return _KINDS.get(type(value), "nothing")


_KINDS: dict[type, str] = {
    datetime: "a date",
    RangeValue: "a range",
    WeeklyValue: "a weekly window",
    Uniform: "an uncertain volume",
    ParcelValue: "a batch of a fill",
    ColumnValue: "a column",
    list: "a list",
}
