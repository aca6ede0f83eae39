"""Cells as quantities and times, by the conventions that their file shows."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime, time
from functools import cache, cached_property, partial
from itertools import chain
from math import isclose

from pnetc.grammar.diagnostics import InputError
from pnetc.network.tables.dates import DateReader, is_serial, looks_like_date
from pnetc.network.tables.locating import FoundTable, Heading
from pnetc.network.tables.numbers import NumberReader
from pnetc.network.tables.series import Time
from pnetc.network.tables.sheet import Cell, CellError, Unreadable, as_text, folded, plain, quoted
from pnetc.network.tables.units import currency_of, read_unit
from pnetc.network.time.clock import Clock
from pnetc.network.units import MONEY, TIME, Quantity, Units, describe

Unit = str | Quantity | None  # of a column: as its header spells it, or its size

_HOURS_AND_MINUTES = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?")
_PADDED = re.compile(r"0(?!000)[0-9]{3}|0[1-9]\.(?:0[1-9]|1[0-2])")  # `0600` or `01.03`
_AMOUNT_OF_TIME = re.compile(r"[-+]?[0-9.,' _]*[0-9.](e[-+]?[0-9]+)? ?[^\W\d]*", re.IGNORECASE)


class CellReader:
    """Reads the quantities and times of one file, by the conventions that its `measured` columns show."""

    def __init__(self, data: FoundTable, measured: list[Heading], units: Units, clock: Clock, length: float) -> None:
        self._all: Callable[[], Iterable[Cell]] = lambda: chain(data.header.cells, data.cells(measured))
        self._dates = DateReader(data.options, clock, length, self._all)
        self.numbers = NumberReader(data.options, data.sheet.separator, lambda: data.cells(measured))
        self._clock, self._length = clock, length
        self.unit = cache(partial(read_unit, units=units))
        self.time, self.hours = cache(self._time), cache(self._hours)  # cells repeat
        self.currency = currency_of(units)
        self.has_plain_hours = False
        for heading in measured:
            if heading.unit and heading.unit_below and not self._agree(heading.unit, heading.unit_below):
                message = f"this column has two units, {quoted(heading.unit)} and {quoted(heading.unit_below)}"
                raise InputError.at(heading.span, message, "remove one")

    def quantity(self, cell: Cell, unit: Unit) -> Quantity:
        """`unit` is the column's. One that is typed in the cell takes its place."""
        if isinstance(cell, Unreadable):
            raise CellError(cell.reason, cell.hint)
        number, own = self.numbers.read(cell)
        size = self.unit(unit) if isinstance(unit, str) and not own else unit
        if own:
            size = self.completed(self.unit(own), unit)
        if isinstance(size, Quantity):
            return Quantity(number * size.amount, size.dimension)
        return Quantity(number, bare=True)

    def completed(self, own: Quantity, general: Unit) -> Quantity:
        """A currency alone, as in `$40`, leaves it to the more general unit to say per what."""
        if own.dimension != MONEY or own.amount != 1 or general is None:
            return own
        size = self.unit(general) if isinstance(general, str) else general
        return size if size.dimension.money == 1 and size.label != "¢" else own

    def _hours(self, cell: Cell, unit: Unit) -> float:
        given = self.time(cell, unit)
        return self._dates.hours(given) if isinstance(given, datetime) else given

    def as_hours(self, given: Time) -> float:
        """For a time that was worked out, which may fall where the clocks change."""
        return self._clock.hours(given) if isinstance(given, datetime) else given

    def _agree(self, header: str, below: str) -> bool:
        try:
            one, other = self.unit(header), self.completed(self.unit(below), header)
        except CellError:
            return folded(header) == folded(below)
        return one.dimension == other.dimension and isclose(one.amount, other.amount)

    def _time(self, cell: Cell, unit: Unit) -> Time:
        """A date, or hours from the start."""
        if isinstance(cell, datetime) or (isinstance(cell, str) and looks_like_date(cell)):
            return self._dates.moment(cell)
        if (hours := _as_duration(cell)) is not None:
            if unit is None and not self._has_durations:
                hint = "write its date too, or say `[h]` in the header if it counts from the start"
                raise CellError(f"{quoted(as_text(cell))} could be a time of day, or hours from the start", hint)
            return hours
        if isinstance(cell, str) and not _AMOUNT_OF_TIME.fullmatch(plain(cell)):
            hint = "write a date such as 2027-03-01 06:00, or the hours from the start"
            raise CellError(f"{quoted(cell)} is not a time", hint)
        if unit is None and isinstance(cell, str) and _PADDED.fullmatch(cell):
            hint = "write a date such as 2027-03-01 06:00, or say `[h]` in the header if it counts from the start"
            raise CellError(f"{quoted(cell)} could be a date or a time of day, or hours from the start", hint)
        given = self.quantity(cell, unit)
        if given.bare and is_serial(given.amount):
            return self._dates.moment(given.amount)
        if given.bare and given.amount > 1e6:
            raise CellError(f"{quoted(as_text(cell))} is too large to be hours", "write a date as 2027-03-01 06:00")
        if not given.bare and given.dimension != TIME:
            raise CellError(f"expected a time, but {quoted(as_text(cell))} is {describe(given.dimension)}")
        self.has_plain_hours |= given.bare and given.amount != 0
        return given.amount

    @cached_property
    def _has_durations(self) -> bool:
        """Whether `06:00` is six hours from the start: the file has a `30:00`, or the horizon is that one day."""
        start = self._clock.start
        if self._length <= 24 and (start is None or start.time() == time()):
            return True
        return any((_as_duration(cell) or 0) > 24 for cell in set(self._all()))


def _as_duration(cell: Cell) -> float | None:
    match = _HOURS_AND_MINUTES.fullmatch(cell) if isinstance(cell, str) else None
    return int(match[1]) + int(match[2]) / 60 + int(match[3] or 0) / 3600 if match else None
