"""Workbooks (xlsx), once their size is known to be sane.

openpyxl finds the sheets and reads the styles. Its reader of cells is several times slower than the one here, and
does not tell which are merged or hold a formula without a result.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE, is_date_format, is_timedelta_format
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import from_excel, from_ISO8601
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.network.tables.dates import SERIALS
from pnetc.network.tables.names import NameMatcher
from pnetc.network.tables.options import HEADER_SEARCH, MAX_ROWS, ReadOptions
from pnetc.network.tables.sheet import Cell, CellError, Merged, Sheet, SheetRow, Unreadable, clean

MEGABYTE = 1 << 20
MOST_UNPACKED = 160 * MEGABYTE
# Real sheets shrink about tenfold. Beyond a small size, far more than that is a file made to exhaust memory.
ALWAYS_UNPACKED = 4 * MEGABYTE
MOST_SHRINKAGE = 100
MOST_CELLS = 5_000_000  # blank ones between the others included
LAST_ROW = 1 << 20

NOT_CALCULATED = Unreadable(
    "this formula has no saved result", "open the workbook in a spreadsheet program and save it again"
)
_ROWS, _MERGED, _VALUE, _FORMULA, _INLINE, _RUN, _TEXT = (
    f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("sheetData", "mergeCell", "v", "f", "is", "r", "t")
)
_ESCAPE = re.compile(r"_x(005F|00[01][0-9A-F])_", re.IGNORECASE)  # an underscore or a control character


def read_workbook(data: bytes, file: str, options: ReadOptions, most_rows: int) -> list[Sheet]:
    """The sheet that `options` names, or else every visible one."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl lists the styles and extensions that it leaves out
            _refuse_huge(archive, len(data), file)
            book = _Book(data, file, most_rows)
            return [book.sheet(title) for title in book.chosen(options.sheet)]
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


class _Book:
    def __init__(self, data: bytes, file: str, most_rows: int) -> None:
        self._file, self._most_rows = file, most_rows
        reader: Any = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_workbook()
        apply_stylesheet(reader.archive, reader.wb)
        self._archive, self._book = reader.archive, reader.wb
        self._pages = {
            page.name: (page.state, link.target)
            for page, link in reader.parser.find_sheets()
            if link.target in reader.valid_files and "chartsheet" not in link.Type
        }
        self._clean, self._number = cache(clean), cache(self._number_reader)
        part = reader.package.find(SHARED_STRINGS)
        items = () if part is None else self._stream(part.PartName[1:], ".", TreeBuilder())
        self._strings = [clean(_unescaped(_text(item))) for item in items]
        # Programs that cannot calculate save 0 for each formula, and ask for a calculation on opening.
        settings = self._archive.read(reader.parser.workbook_part_name)
        self._placeholder = "0" if re.search(rb'fullCalcOnLoad="(1|true)"', settings) else None

    def chosen(self, title: str | None) -> list[str]:
        if title is None:
            return [name for name, (state, _) in self._pages.items() if state == "visible"]
        try:
            return [NameMatcher("sheet", self._pages).find(title)]
        except CellError as error:
            raise InputError.at(Span(self._file), error.message, error.hint) from None

    def sheet(self, title: str) -> Sheet:
        rows: dict[int, list[Cell]] = {}
        builder, number, count = TreeBuilder(), 0, 0
        for row in self._stream(self._pages[title][1], _ROWS, builder):
            number, cells = int(float(row.get("r", number + 1))), self._cells(row)
            count += len(cells)
            if count > MOST_CELLS or number > LAST_ROW:
                raise InputError.at(Span(self._file), f"sheet `{title}` spreads over more than {MOST_CELLS:,} cells")
            if cells:
                rows[number] = cells
            if len(rows) > self._most_rows + HEADER_SEARCH:
                message = f"sheet `{title}` has too many rows: the limit for all tables is {MAX_ROWS:,}"
                raise InputError.at(Span(self._file), message)
        merged = [_merged(each.attrib["ref"]) for each in builder.close().iter(_MERGED)]
        _spread_merged(rows, merged)
        return Sheet(self._file, [SheetRow(number, rows[number]) for number in sorted(rows)], title, merged=merged)

    def _stream(self, name: str, holder: str, builder: TreeBuilder) -> Iterator[Element]:
        """The children of one element of a part, each let go once it has been read. The rest stays in `builder`."""
        top = builder.start("top", {})
        parser = XMLParser(target=builder)
        with self._archive.open(name) as part:
            while True:
                if chunk := part.read(1 << 16):
                    parser.feed(chunk)
                else:
                    parser.close()
                if len(top) and (parent := top[0].find(holder)) is not None:
                    whole = slice(-1 if chunk else None)  # the last may be unfinished
                    yield from parent[whole]
                    del parent[whole]
                if not chunk:
                    return

    def _cells(self, row: Element) -> list[Cell]:
        cells: list[Cell] = []
        column = -1
        for element in row:
            place = element.get("r")
            column = _column(place.rstrip("0123456789")) if place else column + 1
            if len(element) and (cell := self._cell(element)) != "":
                if column == len(cells):
                    cells.append(cell)
                else:
                    _put(cells, column, cell)
        return cells

    def _cell(self, element: Element) -> Cell:
        kind = element.get("t", "n")
        if kind == "inlineStr":
            inline = element.find(_INLINE)
            return "" if inline is None else self._clean(_text(inline))
        saved = element.findtext(_VALUE)
        if (saved == self._placeholder if saved else kind != "str") and element.find(_FORMULA) is not None:
            return NOT_CALCULATED
        if not saved:
            return ""
        if kind == "n":
            return self._number(element.get("s", "0"))(saved)
        if kind == "s":
            return self._strings[int(saved)]
        if kind == "e":
            return Unreadable(f"this cell holds the spreadsheet error {saved}")
        if kind == "d":
            return _moment(from_ISO8601(saved) or time())
        return str(bool(int(saved))) if kind == "b" else self._clean(saved)

    def _number_reader(self, style: str) -> Callable[[str], Cell]:
        """What a number means depends on its format."""
        code = self._book._cell_styles[int(style or 0)].numFmtId
        own = code - BUILTIN_FORMATS_MAX_SIZE
        form = self._book._number_formats[own] if own >= 0 else BUILTIN_FORMATS.get(code, "General")
        marks = re.sub(r'"[^"]*"|\\.|\[[^]]*]', "", form).lower()
        if not is_date_format(form):
            return (lambda saved: f"{float(saved) * 100:.15g}%") if "%" in marks else float
        is_time = not re.search("[dy]|mmm", marks)

        def read(saved: str) -> Cell:
            days = float(saved)
            try:
                if is_timedelta_format(form):
                    return _moment(from_excel(days, timedelta=True))
                if is_time and 0 <= days < SERIALS[0] / 2:  # 30:00 shows as 6:00, and is no day in January 1900
                    minutes, seconds = divmod(round(days * 86400), 60)
                    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
                return _moment(from_excel(days, self._book.epoch))
            except (OverflowError, ValueError):
                return Unreadable(f"this cell is formatted as a date, but {saved} is none")

        return cache(read)


