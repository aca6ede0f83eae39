"""A result in a notebook: its tables as pandas data frames, and its charts as its display."""

from dataclasses import replace
from typing import Any, Literal

from markupsafe import Markup

from pnetc.network.display import Formatter
from pnetc.schedule.report import tables
from pnetc.schedule.report.charts import Charts
from pnetc.schedule.report.control_room import control_room_sheet
from pnetc.schedule.report.nominations import nominations
from pnetc.schedule.report.summary import summary_facts, title_of
from pnetc.schedule.report.tables import Cell, ReportColumn, ReportTable
from pnetc.schedule.result import Replay, Result

TableName = Literal["orders", "deliveries", "levels", "costs", "control_room", "nominations"]


def data_frame(result: Result, name: TableName) -> Any:
    """The workbook's table of that name. Its columns are the same for every result of a network."""
    try:
        import pandas
    except ImportError:
        raise ImportError(f"`{name}()` needs pandas: run `pip install pandas`", name="pandas") from None
    if (replay := result.replay) is None:
        raise ValueError(f"this result has no schedule, so it has no {name}: its status is `{result.status}`")
    table = _table(replay, name)
    rows, show = table.rows[:-1] if name == "costs" else table.rows, Formatter(replay.network)  # without their total
    columns = [_column(pandas, each, [row[at] for row in rows], show) for at, each in enumerate(table.columns)]
    frame = pandas.concat(columns, axis="columns", keys=[each.heading(show) for each in table.columns])
    if name in ("orders", "deliveries", "control_room", "nominations"):
        return frame
    indexed = frame.iloc[:, 1:].set_axis(pandas.Index(frame.iloc[:, 0]))
    return indexed if name == "costs" else indexed.set_axis(_tanks(pandas, replay), axis="columns")


def _table(replay: Replay, name: TableName) -> ReportTable:
    if name == "nominations":
        return nominations(replay)
    if name == "control_room":
        sheet = control_room_sheet(replay)
        return replace(sheet, columns=(tables.TIME, *sheet.columns[1:]))  # in hours, like the other frames
    return tables.orders(replay, every_pipe=True) if name == "orders" else getattr(tables, name)(replay)


def _column(pandas: Any, column: ReportColumn, cells: list[Cell], show: Formatter) -> Any:
    if not column.numeric:
        return pandas.Series(cells, dtype="string")
    values = pandas.Series(cells, dtype=float)
    if column.kind == "time" and (start := show.clock.start):
        return pandas.Timestamp(start) + pandas.to_timedelta((values * 3600).round(), unit="s")
    if column.decimals is not None:
        return values.map(lambda value: float(f"{column.in_display_units(value, show):.14g}")).astype(float)
    if column.kind == "volume":
        return values.map(lambda volume: float(show.volume_cell(volume))).astype(float)  # without the solver's noise
    return column.in_display_units(values, show)


def _tanks(pandas: Any, replay: Replay) -> Any:
    tanks = [(tank.node, tank.product) for tank in replay.network.tanks() if not tank.implied]
    return pandas.MultiIndex.from_tuples(tanks, names=["Station", "Product"])


def render_display(result: Result) -> str:
    """The facts of the summary, and the batch chart of each line."""
    facts = Markup("<br>").join(Markup("{}: {}").format(*fact) for fact in summary_facts(result))
    charts = Charts(result.replay).drawn_batches() if result.replay else []
    drawn = Markup("".join(f'<div style="overflow-x: auto">{chart.markup()}</div>' for chart in charts))
    return str(Markup("<p><b>{}</b><br>{}</p>{}").format(title_of(result.network), facts, drawn))
