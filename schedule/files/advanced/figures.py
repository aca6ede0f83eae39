"""Values as a scheduler reads them: as they were typed, or else in the display units."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pnetc.grammar.diagnostics import Span
from pnetc.grammar.names import is_plain_name
from pnetc.network import spelling, units
from pnetc.network.model import Network, Part
from pnetc.network.patches import Address
from pnetc.network.reading.values import ColumnValue, RangeValue, Uniform, WeeklyValue, Word
from pnetc.network.spelling import RoundedValueWriter
from pnetc.network.time.clock import WEEKDAYS
from pnetc.network.time.window import Window
from pnetc.network.units import Dimension, Quantity
from pnetc.schedule.files.advanced.differences import joined, parts_of
from pnetc.schedule.rest import SAME_TIME

SHORT = 8  # digits; a figure that needs no more was typed in that unit
_QUANTITY = re.compile(r"(?<![\w.:])(?<!\d-)([0-9][0-9_]*(?:\.[0-9]+)?) ?([^\W\d]\w*(?:/[^\W\d]\w*)*)")


@dataclass(frozen=True, slots=True)
class Spelt(Window):
    """Stands for all the windows that its text names."""

    text: str


class Figures(RoundedValueWriter):
    """Writes the values of a network that was advanced from `old`."""

    def __init__(self, network: Network, old: Network) -> None:
        super().__init__(network)
        self.length, self.old = network.horizon.length, old
        self._typed: dict[tuple[Dimension, str], str] = {}
        self._rates: dict[str, list[float]] = defaultdict(list)  # by the table that gave them
        for address, part in parts_of(old):
            self._remember(address, part)
        for text in (each for table in old.source.tables for each in table.braces.values() if isinstance(each, str)):
            self._remember_typed(text)
        for rates in self._rates.values():
            self._write_alike(rates, units.RATE)

    def _remember(self, address: Address, part: Part) -> None:
        span = part.origin.span
        if span and any(table.holds(span) for table in self.old.source.tables):
            rate = getattr(part, "max_rate" if getattr(part, "steady", False) else "rate", None)
            if isinstance(rate, float) and "rate" in part.origin.settings:
                self._rates[span.file].append(rate)
            if address[0] not in ("tank", "node", "pipe"):
                return
        for name, place in part.origin.settings.items():
            if address[0] != "horizon" and name not in ("during", "closed", "tendered"):
                self._remember_typed(_text_at(place))

    def _remember_typed(self, text: str) -> None:
        for number, unit in _QUANTITY.findall(text.replace("..", " ; ")):
            if self._declares(unit):
                with suppress(ValueError):  # a cell of a table may hold any text
                    typed = units.parse_unit(unit, self.units.__getitem__, float(number))
                    self._typed.setdefault(_key(typed.amount, typed.dimension), f"{number} {unit}")

    def _write_alike(self, amounts: Sequence[float], dimension: Dimension) -> None:
        unit = self.unit_for(amounts, dimension)
        for amount in set(amounts):
            self._typed.setdefault(_key(amount, dimension), f"{self.number(amount, unit)} {unit}")

    def quantity(self, amount: float, dimension: Dimension) -> str:
        if amount and (typed := self._typed.get(_key(amount, dimension))):
            return typed
        if dimension == units.TIME:
            return self._duration(amount)
        if dimension not in self.preferred:
            return super().quantity(amount, dimension)
        unit = self.unit_for([amount], dimension)
        return f"{self.number(amount, unit)} {unit}"

    def typed_at(self, place: Span | None, amount: float, dimension: Dimension) -> str | None:
        """The text at that place, if it is just this quantity."""
        typed = self._typed.get(_key(amount, dimension))
        return typed if place and typed == _text_at(place) else None

    def unit_for(self, amounts: Iterable[float], dimension: Dimension) -> str:
        """The display unit, unless the amounts were plainly typed in another."""
        distinct = set(amounts)
        names = [name for name in self._units_of(dimension) if self._declares(name)]
        fitting = (name for name in names if all(self.is_short(each, name) for each in distinct))
        return next(fitting, names[0])

    def _units_of(self, dimension: Dimension) -> Iterator[str]:
        yield from self.preferred.get(dimension, ())
        base = units.base_unit(dimension, self.currency)
        for volume in (self.old.display.volume.name, "m3", "bbl", "gal", *self.old.units):
            with suppress(KeyError):
                if self.units[volume].dimension == units.VOLUME:
                    yield from (name := base.replace("m3", volume), re.sub("/h$", "/d", name))

    def is_short(self, amount: float, unit: str) -> bool:
        number = float(self.number(amount, unit))
        return float(f"{number:.{SHORT}g}") == number

    def number(self, amount: float, unit: str) -> str:
        """Twelve digits hide what arithmetic left. A small difference of large volumes has fewer to trust."""
        size = units.parse_unit(unit, self.units.__getitem__)
        number = amount / size.amount
        if size.dimension == units.VOLUME and abs(amount) > 1e-3 * self.old.tolerance:
            short = float(f"{number:.{SHORT}g}")
            number = short if abs(short - number) * size.amount < 1e-8 * self.old.tolerance else number
        return f"{number + 0.0:.12g}"

    def _duration(self, hours: float) -> str:
        minutes = round(hours * 60)
        if abs(minutes - hours * 60) > 1e-8 or minutes % 15 == 0:
            return (
                f"{minutes // 1440} d"
                if minutes > 1440 and minutes == hours * 60 and minutes % 1440 == 0
                else _hours(hours)
            )
        whole, rest = divmod(abs(minutes), 60)
        sign = "-" if minutes < 0 else "+"
        return f"{sign.strip('+')}{whole} h {sign} {rest} min" if whole else f"{minutes} min"

    def _time(self, hours: float) -> str:
        written = super()._time(hours)
        return self._duration(hours) if written.endswith(" h") and round(hours * 60) % 15 else written

    def time_cell(self, hours: float) -> str:
        """A date, or else hours unless it names another unit."""
        written = self._time(hours)
        return f"{round(hours * 60)} min" if written.endswith(" min") else written.removesuffix(" h")

    def window(self, window: Window) -> str:
        return window.text if isinstance(window, Spelt) else super().window(window)

    def recurring(self, windows: Sequence[Window], place: Span | None) -> Spelt | None:
        """These windows by the weekly ones that were written at that place, if any is left."""
        in_table = any(table.holds(place) for table in self.old.source.tables)
        written = (
            each for at, each in self.old.source.weekly if at == place or (in_table and place and at.file == place.file)
        )
        whole, texts, covered = joined(windows), [], list[Window]()
        for weekly in dict.fromkeys(written):
            own = self.clock.weekly(*weekly, self.length)
            if own and all(any(_holds(outer, each) for outer in whole) for each in own):
                texts.append(_weekly(weekly))
                covered = joined([*covered, *own])
        others = [each for each in whole if not any(_holds(outer, each) for outer in covered)]
        return Spelt(0.0, self.length, ", ".join([*texts, *map(self.window, others)])) if texts else None

    def written(self, value: Any) -> str:
        """A setting in the braces of a table."""
        match value:
            case str():
                return value
            case list():
                return ", ".join(map(self.written, value))
            case Word():
                return value.text if not value.quoted and is_plain_name(value.text) else spelling.text(value.text)
            case Quantity(bare=True):
                return f"{value.amount:.12g}"
            case Quantity():
                return value.label or self.quantity(value.amount, value.dimension)
            case RangeValue():
                return "..".join(map(self.written, value))
            case Uniform():
                return f"uniform({', '.join(self.quantity(each, units.VOLUME) for each in value)})"
            case WeeklyValue():
                return _weekly(value)
            case ColumnValue():
                return f"column {spelling.text(value.header)}"
            case datetime():
                return spelling.date(value)
        return f"{self.quantity(value.volume, units.VOLUME)} of {self.written(value.product)}"


def _key(amount: float, dimension: Dimension) -> tuple[Dimension, str]:
    return dimension, f"{amount:.13g}"


def _text_at(span: Span) -> str:
    return span.source_line[span.column - 1 : span.column - 1 + span.length]


def _hours(hours: float) -> str:
    return f"{hours + 0.0:.12g} h"


def _holds(outer: Window, inner: Window) -> bool:
    return outer.start - SAME_TIME <= inner.start and inner.end <= outer.end + SAME_TIME


def _weekly(weekly: WeeklyValue) -> str:
    """Its days follow one another, perhaps round the end of the week."""
    hours = "..".join(f"{round(each * 60) // 60:02}:{round(each * 60) % 60:02}" for each in weekly[1:])
    if len(weekly.days) == len(WEEKDAYS):
        return hours
    first = next(day for day in weekly.days if (day - 1) % 7 not in weekly.days)
    days = "..".join(dict.fromkeys([WEEKDAYS[first], WEEKDAYS[(first + len(weekly.days) - 1) % 7]]))
    return days if weekly == WeeklyValue(weekly.days) and len(weekly.days) > 1 else f"{days} {hours}"
