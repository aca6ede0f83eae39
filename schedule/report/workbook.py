"""The schedule as a workbook, with numbers and dates that a spreadsheet can compute with."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from io import BytesIO
from itertools import count
from math import ceil
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from pnetc.network.display import Formatter
from pnetc.schedule.files.plan.writer import plan_cells
from pnetc.schedule.report import changes, constraints, nominations, tables
from pnetc.schedule.report.control_room import control_room_sheet, station_sheets
from pnetc.schedule.report.summary import horizon_of, summary_facts, title_of
from pnetc.schedule.report.svg import xml_safe
from pnetc.schedule.report.tables import Cell, ReportColumn, ReportTable
from pnetc.schedule.result import Replay, Result

NUMBER_FORMATS = {"time": "0.00", "volume": "#,##0.0", "rate": "#,##0.0", "money": "#,##0.00", "amount": "#,##0.00"}
NUMBER_FORMATS["count"] = "#,##0"
DATE_FORMAT = "yyyy-mm-dd hh:mm"
WIDEST_COLUMN = 80
ROWS_MEASURED = 200
LONGEST_SHEET_NAME, LONGEST_HEADER = 31, 60  # Excel allows 255 for a whole header, in which `&` counts twice
MOST_CELLS = 250_000  # in a sheet that only informs, so that a long schedule stays quick to write and to read back


def render_workbook(
    result: Result, *, station: str | None = None, plan: Iterable[Sequence[str]] | None = None
) -> bytes:
    """With a `station`, it has only that station's sheet. The cells of `plan` stand in for the full plan."""
    book, show = Workbook(write_only=True), Formatter(result.network)
    for name, table in _sheets(result).items() if station is None else ():
        _write(book.create_sheet(name), table, show)
    if result.replay and station is None:
        _write_schedule(book.create_sheet("Schedule"), plan or plan_cells(result.replay))
    for name, table in _control_room(result.replay, station).items() if result.replay else ():
        sheet = book.create_sheet(name)
        _set_up_for_use(sheet, table, result)
        _write(sheet, table, show)
    stream = BytesIO()
    book.save(stream)
    return stream.getvalue()


def _sheets(result: Result) -> dict[str, ReportTable]:
    network, replay = result.network, result.replay
    facts = [("Horizon", horizon_of(network)), *summary_facts(result)]
    facts += changes.facts(result.changes) if result.changes else []
    summary = ReportTable("Summary", (ReportColumn("Network"), ReportColumn(title_of(network))), facts)
    if replay is None:
        return {summary.title: summary}
    always = [tables.deliveries(replay), _thinned(tables.levels(replay)), tables.costs(replay)]
    if_any = [nominations.shippers(replay), nominations.nominations(replay), nominations.shipper_deliveries(replay)]
    if_any += [tables.arrivals(replay), tables.lifts(replay), tables.shortfalls(replay)]
    if_any += [constraints.in_full(replay), tables.violations(replay)]
    if_any += [changes.changes(result.changes)] if result.changes else []
    rest = [*always, *(table for table in if_any if table.rows), summary]
    orders = tables.orders(replay, every_pipe=True)
    if len(orders.rows) * len(orders.columns) > MOST_CELLS:
        orders = tables.orders(replay)
    return {"Orders": orders, **{table.title: table for table in rest}}


def _control_room(replay: Replay, station: str | None) -> Mapping[str, ReportTable]:
    line = control_room_sheet(replay)
    stations = station_sheets(line, replay.network)
    shown = {name: sheet for name, sheet in stations.items() if name == station or (station is None and sheet.rows)}
    named = dict(zip(_sheet_names(shown), shown.values(), strict=True))
    return {"Control room": line, **named} if station is None else named


def _sheet_names(stations: Iterable[str]) -> list[str]:
    """`At Lufkin`, which no other sheet is called. Excel ignores case, and counts an emoji as two characters."""
    names: dict[str, str] = {}
    for station in stations:
        whole = re.sub(r"[][:*?/\\'\s]+", " ", f"At {xml_safe(station)}")
        for number in count(1):
            suffix = f" ({number})" * (number > 1)
            room = 2 * (LONGEST_SHEET_NAME - len(suffix))
            name = whole.encode("utf-16-le")[:room].decode("utf-16-le", "ignore").rstrip() + suffix
            if name.casefold() not in names:
                names[name.casefold()] = name
                break
    return list(names.values())


