"""The rows of a `table` statement's file, as blocks for the loader."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from pnetc.grammar.diagnostics import FileErrors, InputError, Span
from pnetc.network.reading.table_data import ENDS, NONE, TENDER_ENDS, TableContents, TableRow, TableStatement
from pnetc.network.reading.values import RangeValue, Word
from pnetc.network.settings import TABLE_KEYS
from pnetc.network.tables.across import across_windows
from pnetc.network.tables.cells import CellReader
from pnetc.network.tables.columns import IGNORED, ColumnMatcher
from pnetc.network.tables.locating import FoundTable, Heading, find_table
from pnetc.network.tables.matrix import Matrix
from pnetc.network.tables.names import NameMatcher
from pnetc.network.tables.options import ReadOptions
from pnetc.network.tables.series import Time, ends_of, later
from pnetc.network.tables.sheet import Cell, CellError, Sheet, SheetRow, quoted
from pnetc.network.tables.values import TIMES, UNSET, ColumnValues, HeaderError, checked
from pnetc.network.time.clock import Clock
from pnetc.network.units import TIME, Quantity

MOST_ACROSS_CELLS = 1_000_000

Places = Mapping[str, int | Span]  # of each setting: its column, or one place for all rows, in the braces or a header


def open_table(table: TableStatement, columns: ColumnMatcher, most_rows: int) -> FoundTable:
    given = {key.name: table.options[key.name] for key in fields(ReadOptions) if key.name in table.options}
    try:
        return find_table(table.path, ReadOptions(**given), columns.expected, most_rows, table.frame)
    except (OSError, ValueError) as error:  # a path with a NUL in it is a ValueError
        reason = getattr(error, "strerror", None) or error
        raise InputError.at(table.span, f"cannot read {quoted(str(table.path))}: {reason}") from None


def read_rows(table: TableStatement, most_rows: int) -> TableContents:
    """Faults in cells are gathered, and raised together."""
    columns = ColumnMatcher(table)
    data = open_table(table, columns, most_rows)
    if not data.rows:
        table.context.log.warn(data.sheet.span(data.header), "this table has no rows")
    reader = _Reader(table, columns, data)
    blocks = list(reader.blocks())
    if table.unset or reader.has_none:
        for block in blocks:
            nones = {name for name, value in block.settings.items() if value is NONE}
            block.unset = table.unset | nones
            for name in nones:
                del block.settings[name]
    return TableContents(table, blocks, len(data.rows), set(reader.headings), reader.cells.has_plain_hours, data)


class _Reader:
    def __init__(self, table: TableStatement, columns: ColumnMatcher, data: FoundTable) -> None:
        self.table, self.keys = table, TABLE_KEYS[table.kind]
        self.headings, self.across = columns.check(data)
        for setting in (*ENDS, "reversible"):  # they were read with the names
            self.headings.pop(setting, None)
        self.names = {noun: NameMatcher(noun, table.names(noun)) for noun in ("node", "product", "pipe")}
        self.data = data.without_total(lambda label: any(label in names for names in self.names.values()))
        measured = [each for name, each in self.headings.items() if name in TIMES or table.setting(name).dimensions]
        units, length = table.context.scope.units, table.context.calendar.length
        self.cells = CellReader(self.data, [*measured, *self.across], units, Clock(table.start), length)
        self.errors, self.has_none = FileErrors(), False
        self.values = {setting: self._values(setting, heading) for setting, heading in self.headings.items()}
        self.start, self.end = self.values.pop("from", None), self.values.pop("to", None)
        self.tender = [self.values.pop(end) for end in TENDER_ENDS if end in self.values]

    def blocks(self) -> Iterator[TableRow]:
        table, kind, rows = self.table, self.table.kind, self.data.rows
        sheet = replace(self.data.sheet, rows=())  # the blocks keep it
        places: dict[str, int | Span] = {setting: heading.index for setting, heading in self.headings.items()}
        places |= {setting: given.span for setting, given in table.shared.items()}
        across = self._rates(places) if "across" in table.options else []
        self.errors.raise_any()
        columns = {setting: self._column(values) for setting, values in self.values.items()}
        for name, (value, _) in table.shared.items():
            shared = value.text if isinstance(value, Word) and name != "fill" else value
            columns[name] = [shared] * len(rows)  # a column of that name is blank, or has been reported
        if (self.start or self.end) and any(window is not UNSET for window in self._windows):
            columns["during"] = self._windows
        if self.tender:
            columns["tendered"] = [self._tender(row) for row in rows]
        rates = [self._column(values) for values, _, _ in across]
        self.errors.raise_any()

        if kind == "interface" and self.across:
            matrix = Matrix(table, self.headings["ahead"], self.cells)
            common = {name: given.value for name, given in table.shared.items() if name not in self.keys}
            yield from matrix.rows(self.data, self.across, columns["ahead"], common)
            return
        take = columns.__getitem__ if kind == "nomination" else columns.pop  # its keys are settings too
        owners = zip(*(take(key) for key in self.keys), strict=True)
        ignored = [heading.index for heading in self.data.headings if heading.key == IGNORED]
        for at, (row, owner) in enumerate(zip(rows, owners, strict=True)):
            settings = {name: value for name, column in columns.items() if (value := column[at]) is not UNSET}
            skipped = tuple(map(row.cell, ignored)) if ignored else ()
            if not across:
                yield TableRow(kind, sheet.span(row), owner, settings, _RowSpans(sheet, places, row, settings), skipped)
            for (values, during, own_places), column in zip(across, rates, strict=True) if across else ():
                spread, span = {**settings, "rate": column[at], "during": during}, sheet.span(row, values.heading.index)
                yield TableRow(kind, span, owner, spread, _RowSpans(sheet, own_places, row, spread), skipped)

    def _values(self, setting: str, heading: Heading) -> ColumnValues:
        values = ColumnValues(self.table, setting, heading, self.cells, self.names)
        try:
            values.find_unit()
        except CellError as error:
            self.errors.add(heading.span, error.message, error.hint)
        return values

    def _rates(self, places: Places) -> list[tuple[ColumnValues, Any, Places]]:
        """Each column under `across`, with its window."""
        if len(self.across) * len(self.data.rows) > MOST_ACROSS_CELLS:
            raise InputError.at(self.table.span, f"this table has more than {MOST_ACROSS_CELLS:,} rates")
        found: list[tuple[ColumnValues, Any, Places]] = []
        for heading, start, end in across_windows(self.across, self.cells, self.table, self.errors):
            values = self._values("rate", heading)
            during = self.table.checker("during", heading.span)(_time_range(start, end))
            found.append((values, during, {**places, "rate": heading.index, "during": heading.span}))
        return found

    def _column(self, values: ColumnValues) -> list[Any]:
        found = []
        for row in self.data.rows:
            try:
                found.append(values.of(row))
            except CellError as error:
                self._note(error, row, values.heading)
        self.has_none |= values.has_none
        return found

    @cached_property
    def _windows(self) -> list[Any]:
        """Of each row, from its `from` and `to`."""
        next_dates = self._next_dates()
        known: dict[tuple[Cell, Cell, Time | None], Any] = {}
        found = []
        for row in self.data.rows:
            start = row.cell(self.start.heading.index) if self.start else ""
            key = (start, row.cell(self.end.heading.index) if self.end else "", next_dates.get(row.number))
            found.append(known.get(key) or known.setdefault(key, self._window(row, *key)))
        return found

    def _window(self, row: SheetRow, start: Cell, end: Cell, next_date: Time | None) -> Any:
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
            return checked(check, _time_range(hours.get("from"), hours.get("to")))
        except CellError as error:
            self._note(error, row, given[0][0].heading)
            return None

    def _tender(self, row: SheetRow) -> Any:
        """From its `tendered_from` and `tendered_to`. None if it is faulty."""
        given = [values for values in self.tender if row.cell(values.heading.index) != ""]
        if not given:
            return UNSET
        hours: dict[str, float] = {}
        try:
            for values in given:
                hours[values.setting] = self.cells.hours(row.cell(values.heading.index), values.unit)
            check = self.table.checker("tendered", values.heading.span)
            return checked(check, _time_range(*map(hours.get, TENDER_ENDS)))
        except CellError as error:
            self._note(error, row, values.heading)
            return None

    def _next_dates(self) -> dict[int, Time]:
        """With `lasts = next`, where each row ends."""
        if self.table.options.get("lasts") != "next" or not self.start:
            return {}
        owners = [self.values[key] for key in self.keys if key in self.values]
        starts: dict[tuple[str, ...], dict[int, Time]] = defaultdict(dict)
        for row in self.data.rows:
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

    def _note(self, error: CellError, row: SheetRow, heading: Heading) -> None:
        span = heading.span if isinstance(error, HeaderError) else self.data.sheet.span(row, heading.index)
        self.errors.add(span, error.message, error.hint)


@dataclass(slots=True, eq=False)
class _RowSpans(Mapping[str, Span]):
    """The place of each setting that one row gives. It is worked out only when a message needs it."""

    sheet: Sheet
    places: Places
    row: SheetRow
    given: Collection[str]

    def __getitem__(self, setting: str) -> Span:
        if setting not in self.given:
            raise KeyError(setting)
        if isinstance(place := self.places.get(setting), Span):
            return place
        held = map(self.places.get, (setting, *(TENDER_ENDS if setting == "tendered" else ("from", "to"))))
        return self.sheet.span(self.row, next(at for at in held if isinstance(at, int) and self.row.cell(at) != ""))

    def __contains__(self, setting: object) -> bool:
        return setting in self.given

    def __iter__(self) -> Iterator[str]:
        return iter(self.given)

    def __len__(self) -> int:
        return len(self.given)


def _time_range(start: float | None, end: float | None) -> RangeValue:
    return RangeValue(None if start is None else Quantity(start, TIME), None if end is None else Quantity(end, TIME))
