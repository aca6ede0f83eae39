"""Checks a value against its setting, and gives it the form in which the network keeps it."""

from collections.abc import Collection, Mapping
from datetime import datetime
from typing import Any

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.names import fault_in
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.grammar.syntax import Token
from pnetc.network import units
from pnetc.network.model import INPUT_TOLERANCE, Display, Range
from pnetc.network.reading.arithmetic import LARGEST
from pnetc.network.reading.diagnostic_log import AlreadyReported
from pnetc.network.reading.evaluate import Scope
from pnetc.network.reading.groups import GROUP_KINDS, Groups, distinct, how_to_declare, report_repeats
from pnetc.network.reading.values import ParcelValue, RangeValue, Uniform, Value, Word, describe, is_word, items_of
from pnetc.network.reading.windows import Calendar, Windows
from pnetc.network.settings import Setting
from pnetc.network.units import Quantity

SMALLEST = 1e-12  # of what must be positive; anything less is zero to a solver


class Context:
    """What checking a value needs to know of the file."""

    def __init__(self, scope: Scope, names: Mapping[str, Collection[str]], currency: str, groups: Groups) -> None:
        self.scope, self.log, self.names, self.currency = scope, scope.log, names, currency
        self.groups = groups
        self._plain_names: dict[str, Collection[str]] = {}
        self.model: str | None = None  # "P" or "R", once the horizon is known
        self.model_span: Span | None = None
        self.calendar = Calendar(None, scope)
        self.display = Display()  # the file's own, once all its blocks are read

    def volume(self, amount: float) -> str:
        """For a message: in the unit that the file displays, and fit to be pasted into it."""
        return f"{amount / self.display.volume.size:.10g} {self.display.volume.name}"

    def plain_names(self, kind: str) -> Collection[str]:
        """Where things of this kind are wanted, these stand for themselves and not for a parameter."""
        if kind not in self._plain_names:
            self._plain_names[kind] = {
                *self.names.get(kind, ()),
                *(self.groups.declared if kind in GROUP_KINDS else ()),
            }
        return self._plain_names[kind]

    def groups_of(self, kind: str) -> list[str]:
        return self.groups.holding(self.names[kind])

    def declared(self, kind: str, word: Word | Token, span: Span | None = None) -> bool:
        """Reports a name that is not declared: at `span`, if it has no place of its own."""
        if word.text in self.names[kind]:
            return True
        if word.text in self.groups:
            message = f"{quote(word.text)} is a group, but just one {kind} can stand here"
            loop = quote(f"for x in {word.text} {{ … }}")
            hint = f"{loop} takes each in turn; if a {kind} is meant, the group needs another name"
            self.log.error(word.span or span, message, hint)
        else:
            self.log.unknown(kind, word.text, word.span or span, self.names[kind], how_to_declare(kind, word.text))
        return False


