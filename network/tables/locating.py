"""Finds the table in a file: its sheet, its header row, its columns and its data rows."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.suggest import listed
from pnetc.network.tables.dates import looks_like_date, weekday_in, weekdays_called
from pnetc.network.tables.delimited import HeaderScore, read_delimited
from pnetc.network.tables.frames import read_frame
from pnetc.network.tables.numbers import SPLIT_HINT
from pnetc.network.tables.options import HEADER_SEARCH, MAX_ROWS, ReadOptions
from pnetc.network.tables.sheet import Cell, Sheet, SheetRow, Unreadable, as_text, folded, plain, quoted

MOST_BYTES = 100 << 20
ZIP_MARK, OLD_OFFICE_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
SPLIT_NUMBERS = (r"[0-9]{1,3},[0-9]{3}(\.[0-9]+)?", r"[0-9]+,[0-9]{1,2}")  # at thousands, or at a decimal comma
NAME_COLUMNS = ("node", "product", "pipe", "batch", "place", "action", "mode", "ahead", "behind")
OWNER_COLUMNS = ("node", "product", "pipe", "place", "ahead")  # no row of data leaves these blank
TOTALS = ("total", "totals", "grand total", "sum")
_SCALE = re.compile(r"10(?:\^[36]|[³⁶])|1?[,.' ]?000")


@dataclass(frozen=True, slots=True)
class ExpectedHeader:
    """What the header of a kind of table looks like."""

    recognise: Callable[[Cell], str | None]  # from a header cell to what its column holds
    needed: frozenset[str]
    hint: str  # in words, for a file that has none
    corner: Callable[[SheetRow, Sequence[SheetRow]], int | None] | None = None  # a matrix's column of `ahead`
    closed: bool = False  # any other column is an error, so a sheet that has one is not the table

    def keys(self, cells: Sequence[Cell]) -> set[str]:
        return {key for cell in cells[:1000] if cell != "" and (key := self.recognise(cell))}

    def score(self, cells: Sequence[Cell]) -> int:
        return len(self.keys(cells))


@dataclass(frozen=True, slots=True)
class Heading:
    """The header of one column: what it holds, and in which unit."""

    index: int
    cell: Cell
    key: str | None  # None if it is not recognised
    unit: str | None
    span: Span
    unit_below: str | None = None  # where the header has one too
    weekday: str | None = None  # as it is named with a date

    @property
    def text(self) -> str:
        return "" if isinstance(self.cell, Unreadable) else as_text(self.cell)


@dataclass(frozen=True, slots=True)
class FoundTable:
    """The header and the data rows that were found in a sheet."""

    sheet: Sheet
    header: SheetRow
    headings: Sequence[Heading]  # of the columns that have one
    rows: Sequence[SheetRow]
    options: ReadOptions

    def cells(self, headings: Sequence[Heading]) -> Iterator[Cell]:
        return (row.cell(heading.index) for row in self.rows for heading in headings)

    def without_total(self, is_name: Callable[[str], bool]) -> "FoundTable":
        """Drops a last row that is labelled as a total, unless that label names something in the network."""
        label = next((cell for row in self.rows[-1:] for cell in row.cells if cell != ""), "")
        if isinstance(label, str) and folded(label).rstrip(":") in TOTALS and not is_name(label):
            return replace(self, rows=self.rows[:-1])
        return self


def split_unit(text: str) -> tuple[str, str | None]:
    """`max [bbl]` or `min_batch[jet] [bbl]` as its name and its unit."""
    match = re.fullmatch(r"([^\[(]*(?:\[[^\[\]]*\] *)??)[\[(]([^\[\]()]*)[\])]", plain(text))
    return (match[1].strip(), match[2].strip() or None) if match else (text, None)


def find_table(
    path: Path, options: ReadOptions, expected: ExpectedHeader, most_rows: int, frame: Any = None
) -> FoundTable:
    """An OSError is the caller's to locate. A DataFrame stands in for the file, and so do the bytes of a CSV file."""
    if frame is None:
        sheets = _sheets(path, options, expected.score, most_rows)
    elif isinstance(frame, bytes):
        sheets = [read_delimited(frame, str(path), options, expected.score, most_rows)]
    else:
        may_be_matrix = expected.corner is not None and "ahead" not in expected.keys(list(map(str, frame.columns)))
        sheets, options = [read_frame(frame, str(path), most_rows, may_be_matrix)], replace(options, header=1)
    found = [(sheet, row) for sheet in sheets if (row := _header(sheet, options, expected.score))]
    found = [(sheet, row) for sheet, row in found if expected.score(row.cells)]
    if not found:
        message = f"row {options.header} is not a header" if options.header else "found no header row"
        message = message if frame is None else "this DataFrame has none of the table's columns"
        raise InputError.at(Span(str(path)), message, expected.hint)
    fitting = [(sheet, row) for sheet, row in found if expected.needed <= expected.keys(row.cells)]
    if expected.closed:
        known = [each for each in fitting if all(cell == "" or expected.recognise(cell) for cell in each[1].cells)]
        fitting = known or fitting
    if len(fitting) > 1:
        titles = [sheet.title or "" for sheet, _ in fitting]
        hint = "choose one with " + options.spelled("sheet", f'"{titles[0]}"')
        raise InputError.at(Span(str(path)), f"the table could be on sheet {listed(titles)}", hint)
    sheet, header = max(fitting or found, key=lambda each: expected.score(each[1].cells))
    below = (row for row in sheet.rows if row.number > header.number)
    rows = [row for row in below if row.cells != header.cells and not _is_remark(row)]
    if len(rows) > most_rows or len(sheet.rows) > most_rows + HEADER_SEARCH:
        raise InputError.at(Span(sheet.file), f"too many rows: the limit for all tables together is {MAX_ROWS:,}")
    corner = expected.corner(header, rows) if expected.corner else None
    if corner is not None and header.cell(corner) == "":
        header = replace(header, cells=[*header.cells[:corner], "ahead", *header.cells[corner + 1 :]])
    headings = _headings(sheet, header, expected, rows, corner)
    has_blank = "" in header.cells
    for row in rows:
        if has_blank or len(row.cells) > len(header.cells):
            _refuse_stray_cells(sheet, header, row)
    return FoundTable(sheet, header, headings, rows, options)


