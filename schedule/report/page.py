"""The report: one page that needs no other file and no network."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.schedule.report import changes, constraints, nominations, tables
from pnetc.schedule.report.charts import Charts
from pnetc.schedule.report.control_room import control_room_sheet
from pnetc.schedule.report.level_chart import level_chart, tanks_in_use
from pnetc.schedule.report.page_data import PageData
from pnetc.schedule.report.summary import horizon_of, summary_facts, title_of
from pnetc.schedule.report.svg import Canvas, colour_of, ink_on
from pnetc.schedule.report.tables import ReportColumn, ReportTable
from pnetc.schedule.report.time_chart import LOOKS, SYMBOLS, Key, TimeChart, numbered_violations
from pnetc.schedule.report.time_drawing import draw_key
from pnetc.schedule.result import Replay, Result

STATION_TABLES = {
    "sheet": "Control-room sheet",
    "orders": "Pumping orders",
    "arrivals": "Arrivals",
    "deliveries": "Deliveries",
}
ABRIDGED, MOST_ROWS = ("shortfalls", "limits"), 5000
PREVIEWED, PREVIEW_ROWS = ("violations", "costs", "changes", "shippers", "shortfalls", "constraints"), 100
MOST_OPEN_ROWS = 150  # of all stations' orders, arrivals and deliveries; beyond this, they start folded


def render_page(result: Result) -> str:
    network = result.network
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    facts = {"title": title_of(network), "horizon": horizon_of(network), "summary": summary_facts(result)}
    plan = result.replay and _plan(result, result.replay)
    zone = network.horizon.start and network.horizon.start.tzinfo
    page = templates.get_template("page.html")
    return page.render(facts, status=result.status, zone=zone, plan=plan, show=Formatter(network))


def _plan(result: Result, replay: Replay) -> dict[str, Any]:
    network, charts, page = replay.network, Charts(replay), PageData(replay.network)
    levels = [(tank, level_chart(replay, tank)) for tank in tanks_in_use(replay)]
    named = _tables(result, replay)
    products, paints = network.products, Canvas("paints", "Patterns", network.products)
    data = {
        "clock": page.clock(),
        "unit": network.display.volume.name,
        "sliver": network.tolerance / network.display.volume.size,
        "looks": LOOKS,
        "symbols": SYMBOLS,
        "hatching": paints.paint(None),
        "products": [
            (name, {"paint": paints.paint(name), "colour": colour_of(products, name), "ink": ink_on(products, name)})
            for name in products
        ],
        "pipes": [(pipe.name, pipe.source, pipe.target) for pipe in network.pipes.values()],
        "batches": [page.chart(chart) for chart in charts.batches],
        "tanks": [page.tank(tank, chart) for tank, chart in levels],
        "tables": {name: _table_data(replay, page, name, table) for name, table in named.items()},
        "words": list(page.words),
    }
    station_rows = sum(len(named[name].rows) for name in ("orders", "arrivals", "deliveries") if name in named)
    excess = {name: len(named[name].rows) - MOST_ROWS for name in ABRIDGED if name in named}
    return {
        "data": data,
        "has": set(named),
        "left_out": {name: count for name, count in excess.items() if count > 0},
        "preview": [named[name] for name in PREVIEWED if name in named],
        "preview_rows": PREVIEW_ROWS,
        "paints": _inline(paints),
        "map": _inline(charts.map),
        "batches": [(chart.title, _legend(f"key-{at}", network, [chart])) for at, chart in enumerate(charts.batches)],
        "levels": [chart.title for _, chart in levels],
        "level_legend": _legend("key-levels", network, (chart for _, chart in levels)),
        "stations": _stations(network, named),
        "stations_open": station_rows <= MOST_OPEN_ROWS,
        "shippers": [shipper for shipper in nominations.by_shipper(replay) if shipper],
        "changes": result.changes and changes.facts(result.changes),
    }


def _tables(result: Result, replay: Replay) -> dict[str, ReportTable]:
    """By the names that the templates know them by."""
    brief, limits = constraints.in_brief(replay), constraints.in_full(replay)
    named = {
        "violations": _violations(replay),
        "orders": tables.orders(replay),
        "arrivals": tables.arrivals(replay),
        "deliveries": tables.deliveries(replay),
        "sheet": control_room_sheet(replay),
        "shortfalls": tables.shortfalls(replay),
        "constraints": brief,
        "costs": tables.costs(replay),
    }
    if result.changes:
        named["changes"] = changes.changes(result.changes)
    if replay.nominations:
        named["shippers"] = nominations.shippers(replay)
        named["nominations"] = nominations.nominations(replay)
        named["shipper_deliveries"] = nominations.shipper_deliveries(replay)
    if len(limits.rows) > len(brief.rows):
        named["limits"] = replace(limits, title="Every limit")
    return {name: table for name, table in named.items() if table.rows}


def _violations(replay: Replay) -> ReportTable:
    """With the numbers of their marks."""
    table = tables.violations(replace(replay, violations=tuple(each for _, _, each in numbered_violations(replay))))
    rows = [(str(number), *row) for number, row in enumerate(table.rows, 1)]
    return replace(table, columns=(ReportColumn("No."), *table.columns), rows=rows)


def _table_data(replay: Replay, page: PageData, name: str, table: ReportTable) -> dict[str, Any]:
    if name == "violations":
        return page.table(table, [during for _, during, _ in numbered_violations(replay)])
    return page.table(replace(table, rows=table.rows[:MOST_ROWS]) if name in ABRIDGED else table)


def _stations(network: Network, named: Mapping[str, ReportTable]) -> dict[str, list[tuple[str, str]]]:
    """For each, the names and headings of the tables in which it has rows."""
    rows = {name: named[name].by_station() for name in STATION_TABLES if name in named}
    return {node: [(name, STATION_TABLES[name]) for name in rows if node in rows[name]] for node in network.nodes}


def _legend(name: str, network: Network, charts: Iterable[TimeChart]) -> list[tuple[Markup, str]]:
    def symbol(index: int, key: Key) -> Markup:
        canvas = Canvas(f"{name}-{index}", "Symbol", network.products)
        canvas.width = canvas.height = 16
        draw_key(canvas, (8, 8), key)
        return _inline(canvas)

    keys = dict.fromkeys(key for chart in charts for key in chart.keys)
    return [(symbol(index, key), key.label) for index, key in enumerate(keys)]


def _inline(canvas: Canvas) -> Markup:
    return Markup(canvas.markup())  # the canvas has escaped all text
