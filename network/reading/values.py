"""What an expression or a table's cell can be worth, before it is checked against a setting."""

from datetime import datetime
from typing import NamedTuple, TypeAlias

from pnetc.grammar.diagnostics import Span
from pnetc.grammar.suggest import quote
from pnetc.network import units
from pnetc.network.units import Quantity

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
VALUE_WORDS = ("true", "false", "none", "auto", "forward", "backward", "stopped", "receive", "send", "both", *WEEKDAYS)


class Word(NamedTuple):
    """A name or a value word. In quotes it is only ever a name or a text."""

    text: str
    quoted: bool = False
    span: Span | None = None


class Interval(NamedTuple):
    """`low..high`. A table may leave an end of a window open (None): it is then the horizon's."""

    low: Quantity | datetime | None
    high: Quantity | datetime | None


class Weekly(NamedTuple):
    """The same hours of the wall clock on some days of each week. Monday is 0."""

    days: frozenset[int]
    opens: float = 0.0
    closes: float = 24.0  # at or before `opens`, it is on the next day


class Uniform(NamedTuple):
    low: float
    high: float


class Portion(NamedTuple):
    """`60 kbbl of regular as R100`."""

    volume: float
    product: Word
    batch: Word | None = None


class Column(NamedTuple):
    header: str


Item: TypeAlias = Quantity | datetime | Word | Interval | Weekly | Uniform | Portion | Column
Value: TypeAlias = Item | list[Item]


class Given(NamedTuple):
    """A value, and where the user wrote it."""

    value: Value
    span: Span


def is_word(value: Value, *words: str) -> bool:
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
        case _:
            return _KINDS.get(type(value), "nothing")


_KINDS: dict[type, str] = {
    datetime: "a date",
    Interval: "a range",
    Weekly: "a weekly window",
    Uniform: "an uncertain volume",
    Portion: "a batch of a fill",
    Column: "a column",
    list: "a list",
}
