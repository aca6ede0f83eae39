"""The rows of a `table` statement's file, as blocks for the loader."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import fields
from datetime import datetime
from itertools import pairwise
from typing import Any

from pnetc.grammar.diagnostics import Diagnostic, InputError
from pnetc.network import rows
from pnetc.network.clock import Clock
from pnetc.network.settings import SETTINGS
from pnetc.network.tables.cells import Cells
from pnetc.network.tables.columns import Columns
from pnetc.network.tables.names import Names, new_name
from pnetc.network.tables.page import Heading, Page, read_page
from pnetc.network.tables.reading import Reading
from pnetc.network.tables.sheet import Cell, CellError, Problems, Row, as_text, folded, quoted
from pnetc.network.units import TIME, VOLUME, Quantity
from pnetc.network.values import Given, Interval, Uniform, Value, Word

MOST_ACROSS_CELLS = 1_000_000
TIMES = ("from", "to", "during")
SWITCHES = {"yes": "true", "no": "false"}


def read_rows(table: rows.Table) -> Iterator[rows.Row]:
    """Faults in cells are gathered, and raised together after the last good row."""
    columns = Columns(table)
    options: dict[str, Any] = {
        key.name: table.options[key.name].value for key in fields(Reading) if key.name in table.options
    }
    reading = Reading(**options)
    try:
        page = read_page(table.path, reading, columns.layout, max(0, table.rows_left))
    except (OSError, ValueError) as error:  # a path with a NUL in it is a ValueError
        reason = getattr(error, "strerror", None) or error
        raise InputError.at(table.span, f"cannot read {quoted(str(table.path))}: {reason}") from None
    if not page.rows:
        table.report(Diagnostic("this table has no rows", page.sheet.span(page.header), severity="warning"))
    yield from _Reader(table, columns, page, reading).blocks()


class _Reader:
    def __init__(self, table: rows.Table, columns: Columns, page: Page, reading: Reading) -> None:
        self.table = table
        self.owners = columns.owners
        self.headings, self.across = columns.check(page)
        self.names = {noun: Names(noun, table.names[noun]) for noun in ("node", "product", "pipe")}
        self.page = page.without_total(lambda label: any(label in names for names in self.names.values()))
        self.measured = {
            setting: heading
            for setting, heading in self.headings.items()
            if setting in TIMES or (setting in SETTINGS[table.kind] and SETTINGS[table.kind][setting].dimensions)
        }
        self.cells = Cells(self.page, [*self.measured.values(), *self.across], reading, table.units, Clock(table.start))
        self.problems = Problems()

    def blocks(self) -> Iterator[rows.Row]:
        self._check_units()
        windows = self._windows()
        self.problems.stop_if_any()
        for row in self.page.rows:
            block = self._block(row)
            if block and windows:
                yield from self._spread(row, block, windows)
            elif block:
                yield block
        self.problems.stop_if_any()

    def _check_units(self) -> None:
        for heading in (*self.measured.values(), *self.across):
            try:
                if heading.unit and heading.key not in TIMES:
                    self.cells.unit(heading.unit)
            except CellError as error:
                self.problems.add(heading.span, error.message, error.hint)

    def _block(self, row: Row) -> rows.Row | None:
        given: dict[str, Given] = {}
        good = True
        for setting, heading in self.headings.items():
            cell = row.cell(heading.index)
            if cell == "" and setting not in self.owners:
                continue
            span = self.page.sheet.span(row, heading.index)
            try:
                given[setting] = Given(self._value(setting, heading, cell), span)
            except CellError as error:
                self.problems.add(heading.span if isinstance(error, _NoUnit) else span, error.message, error.hint)
                good = False
        _join_window(given)
        return rows.Row(self.page.sheet.span(row), given) if good else None

    def _value(self, setting: str, heading: Heading, cell: Cell) -> Value:
        if cell == "":
            raise CellError(f"this row has no {setting}")
        if setting in self.names:
            return Word(self.names[setting].find(cell), quoted=True)
        if setting == "batch":
            return Word(new_name(cell), quoted=True)
        if setting not in self.measured:
            word = folded(as_text(cell))
            return Word(SWITCHES.get(word, word))
        read = self._time if setting in TIMES else self._quantity
        if isinstance(cell, str) and setting not in ("from", "to"):
            if ".." in cell:
                low, _, high = cell.partition("..")
                return Interval(read(low.strip(), heading), read(high.strip(), heading))
            if cell[:7].lower() == "uniform":
                return self._uniform(cell, heading)
        return read(cell, heading)

    def _quantity(self, cell: Cell, heading: Heading) -> Quantity:
        quantity = self.cells.quantity(cell, heading.unit)
        if quantity.bare and quantity.amount:
            raise _NoUnit(f"column {quoted(heading.text)} has no unit", f"put it in brackets: `{heading.text} [UNIT]`")
        return quantity

    def _time(self, cell: Cell, heading: Heading) -> Quantity:
        return Quantity(self.cells.hours(cell, heading.unit), TIME)

    def _uniform(self, text: str, heading: Heading) -> Uniform:
        match = re.fullmatch(r"uniform ?\(([^;]+?)(?:; ?|, )([^;]+)\)", text[:200], re.IGNORECASE)
        ends = [self._quantity(end.strip(), heading) for end in match.groups()] if match else []
        if not ends or not all(end.dimension == VOLUME or end.fits_any_dimension for end in ends):
            raise CellError(f"cannot read {quoted(text)}", "give two volumes, as in `uniform(100, 300)`")
        if not 0 <= ends[0].amount < ends[1].amount:
            raise CellError(f"{quoted(text)} must run from a smaller volume to a larger one")
        return Uniform(ends[0].amount, ends[1].amount)

    def _windows(self) -> list[tuple[Heading, Given]]:
        """Each column under `across` lasts until the next, and the last as long as the one before."""
        if len(self.across) * len(self.page.rows) > MOST_ACROSS_CELLS:
            raise InputError.at(self.table.span, f"this table has more than {MOST_ACROSS_CELLS:,} rates")
        starts: dict[float, Heading] = {}
        for heading in self.across:
            try:
                if starts.setdefault(self.cells.hours(heading.cell, None), heading) is not heading:
                    raise CellError(f"two columns are headed {quoted(heading.text)}")
            except CellError as error:
                self.problems.add(heading.span, error.message, error.hint)
        edges = sorted(starts)
        if len(edges) < 2:
            return []
        edges.append(self._after_last(starts[edges[-2]], starts[edges[-1]]) or 2 * edges[-1] - edges[-2])
        return [
            (starts[start], Given(Interval(Quantity(start, TIME), Quantity(end, TIME)), starts[start].span))
            for start, end in pairwise(edges)
        ]

    def _after_last(self, before_last: Heading, last: Heading) -> float | None:
        """Dates go by the wall clock, on which a day is a day even when the clocks change."""
        one, other = (self.cells.time(heading.cell, None) for heading in (before_last, last))
        if isinstance(one, datetime) and isinstance(other, datetime) and not one.tzinfo and not other.tzinfo:
            return Clock(self.table.start).hours(other + min(other - one, datetime.max - other))
        return None

    def _spread(self, row: Row, block: rows.Row, windows: Sequence[tuple[Heading, Given]]) -> Iterator[rows.Row]:
        unit = self.table.options["across"].value
        for heading, during in windows:
            span = self.page.sheet.span(row, heading.index)
            try:
                if row.cell(heading.index) == "":
                    raise CellError(f"there is no rate for {heading.text}", "write 0 where there is none")
                rate = self.cells.quantity(row.cell(heading.index), heading.unit)
            except CellError as error:
                self.problems.add(span, error.message, error.hint)
                continue
            if rate.bare:
                rate = Quantity(rate.amount * unit.amount, unit.dimension)
            yield rows.Row(span, {**block.cells, "rate": Given(rate, span), "during": during})


class _NoUnit(CellError):
    """A fault of the header, which shows only once a cell needs the unit."""


def _join_window(given: dict[str, Given]) -> None:
    start, end = given.pop("from", None), given.pop("to", None)
    if first := start or end:
        low, high = (each.value if each and isinstance(each.value, Quantity) else None for each in (start, end))
        given["during"] = Given(Interval(low, high), first.span)
