"""Cells as quantities and times, by the conventions that their file shows."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import chain

from pnetc.network.clock import Clock
from pnetc.network.tables.dates import Dates, is_serial, looks_like_date
from pnetc.network.tables.numbers import Numbers
from pnetc.network.tables.page import Heading, Page
from pnetc.network.tables.reading import Reading
from pnetc.network.tables.sheet import Cell, CellError, Unreadable, as_text, plain, quoted
from pnetc.network.units import TIME, Quantity, UnitError, Units, describe, parse_unit


class Cells:
    """`measured` are the columns that hold numbers or dates: only they say which conventions the file follows."""

    def __init__(self, page: Page, measured: Sequence[Heading], reading: Reading, units: Units, clock: Clock) -> None:
        def numbers() -> list[Cell]:
            return [cell for cell in set(page.cells(measured)) if not looks_like_date(cell)]

        self.dates = Dates(reading, clock, lambda: chain(page.header.cells, page.cells(measured)))
        self._numbers = Numbers(reading, page.sheet.separator, numbers)
        self._units = units
        self._sizes: dict[str, Quantity] = {}
        self._times: dict[tuple[Cell, str | None], float | datetime] = {}

    def quantity(self, cell: Cell, unit: str | None) -> Quantity:
        """`unit` is the column's. One that is typed in the cell takes its place."""
        if isinstance(cell, Unreadable):
            raise CellError(cell.reason, cell.hint)
        amount = self._numbers.read(cell)
        unit = amount.unit or unit
        if unit is None:
            return Quantity(amount.number, bare=True)
        size = self.unit(unit)
        return Quantity(amount.number * size.amount, size.dimension)

    def unit(self, text: str) -> Quantity:
        if text not in self._sizes:
            try:
                self._sizes[text] = parse_unit(re.sub(r"[^*/]+", self._declared, text), self._units)
            except UnitError as error:
                raise CellError(error.message, error.hint) from None
        return self._sizes[text]

    def time(self, cell: Cell, unit: str | None) -> float | datetime:
        """A date, or hours from the start."""
        if (cell, unit) not in self._times:
            self._times[cell, unit] = self._time(cell, unit)
        return self._times[cell, unit]

    def hours(self, cell: Cell, unit: str | None) -> float:
        time = self.time(cell, unit)
        return self.dates.hours(time) if isinstance(time, datetime) else time

    def _time(self, cell: Cell, unit: str | None) -> float | datetime:
        if isinstance(cell, datetime) or (isinstance(cell, str) and looks_like_date(cell)):
            return self.dates.moment(cell)
        if isinstance(cell, str) and not re.fullmatch(
            r"[-+]?[0-9.,' _]*[0-9.](e[-+]?[0-9]+)? ?[^\W\d]*", plain(cell), re.I
        ):
            hint = "write a date such as 2027-03-01 06:00, or the hours from the start"
            raise CellError(f"{quoted(cell)} is not a time", hint)
        time = self.quantity(cell, unit)
        if time.bare and is_serial(time.amount):
            return self.dates.moment(time.amount)
        if time.bare and time.amount > 1e6:
            raise CellError(f"{quoted(as_text(cell))} is too large to be hours", "write a date as 2027-03-01 06:00")
        if not time.bare and time.dimension != TIME:
            raise CellError(f"expected a time, but {quoted(as_text(cell))} is {describe(time.dimension)}")
        return time.amount

    def _declared(self, match: re.Match[str]) -> str:
        """The unit that a word means in another letter case, or as trade sheets abbreviate it."""
        name = match[0].strip()
        if name in self._units:
            return name
        alike = [unit for unit in self._units if plain(unit).casefold() == plain(name).casefold()]
        return alike[0] if len({self._units[unit] for unit in alike}) == 1 else ABBREVIATIONS.get(name.lower(), name)


ABBREVIATIONS = {
    **dict.fromkeys(("bbls", "barrel", "barrels"), "bbl"),
    **dict.fromkeys(("hr", "hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("day", "days"), "d"),
    "m^3": "m3",
}