def _sheets(path: Path, options: ReadOptions, score: HeaderScore, most_rows: int) -> list[Sheet]:
    file = str(path)
    if path.exists() and not path.is_file():  # reading a pipe or a device might never end
        raise OSError("it is not a plain file")
    with path.open("rb") as stream:
        data = stream.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise InputError.at(Span(file), f"this file is larger than {MOST_BYTES >> 20} MB, the limit for tables")
    if data.startswith(OLD_OFFICE_MARK):
        message = "this is an old .xls workbook, or one with a password"
        raise InputError.at(Span(file), message, "save it as .xlsx without a password, or as .csv")
    if data.startswith(ZIP_MARK):
        from pnetc.network.tables.workbook import read_workbook  # openpyxl is slow to import

        return read_workbook(data, file, options, most_rows)
    return [read_delimited(data, file, options, score, most_rows)]


def _header(sheet: Sheet, options: ReadOptions, score: HeaderScore) -> SheetRow | None:
    if options.header is not None:
        return next((row for row in sheet.rows if row.number == options.header), None)
    return max(sheet.rows[:HEADER_SEARCH], key=lambda row: score(row.cells), default=None)


def _headings(
    sheet: Sheet, header: SheetRow, expected: ExpectedHeader, rows: list[SheetRow], corner: int | None
) -> list[Heading]:
    """Any first `rows` that hold weekdays or units belong to the header, and are taken out."""
    cells = [(index, cell) for index, cell in enumerate(header.cells) if cell != ""]
    headings = [_heading(index, cell, expected.recognise(cell), sheet.span(header, index)) for index, cell in cells]
    headings = [replace(heading, key="ahead") if heading.index == corner else heading for heading in headings]
    has_units = False
    while rows:
        below = _below_header(sheet, header, rows[0])
        if _is_weekday_row(below, headings):
            headings = [_with_weekday(heading, below) for heading in headings]
        elif not has_units and _is_units_row(below, headings):
            headings, has_units = [_with_unit(heading, below) for heading in headings], True
        else:
            break
        del rows[0]
    return headings


