"""Workbooks (xlsx), read through openpyxl once their size is known to be sane."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any
from xml.etree.ElementTree import iterparse

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.network.rows import MAX_ROWS
from pnetc.network.tables.names import Names
from pnetc.network.tables.reading import Reading
from pnetc.network.tables.sheet import HEADER_SEARCH, Cell, CellError, Row, Sheet, Unreadable, clean

MEGABYTE = 1 << 20
MOST_UNPACKED = 160 * MEGABYTE
# Real sheets shrink about tenfold. Beyond a small size, far more than that is a file made to exhaust memory.
ALWAYS_UNPACKED = 4 * MEGABYTE
MOST_SHRINKAGE = 100
MOST_CELLS = 5_000_000  # blank ones between the others included
LAST_ROW = 1 << 20
FILLED_ROW_END = re.compile(rb"(?:v|is)></(?:\w+:)?c>(?:<(?:\w+:)?c [^<>]*/>)*+</(?:\w+:)?row>")

NOT_CALCULATED = Unreadable(
    "this formula has no saved result", "open the workbook in a spreadsheet program and save it again"
)


@dataclass(slots=True)
class _Hidden:
    """What openpyxl's streaming reader does not tell. Rows count from 1 and columns from 0."""

    uncalculated: set[tuple[int, int]] = field(default_factory=set)
    merged: list[tuple[range, range]] = field(default_factory=list)


def read_workbook(data: bytes, file: str, reading: Reading, most_rows: int) -> list[Sheet]:
    """The sheet that `reading` names, or else every visible one."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl lists the styles and extensions that it leaves out
            _refuse_huge(archive, len(data), file)
            parts = [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name)]
            if len(parts) == 1:  # merely opening a workbook can make openpyxl parse its sheets
                _refuse_long(archive.read(parts[0]), "this workbook", file, most_rows)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            return [_read_sheet(archive, page, file, most_rows) for page in _chosen(book.worksheets, file, reading)]
    except InputError:
        raise
    except Exception as error:  # a damaged file can make openpyxl raise anything
        message = "this is not an xlsx workbook, or it is damaged"
        raise InputError.at(Span(file), message, "save it again as .xlsx or .csv") from error


def _refuse_huge(archive: zipfile.ZipFile, packed: int, file: str) -> None:
    size = sum(member.file_size for member in archive.infolist())  # zipfile never unpacks more than is stated
    if size > min(MOST_UNPACKED, max(ALWAYS_UNPACKED, packed * MOST_SHRINKAGE)):
        message = f"this workbook is too large: it unpacks to {size / MEGABYTE:,.0f} MB"
        raise InputError.at(Span(file), message, "save the one sheet that is needed as CSV")
    for member in archive.infolist():
        with archive.open(member) as part:
            if member.filename.endswith((".xml", ".rels")) and b"<!DOCTYPE" in part.read(1 << 16).replace(b"\0", b""):
                raise InputError.at(Span(file), "this workbook declares XML entities, which can unpack without limit")


def _chosen(pages: list[Any], file: str, reading: Reading) -> list[Any]:
    if reading.sheet is None:
        return [page for page in pages if page.sheet_state == "visible"]
    by_title = {page.title: page for page in pages}
    try:
        return [by_title[Names("sheet", by_title).find(reading.sheet)]]
    except CellError as error:
        raise InputError.at(Span(file), error.message, error.hint) from None


def _read_sheet(archive: zipfile.ZipFile, page: Any, file: str, most_rows: int) -> Sheet:
    xml = archive.read(page._worksheet_path)
    _refuse_long(xml, f"sheet `{page.title}`", file, most_rows)
    hidden = _scan(xml, _awaits_calculation(archive))
    del xml
    rows = dict(_values(page, file))
    for number, column in hidden.uncalculated:
        _put(rows.setdefault(number, []), column, NOT_CALCULATED)
    _spread_merged(rows, hidden.merged)
    return Sheet(file, [Row(number, rows[number]) for number in sorted(rows)], title=page.title)


def _refuse_long(xml: bytes, subject: str, file: str, most_rows: int) -> None:
    """Rows are counted without parsing, which is quick. Formatted empty ones do not count."""
    if next(islice(FILLED_ROW_END.finditer(xml), most_rows + HEADER_SEARCH, None), None):
        raise InputError.at(Span(file), f"{subject} has too many rows: the limit for all tables is {MAX_ROWS:,}")


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Programs that cannot calculate save 0 for each formula, and ask for a calculation on opening."""
    name = "xl/workbook.xml"
    return name in archive.namelist() and bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)))