def _set_up_for_use(sheet: Any, table: ReportTable, result: Result) -> None:
    """Filters, and pages that each say whose they are."""
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(table.columns))}{len(table.rows) + 1}"
    sheet.print_title_rows = "1:1"
    sheet.print_options.gridLines = True
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.page_margins.left = sheet.page_margins.right = 0.4
    for part, text in ((sheet.oddHeader.left, table.title), (sheet.oddHeader.right, title_of(result.network))):
        part.text = xml_safe(text)[:LONGEST_HEADER].replace("&", "&&")
    if result.replay and not result.replay.valid:
        sheet.oddFooter.left.text = f"Status of this schedule: {result.status}"
    sheet.oddFooter.right.text = "Page &P of &N"


def _thinned(table: ReportTable) -> ReportTable:
    every = ceil(len(table.rows) * len(table.columns) / MOST_CELLS)
    return replace(table, rows=[*table.rows[:-1:every], table.rows[-1]])


def _write(sheet: Any, table: ReportTable, show: Formatter) -> None:
    for index, column in enumerate(table.columns):
        texts = [column.heading(show), *(column.text(row[index], show) for row in table.rows[:ROWS_MEASURED])]
        sheet.column_dimensions[get_column_letter(index + 1)].width = min(WIDEST_COLUMN, 4 + max(map(len, texts)))
    sheet.freeze_panes = "A2"
    headings = [_text_cell(sheet, column.heading(show)) for column in table.columns]
    for heading in headings:
        heading.font = Font(bold=True)
    sheet.append(headings)
    for row in table.rows:
        sheet.append([_cell(sheet, column, value, show) for column, value in zip(table.columns, row, strict=True)])


def _cell(sheet: Any, column: ReportColumn, value: Cell, show: Formatter) -> Any:
    if value is None or isinstance(value, str):
        return _text(sheet, value or "")
    if column.decimals is not None and not (column.kind == "time" and show.dated):
        return _rounded(sheet, column, value, show)
    if column.decimals is not None and show.clock.doubt(show.moment(value).replace(tzinfo=None)):
        return _text(sheet, show.time(value))  # only its zone says which of the two it is
    if column.kind == "time" and show.dated and abs(value) < 1e6:
        cell = WriteOnlyCell(sheet, show.clock.moment(round(value * 3600) / 3600).replace(tzinfo=None))
        cell.number_format = DATE_FORMAT
    else:
        digits = show.volume_cell(value) if column.kind == "volume" else f"{column.in_display_units(value, show):.11g}"
        cell = WriteOnlyCell(sheet, float(digits))  # without the solver's noise
        cell.number_format = NUMBER_FORMATS[column.kind]
    return cell


def _rounded(sheet: Any, column: ReportColumn, value: float, show: Formatter) -> Any:
    """Hours are shown with their minutes, for which a spreadsheet counts in days."""
    is_time = column.kind == "time"
    cell = WriteOnlyCell(sheet, value / 24 if is_time else float(f"{column.in_display_units(value, show):.14g}"))
    cell.number_format = "[h]:mm" if is_time else f"#,##0.{'0' * (column.decimals or 0)}".rstrip(".")
    return cell


def _write_schedule(sheet: Any, cells: Iterable[Sequence[str]]) -> None:
    """The rows of the CSV form, which `verify` reads back."""
    header, *rows = cells
    for index in range(len(header)):
        sheet.column_dimensions[get_column_letter(index + 1)].width = 18
    sheet.append([_text(sheet, name) for name in header])
    figures = [name.startswith(("start", "end", "volume", "rate")) for name in header]
    for row in rows:
        sheet.append([(_figure if figure else _text)(sheet, text) for figure, text in zip(figures, row, strict=True)])


def _figure(sheet: Any, text: str) -> Any:
    """A time stays text if a spreadsheet's date would lose its offset or its last digits."""
    with suppress(ValueError):
        return float(text)
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        if not moment.tzinfo and not moment.microsecond:
            return moment
    return _text(sheet, text)


def _text(sheet: Any, text: str) -> Any:
    """Plain text needs no cell of its own, which is slow to write."""
    if not text:
        return None
    return xml_safe(text) if text[0].isalnum() else _text_cell(sheet, text)


def _text_cell(sheet: Any, text: str) -> Any:
    """Never a formula or an error value, not even after someone edits the cell."""
    cell = WriteOnlyCell(sheet, xml_safe(text))
    cell.data_type = "s"
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    return cell