def _heading(index: int, cell: Cell, key: str | None, span: Span) -> Heading:
    name, unit = split_unit(cell) if isinstance(cell, str) else ("", None)
    if unit and key and key.endswith("]") and "[" not in name and folded(key).endswith(f"[{folded(unit)}]"):
        unit = None  # the brackets hold a product
    if unit and looks_like_date(name) and weekdays_called(unit):
        return Heading(index, cell, key, None, span, weekday=unit)
    return Heading(index, cell, key, unit, span, weekday=weekday_in(name))


def _below_header(sheet: Sheet, header: SheetRow, row: SheetRow) -> SheetRow:
    """The row as a second line of the header: without what is merged down into it, and with what is merged across."""
    cells = ["" if cell == header.cell(index) else cell for index, cell in enumerate(row.cells)]
    cells += [""] * (len(header.cells) - len(cells))
    for numbers, columns in sheet.merged:
        if row.number in numbers and columns.start < len(cells):
            cells[columns.start : columns.stop] = [cells[columns.start]] * len(cells[columns.start : columns.stop])
    return SheetRow(row.number, cells)


def _is_weekday_row(row: SheetRow, headings: Sequence[Heading]) -> bool:
    """A sheet may also repeat its dates there, in a format that shows only the weekday."""
    below = [row.cell(heading.index) for heading in headings if _is_time(heading)]
    if not below or not all(isinstance(cell, str) for cell in row.cells):
        return False
    if any(below):
        return all(isinstance(cell, str) and weekdays_called(cell) for cell in below)
    return not any(row.cells)


def _is_time(heading: Heading) -> bool:
    return heading.text[:1].isdigit() or looks_like_date(heading.cell)


def _with_weekday(heading: Heading, row: SheetRow) -> Heading:
    return replace(heading, weekday=as_text(row.cell(heading.index)) or None) if _is_time(heading) else heading


def _is_remark(row: SheetRow) -> bool:
    """A comment, or the fence around text that was copied from a page."""
    first = row.cells[0]
    return isinstance(first, str) and first.startswith(("#", "```")) and row.cells.count("") == len(row.cells) - 1


def _is_units_row(row: SheetRow, headings: Sequence[Heading]) -> bool:
    """Such a row holds nothing under a column of names, and no number but a scale, as in `1000 m3`."""
    if not all(isinstance(cell, str) for cell in row.cells):
        return False
    named = [_unit_in(row, heading) for heading in headings if heading.key in NAME_COLUMNS]
    if any(text and folded(text).rstrip(":") not in ("unit", "units") for text in named[:1]) or any(named[1:]):
        return False
    texts = [plain(as_text(cell)) for cell in row.cells]
    if any(heading.key in OWNER_COLUMNS for heading in headings):
        texts = [_SCALE.sub("", text) if re.search(r"[^\W\d]", text) else text for text in texts]
    return not any(re.search(r"(?<![^\W\d])(?<!\^)\d", text) for text in texts)


def _unit_in(units: SheetRow, heading: Heading) -> str:
    return plain(as_text(units.cell(heading.index))).strip("[]() -")


def _with_unit(heading: Heading, units: SheetRow) -> Heading:
    unit = _unit_in(units, heading)
    if unit and heading.unit:
        return replace(heading, unit_below=unit)
    return replace(heading, unit=unit) if unit else heading


def _refuse_stray_cells(sheet: Sheet, header: SheetRow, row: SheetRow) -> None:
    if sheet.separator == "," and len(row.cells) > len(header.cells):
        pairs = [f"{left},{right}" for left, right in pairwise(row.cells)]
        for form, (column, split) in product(SPLIT_NUMBERS, enumerate(pairs)):
            if re.fullmatch(form, split) and split in row.line:
                message = f"this row has more cells than the header: is {quoted(split)} one number?"
                raise InputError.at(sheet.span(row, column), message, SPLIT_HINT)
    for column, cell in enumerate(row.cells):
        if cell != "" and header.cell(column) == "":
            raise InputError.at(sheet.span(row, column), "this cell has no header above it", "give its column a name")