class Converter:
    """Checks the values given to one setting at one place. It has a method for each `Form` of `settings.py`."""

    def __init__(self, key: str, setting: Setting, span: Span, context: Context) -> None:
        self.key, self.setting, self.span, self.context = key, setting, span, context

    def check(self, value: Value) -> Any:
        return getattr(self, self.setting.form)(value)

    def error(self, message: str, hint: str | None = None) -> InputError:
        return InputError.at(self.span, message, hint)

    def mismatch(self, value: Value | None, hint: str | None = None) -> InputError:
        return self.error(f"`{self.key}` takes {takes(self.setting)}, but this is {describe(value)}", hint)

    def charge(self, given: Value | None) -> Quantity:
        """A quantity that keeps its dimension, since the setting takes several."""
        value = None if given is None else self.context.scope.resolve(given, self.span)
        dimensions = self.setting.dimensions
        if not isinstance(value, Quantity):
            raise self.mismatch(value)
        if not value.fits(*dimensions):
            example = units.roughly(value.amount if value.bare else 100, dimensions[0], self.context.currency)
            raise self.mismatch(value, f"add a unit: `{example}`" if value.bare else f"as in `{example}`")
        if value.label and value.label.partition("/")[0] in (*units.BUILT_IN, self.context.currency):
            raise self.error(f"`{self.key}` needs a number before its unit")
        if not abs(value.amount) <= LARGEST:
            raise self.error("this number is too large", "the limit is 1e15")
        if self.setting.sign == "positive" and value.amount < SMALLEST:
            raise self.error(f"`{self.key}` must be greater than zero")
        if self.setting.sign == "not negative" and value.amount < 0:
            raise self.error(f"`{self.key}` cannot be negative")
        return value

    def quantity(self, value: Value | None) -> float:
        return self.charge(value).amount + 0.0

    def amount(self, given: Value) -> Quantity:
        """A quantity whose dimension is checked later, once that of its statement is known."""
        value = self.context.scope.resolve(given, self.span)
        if not isinstance(value, Quantity):
            raise self.mismatch(value)
        return value

    def range(self, value: Value) -> Range:
        low, high = map(self.quantity, value if isinstance(value, RangeValue) else (value, value))
        if low > high * (1 + INPUT_TOLERANCE):
            raise self.error("this range runs backwards", "write the lower end first")
        return Range(min(low, high), high)

    def uncertain(self, value: Value) -> float | Uniform:
        if isinstance(value, RangeValue):
            raise self.mismatch(value, "an uncertain demand is written `uniform(a, b)`")
        return value if isinstance(value, Uniform) else self.quantity(value)

    def count(self, value: Value) -> int | str:
        if is_word(value, *self.setting.words):
            return value.text
        value = self.context.scope.resolve(value, self.span)
        if not isinstance(value, Quantity) or value.dimension != units.NUMBER:
            raise self.mismatch(value)
        count = round(value.amount)
        if count < 1 or abs(value.amount - count) > INPUT_TOLERANCE * count:
            raise self.error(f"`{self.key}` must be a whole number from 1, but this is {value.amount:g}")
        if count > self.setting.most:
            raise self.error(f"`{self.key}` is {count:,}, but the limit is {self.setting.most:,}")
        return count

    def share(self, value: Value) -> float:
        value = self.context.scope.resolve(value, self.span)
        if not isinstance(value, Quantity) or value.dimension != units.NUMBER or (value.bare and value.amount):
            raise self.mismatch(value, "as in `5 %`")
        if not 0 <= value.amount <= 1:
            raise self.error(f"`{self.key}` must be from 0 % to 100 %")
        return value.amount

    def level(self, value: Value) -> Quantity:
        """A volume, or a percentage of one that the block knows."""
        value = self.context.scope.resolve(value, self.span)
        if isinstance(value, Quantity) and value.dimension == units.NUMBER and not value.bare:
            as_share = self.setting._replace(dimensions=(units.NUMBER,))
            return Converter(self.key, as_share, self.span, self.context).charge(value)
        return Quantity(self.quantity(value), units.VOLUME)

    def unit(self, value: Value) -> Quantity:
        value = self.context.scope.resolve(value, self.span)
        if not isinstance(value, Quantity) or value.dimension not in self.setting.dimensions or not value.label:
            example = units.base_unit(self.setting.dimensions[0]).replace("m3", "bbl")
            raise self.error(f"`{self.key}` takes {takes(self.setting)}, with no number", f"such as `{example}`")
        return value

    def scale(self, value: Value) -> Quantity:
        """A unit, which may have a number: `1000 m3`."""
        size = self.context.scope.resolve(value, self.span)
        if not isinstance(size, Quantity) or size.dimension not in self.setting.dimensions or size.amount < SMALLEST:
            raise self.mismatch(size, f"such as `{units.base_unit(self.setting.dimensions[0]).replace('m3', 'bbl')}`")
        return size

    def scales(self, value: Value) -> tuple[Quantity, ...]:
        sizes = tuple(map(self.scale, items_of(value)))
        if len({size.dimension for size in sizes}) < len(sizes):
            raise self.error("two of these units measure the same thing", "put one in its column's header")
        return sizes

    def duration(self, value: Value) -> float | str:
        return value.text if is_word(value, *self.setting.words) else self.quantity(value)

    def choice(self, value: Value) -> str:
        words = self.setting.words or ("true", "false")
        if is_word(value, *words):
            return value.text
        if isinstance(value, Word) and value.text in self.context.log.doubtful_words:
            raise AlreadyReported
        options = [*words, *self.context.scope.parameters]
        raise self.mismatch(value, did_you_mean(value.text, options) if isinstance(value, Word) else None)

    def switch(self, value: Value) -> bool:
        return self.choice(value) == "true"

    def word(self, value: Value) -> Word:
        if not isinstance(value, Word):
            number = isinstance(value, Quantity) and value.bare
            raise self.mismatch(value, "a name that starts with a digit goes in double quotes" if number else None)
        if fault := fault_in(value.text):
            raise self.error(fault)
        return Word(value.text, value.quoted, value.span or self.span)

    def text(self, value: Value) -> str:
        return self.word(value).text

    def label(self, value: Value) -> str | None:
        """Free text, or a plain number. A blank one is none."""
        if isinstance(value, Quantity) and value.bare:
            return f"{value.amount:.15g}"
        return text if (text := self.text(value)).strip() else None

    def texts(self, value: Value) -> tuple[Word, ...]:
        return tuple(map(self.word, items_of(value)))

    def names(self, value: Value) -> tuple[Word, ...]:
        if report_repeats(self.texts(value), self.context.log):
            raise AlreadyReported
        return tuple(distinct(self.order(value)))

    def order(self, value: Value) -> tuple[Word, ...]:
        """Names that may repeat."""
        kind, words = self.setting.refers_to, self.texts(value)
        if kind == "batch":  # each pipe has its own, so they are looked up with the pipe
            return words
        members = [self.context.groups.members(kind, word, self.span) for word in words]
        if not all(members):
            raise AlreadyReported
        return tuple(word for each in members for word in each)

    def name(self, value: Value) -> str:
        return self._declared([self.word(value)])[0].text

    def fill(self, value: Value) -> Word | tuple[ParcelValue, ...]:
        if isinstance(value, Word):
            return self._declared([value])[0]
        parcels = [item for item in items_of(value) if isinstance(item, ParcelValue)]
        if len(parcels) < len(items_of(value)):
            message = "each batch of a fill needs a volume and a product"
            raise self.error(message, "as in `5000 m3 of diesel, 2000 m3 of jet`")
        for parcel in parcels:
            if parcel.volume < SMALLEST:
                raise InputError.at(parcel.product.span, "a batch of a fill must have a volume greater than zero")
            if parcel.batch and not parcel.batch.text.strip():
                raise InputError.at(parcel.batch.span, "a name cannot be empty")
        self._declared([parcel.product for parcel in parcels])
        return tuple(parcels)

    def date(self, value: Value) -> datetime:
        value = self.context.scope.resolve(value, self.span)
        if not isinstance(value, datetime):
            raise self.mismatch(value, "as in `2027-03-01 06:00`, without quotes")
        return value

    def windows(self, value: Value) -> Windows:
        return self.context.calendar.windows(items_of(value), self.span)

    def _declared(self, words: Collection[Word]) -> tuple[Word, ...]:
        if [word for word in words if not self.context.declared(self.setting.refers_to, word, self.span)]:
            raise AlreadyReported
        return tuple(words)


def takes(setting: Setting) -> str:
    """What a setting takes, in words."""
    measure = " or ".join(map(units.describe, setting.dimensions))
    wording = _TAKES[setting.form].format(measure=measure, of=measure.removeprefix("a "), kind=setting.refers_to)
    return " or ".join([wording, *map(quote, setting.words)]) if wording else listed(setting.words)


_TAKES = {
    **dict.fromkeys(("quantity", "charge", "duration"), "{measure}"),
    **dict.fromkeys(("unit", "scale"), "a unit of {of}"),
    **dict.fromkeys(("names", "order"), "{kind} names"),
    "amount": "a quantity",
    "name": "a {kind}",
    "range": "{measure} or a range",
    "level": "{measure} or a percentage",
    "uncertain": "{measure} or `uniform(a, b)`",
    "count": "a whole number",
    "share": "a percentage",
    "switch": "`true` or `false`",
    "choice": "",  # only its words
    "text": "a text",
    "label": "a text or a number",
    "texts": "texts",
    "scales": "units",
    "fill": "volumes of products",
    "date": "a date",
    "windows": "windows",
}
