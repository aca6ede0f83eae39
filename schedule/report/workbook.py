"""The schedule as a workbook, with numbers and dates that a spreadsheet can compute with."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from io import BytesIO
from math import ceil
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from pnetc.network.display import Formatter
from pnetc.schedule.files.plan.writer import plan_cells
from pnetc.schedule.report import changes, constraints, tables
from pnetc.schedule.report.summary import horizon_of, summary_facts, title_of
from pnetc.schedule.report.svg import xml_safe
from pnetc.schedule.report.tables import Cell, ReportColumn, ReportTable
from pnetc.schedule.result import Replay, Result

NUMBER_FORMATS = {"time": "0.00", "volume": "#,##0.0", "rate": "#,##0.0", "money": "#,##0.00", "amount": "#,##0.00"}
DATE_FORMAT = "yyyy-mm-dd hh:mm"
WIDEST_COLUMN = 80
ROWS_MEASURED = 200
MOST_CELLS = 250_000  # in a sheet that only informs, so that a long schedule stays quick to write and to read back


def render_workbook(result: Result) -> bytes:
    book, show = Workbook(write_only=True), Formatter(result.network)
    for name, table in _sheets(result).items():
        _write(book.create_sheet(name), table, show)
    if result.replay:
        _write_schedule(book.create_sheet("Schedule"), result.replay)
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
    if_any = [tables.arrivals(replay), tables.lifts(replay), tables.shortfalls(replay)]
    if_any += [constraints.in_full(replay), tables.violations(replay)]
    if_any += [changes.changes(result.changes)] if result.changes else []
    rest = [*always, *(table for table in if_any if table.rows), summary]
    orders = tables.orders(replay, every_pipe=True)
    if len(orders.rows) * len(orders.columns) > MOST_CELLS:
        orders = tables.orders(replay)
    return {"Orders": orders, **{table.title: table for table in rest}}


def _thinned(table: ReportTable) -> ReportTable:
    every = ceil(len(table.rows) * len(table.columns) / MOST_CELLS)
    return replace(table, rows=[*table.rows[:-1:every], table.rows[-1]])


def _write(sheet: Any, table: ReportTable, show: Formatter) -> None:
    for index, column in enumerate(table.columns):
        texts = [column.heading(show), *(column.text(row[index], show) for row in table.rows[:ROWS_MEASURED])]
        sheet.column_dimensions[get_column_letter(index + 1)].width = min(WIDEST_COLUMN, 4 + max(map(len, texts)))
    sheet.freeze_panes = "A2"
    headings = [_text(sheet, column.heading(show)) for column in table.columns]
    for heading in headings:
        heading.font = Font(bold=True)
    sheet.append(headings)
    for row in table.rows:
        sheet.append([_cell(sheet, column, value, show) for column, value in zip(table.columns, row, strict=True)])


def _cell(sheet: Any, column: ReportColumn, value: Cell, show: Formatter) -> Any:
    if value is None or isinstance(value, str):
        return _text(sheet, value or "")
    if column.kind == "time" and show.dated and abs(value) < 1e6:
        cell = WriteOnlyCell(sheet, show.clock.moment(round(value * 3600) / 3600).replace(tzinfo=None))
        cell.number_format = DATE_FORMAT
    else:
        digits = show.volume_cell(value) if column.kind == "volume" else f"{column.in_display_units(value, show):.11g}"
        cell = WriteOnlyCell(sheet, float(digits))  # without the solver's noise
        cell.number_format = NUMBER_FORMATS[column.kind]
    return cell


def _write_schedule(sheet: Any, replay: Replay) -> None:
    """The rows of the CSV form, which `verify` reads back."""
    header, *rows = plan_cells(replay)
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
    """Never a formula or an error value, not even after someone edits the cell."""
    if not text:
        return None
    cell = WriteOnlyCell(sheet, xml_safe(text))
    cell.data_type = "s"
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    return cell
