"""The rows of a `table` statement's file, as blocks for the loader."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

from pnetc.grammar.diagnostics import Diagnostic, InputError
from pnetc.network.reading import table_data
from pnetc.network.reading.values import Interval, Word
from pnetc.network.settings import SETTINGS, TABLE_KEYS
from pnetc.network.tables.across import across_windows
from pnetc.network.tables.cells import Cells
from pnetc.network.tables.columns import IGNORED, Columns
from pnetc.network.tables.names import Names
from pnetc.network.tables.options import ReadOptions
from pnetc.network.tables.page import Heading, Page, read_page
from pnetc.network.tables.places import Places, RowSpans
from pnetc.network.tables.series import Time, ends_of, later
from pnetc.network.tables.sheet import Cell, CellError, Problems, Row, quoted
from pnetc.network.tables.values import TIMES, UNSET, ColumnValues, HeaderError, checked
from pnetc.network.time.clock import Clock
from pnetc.network.units import TIME, Quantity

MOST_ACROSS_CELLS = 1_000_000


def read_rows(table: table_data.Table) -> table_data.Contents:
    """Faults in cells are gathered, and raised together."""
    columns = Columns(table)
    reading = ReadOptions(
        **{key.name: table.options[key.name] for key in fields(ReadOptions) if key.name in table.options}
    )
    try:
        page = read_page(table.path, reading, columns.layout, max(0, table.rows_left))
    except (OSError, ValueError) as error:  # a path with a NUL in it is a ValueError
        reason = getattr(error, "strerror", None) or error
        raise InputError.at(table.span, f"cannot read {quoted(str(table.path))}: {reason}") from None
    if not page.rows:
        table.report(Diagnostic("this table has no rows", page.sheet.span(page.header), severity="warning"))
    reader = _Reader(table, columns, page, reading)
    blocks = list(reader.blocks())
    return table_data.Contents(table, blocks, len(page.rows), set(reader.headings), reader.cells.has_plain_hours)


class _Reader:
    def __init__(self, table: table_data.Table, columns: Columns, page: Page, reading: ReadOptions) -> None:
        self.table, self.keys = table, TABLE_KEYS[table.kind]
        self.headings, self.across = columns.check(page)
        self.names = {noun: Names(noun, table.names[noun]) for noun in ("node", "product", "pipe")}
        self.page = page.without_total(lambda label: any(label in names for names in self.names.values()))
        settings = SETTINGS[table.kind]
        measured = [
            heading
            for setting, heading in self.headings.items()
            if setting in TIMES or (setting in settings and settings[setting].dimensions)
        ]
        self.cells = Cells(self.page, [*measured, *self.across], reading, table.units, Clock(table.start), table.length)
        self.log = Problems()
        self.values = {
            setting: self._values(setting, heading, setting in columns.owners)
            for setting, heading in self.headings.items()
        }
        self.start, self.end = self.values.pop("from", None), self.values.pop("to", None)

    def blocks(self) -> Iterator[table_data.Row]:
        table, sheet, page_rows = self.table, self.page.sheet, self.page.rows
        indexes = {setting: heading.index for setting, heading in self.headings.items()}
        places = Places(replace(sheet, rows=()), indexes, {name: given.span for name, given in table.shared.items()})
        across = self._rates(places)
        self.log.stop_if_any()
        columns = {setting: self._column(values) for setting, values in self.values.items()}
        for name, (value, _) in table.shared.items():
            shared = value.text if isinstance(value, Word) else value
            columns[name] = [shared] * len(page_rows)  # a column of that name is blank, or has been reported
        if (self.start or self.end) and any(window is not UNSET for window in self._windows):
            columns["during"] = self._windows
        rates = [self._column(values) for values, _, _ in across]
        self.log.stop_if_any()

        owners = zip(*(columns.pop(key) for key in self.keys), strict=True)
        ignored = [heading.index for heading in self.page.headings if heading.key == IGNORED]
        for at, (row, owner) in enumerate(zip(page_rows, owners, strict=True)):
            settings = {name: value for name, column in columns.items() if (value := column[at]) is not UNSET}
            skipped = tuple(map(row.cell, ignored)) if ignored else ()
            if not across:
                yield table_data.Row(sheet.span(row), owner, settings, RowSpans(places, row, settings), skipped)
            for (values, during, own_places), column in zip(across, rates, strict=True) if across else ():
                spread, span = {**settings, "rate": column[at], "during": during}, sheet.span(row, values.heading.index)
                yield table_data.Row(span, owner, spread, RowSpans(own_places, row, spread), skipped)

    def _values(self, setting: str, heading: Heading, is_needed: bool) -> ColumnValues:
        values = ColumnValues(self.table, setting, heading, self.cells, self.names.get(setting), is_needed)
        try:
            values.find_unit()
        except CellError as error:
            self.log.add(heading.span, error.message, error.hint)
        return values

    def _rates(self, places: Places) -> list[tuple[ColumnValues, Any, Places]]:
        """Each column under `across`, with its window."""
        if len(self.across) * len(self.page.rows) > MOST_ACROSS_CELLS:
            raise InputError.at(self.table.span, f"this table has more than {MOST_ACROSS_CELLS:,} rates")
        return [
            (
                self._values("rate", heading, True),
                self.table.checker("during", heading.span)(_interval(start, end)),
                Places(
                    places.sheet, {**places.columns, "rate": heading.index}, {**places.fixed, "during": heading.span}
                ),
            )
            for heading, start, end in across_windows(self.across, self.cells, self.table, self.log)
        ]

    def _column(self, values: ColumnValues) -> list[Any]:
        found = []
        for row in self.page.rows:
            try:
                found.append(values.of(row))
            except CellError as error:
                self._note(error, row, values.heading)
        return found

    @cached_property
    def _windows(self) -> list[Any]:
        """Of each row, from its `from` and `to`."""
        page_rows, next_dates = self.page.rows, self._next_dates()
        starts, ends = (
            [row.cell(values.heading.index) for row in page_rows] if values else [""] * len(page_rows)
            for values in (self.start, self.end)
        )
        keys = list(zip(starts, ends, (next_dates.get(row.number) for row in page_rows), strict=True))
        known: dict[tuple[Cell, Cell, Time | None], Any] = {}
        return [
            known.get(key) or known.setdefault(key, self._window(row, *key))
            for row, key in zip(page_rows, keys, strict=True)
        ]

    def _window(self, row: Row, start: Cell, end: Cell, next_date: Time | None) -> Any:
        """None if it is faulty."""
        given = [(values, cell) for values, cell in ((self.start, start), (self.end, end)) if values and cell != ""]
        hours: dict[str, float] = {}
        for values, cell in given:
            try:
                hours[values.setting] = self.cells.hours(cell, values.unit)
            except CellError as error:
                self._note(error, row, values.heading)
        if len(hours) < len(given):
            return None
        if not given:
            return UNSET
        try:
            if self.start and "to" not in hours:
                lasts = self.table.options.get("lasts")
                until = later(self.cells.time(start, self.start.unit), lasts) if isinstance(lasts, float) else next_date
                if until is not None:
                    hours["to"] = self.cells.as_hours(until)
            check = self.table.checker("during", given[0][0].heading.span)
            return checked(check, _interval(hours.get("from"), hours.get("to")))
        except CellError as error:
            self._note(error, row, given[0][0].heading)
            return None

    def _next_dates(self) -> dict[int, Time]:
        """With `lasts = next`, where each row ends."""
        if self.table.options.get("lasts") != "next" or not self.start:
            return {}
        owners = [self.values[key] for key in self.keys if key in self.values]
        starts: dict[tuple[str, ...], dict[int, Time]] = defaultdict(dict)
        for row in self.page.rows:
            with suppress(CellError):  # it is reported with the rest of its row
                self.cells.hours(cell := row.cell(self.start.heading.index), self.start.unit)
                time = self.cells.time(cell, self.start.unit)
                starts[tuple(values.of(row) for values in owners)][row.number] = time
        found: dict[int, Time] = {}
        for times in starts.values():
            ordered = sorted(set(times.values()), key=self.cells.as_hours)
            ends = dict(zip(ordered, ends_of(ordered, self.cells.as_hours), strict=False))
            found |= {number: ends[time] for number, time in times.items() if time in ends}
        return found

    def _note(self, error: CellError, row: Row, heading: Heading) -> None:
        span = heading.span if isinstance(error, HeaderError) else self.page.sheet.span(row, heading.index)
        self.log.add(span, error.message, error.hint)


def _interval(start: float | None, end: float | None) -> Interval:
    return Interval(None if start is None else Quantity(start, TIME), None if end is None else Quantity(end, TIME))