def _scan(xml: bytes, zero_is_placeholder: bool) -> _Hidden:
    hidden = _Hidden()
    if not re.search(rb"[<:](?:f[ >/]|mergeCell )", xml):
        return hidden
    number = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}mergeCell"):
            left, top, right, bottom = (bound or 1 for bound in range_boundaries(element.attrib["ref"]))
            hidden.merged.append((range(top, bottom + 1), range(left - 1, right)))
        elif element.tag.endswith("}row"):
            number, column = int(element.get("r", number + 1)), -1
            for cell in element:
                column = coordinate_to_tuple(cell.attrib["r"])[1] - 1 if "r" in cell.attrib else column + 1
                if cell.find("{*}f") is not None:
                    saved = cell.findtext("{*}v")
                    if (not saved and cell.get("t") != "str") or (saved == "0" and zero_is_placeholder):
                        hidden.uncalculated.add((number, column))
            element.clear()
    return hidden


def _values(page: Any, file: str) -> Iterator[tuple[int, list[Cell]]]:
    page.reset_dimensions()  # the stated size is often wrong
    count = 0
    for number, row in enumerate(page.iter_rows(), start=1):
        count += len(row)
        if count > MOST_CELLS or number > LAST_ROW:
            raise InputError.at(Span(file), f"sheet `{page.title}` spreads over more than {MOST_CELLS:,} cells")
        cells = [_value(cell) for cell in row]
        if cells.count("") < len(cells):
            yield number, cells


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(f"this cell holds the spreadsheet error {value}")
    if isinstance(value, str | bool):
        return clean(str(value))
    if isinstance(value, int | float):
        is_percent = "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        return f"{value * 100:.15g}%" if is_percent else float(value)
    if isinstance(value, datetime):
        return _to_second(value)
    if isinstance(value, date):
        return datetime.combine(value, time())
    return f"{value / timedelta(hours=1):.12f} h" if isinstance(value, timedelta) else f"{value:%H:%M:%S}"


def _to_second(moment: datetime) -> datetime:
    """A spreadsheet's fractions of a day turn 06:00 into 05:59:59.999."""
    whole = (moment + timedelta(milliseconds=500)).replace(microsecond=0)
    return whole if abs(whole - moment) <= timedelta(milliseconds=5) else moment


def _spread_merged(rows: dict[int, list[Cell]], merged: list[tuple[range, range]]) -> None:
    """A name or date merged down holds for each row. A number might be meant for each, or for all together."""
    budget = MOST_CELLS
    for numbers, columns in merged:
        budget -= len(numbers) + columns.start * len(numbers)
        if budget < 0:
            raise ValueError("merged ranges cover too many cells")
        first = Row(numbers[0], rows.get(numbers[0], [])).cell(columns[0])
        shared = Unreadable("this cell is merged with others", "unmerge them, and give each its own value")
        for number in numbers[1:]:
            if number in rows and first != "":
                _put(rows[number], columns[0], shared if isinstance(first, float) else first)
        if isinstance(first, float) and len(columns) > 1:
            _put(rows[numbers[0]], columns[0], shared)


def _put(cells: list[Cell], column: int, value: Cell) -> None:
    cells.extend([""] * (column + 1 - len(cells)))
    cells[column] = value