@cache
def _column(letters: str) -> int:
    return column_index_from_string(letters) - 1


def _text(item: Element) -> str:
    """Plain, or in runs of several fonts."""
    if len(item) == 1 and item[0].tag == _TEXT:
        return item[0].text or ""
    return (item.findtext(_TEXT) or "") + "".join([run.findtext(_TEXT) or "" for run in item.findall(_RUN)])


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text) if "_x" in text else text


def _moment(value: datetime | date | time | timedelta) -> Cell:
    if isinstance(value, datetime):
        # A spreadsheet's fractions of a day turn 06:00 into 05:59:59.999.
        whole = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return whole if abs(whole - value) <= timedelta(milliseconds=5) else value
    if isinstance(value, date):
        return datetime.combine(value, time())
    return f"{value / timedelta(hours=1):.12f} h" if isinstance(value, timedelta) else f"{value:%H:%M:%S}"


def _merged(reference: str) -> Merged:
    left, top, right, bottom = (bound or 1 for bound in range_boundaries(reference))
    return range(top, bottom + 1), range(left - 1, right)


def _spread_merged(rows: dict[int, list[Cell]], merged: list[Merged]) -> None:
    """A name or date merged down holds for each row. A number might be meant for each, or for all together."""
    budget = MOST_CELLS
    for numbers, columns in merged:
        budget -= len(numbers) + columns.start * len(numbers)
        if budget < 0:
            raise ValueError("merged ranges cover too many cells")
        first = SheetRow(numbers[0], rows.get(numbers[0], [])).cell(columns[0])
        shared = Unreadable("this cell is merged with others", "unmerge them, and give each its own value")
        for number in numbers[1:]:
            if number in rows and first != "":
                _put(rows[number], columns[0], shared if isinstance(first, float) else first)
        if isinstance(first, float) and len(columns) > 1:
            _put(rows[numbers[0]], columns[0], shared)


def _put(cells: list[Cell], column: int, value: Cell) -> None:
    cells.extend([""] * (column + 1 - len(cells)))
    cells[column] = value
