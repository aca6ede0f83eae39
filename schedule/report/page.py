"""The report: one page that needs no other file and no network."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pnetc.network.model import Network
from pnetc.schedule.report import changes, constraints, nominations, tables
from pnetc.schedule.report.charts import Charts
from pnetc.schedule.report.control_room import control_room_sheet
from pnetc.schedule.report.level_chart import level_chart, tanks_in_use
from pnetc.schedule.report.page_data import PageData
from pnetc.schedule.report.summary import horizon_of, summary_facts, title_of
from pnetc.schedule.report.svg import Canvas, colour_of, ink_on
from pnetc.schedule.report.time_chart import LOOKS, SYMBOLS, Key, TimeChart, numbered_violations
from pnetc.schedule.report.time_drawing import draw_key
from pnetc.schedule.result import Replay, Result

MOST_ROWS = 5000  # of shortfalls, or of constraints' limits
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
    return templates.get_template("page.html").render(facts, status=result.status, plan=plan)


def _plan(result: Result, replay: Replay) -> dict[str, Any]:
    network, charts, page = replay.network, Charts(replay), PageData(replay.network)
    levels = [(tank, level_chart(replay, tank)) for tank in tanks_in_use(replay)]
    listed, left_out = _tables(result, replay, page)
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
        "tables": listed,
        "words": list(page.words),
    }
    station_rows = sum(len(listed[name]["rows"]) for name in ("orders", "arrivals", "deliveries"))
    return {
        "data": data,
        "has": {name for name, table in listed.items() if table["rows"]},
        "left_out": left_out,
        "paints": _inline(paints),
        "map": _inline(charts.map),
        "batches": [(chart.title, _legend(f"key-{at}", network, [chart])) for at, chart in enumerate(charts.batches)],
        "levels": [chart.title for _, chart in levels],
        "level_legend": _legend("key-levels", network, (chart for _, chart in levels)),
        "stations": list(network.nodes),
        "stations_open": station_rows <= MOST_OPEN_ROWS,
        "shippers": [shipper for shipper in nominations.by_shipper(replay) if shipper],
        "changes": result.changes and changes.facts(result.changes),
    }


def _tables(result: Result, replay: Replay, page: PageData) -> tuple[dict[str, Any], dict[str, int]]:
    """By name, the tables, and how many rows the longest have lost."""
    brief, limits = constraints.in_brief(replay), constraints.in_full(replay)
    whole = {
        "orders": tables.orders(replay),
        "arrivals": tables.arrivals(replay),
        "deliveries": tables.deliveries(replay),
        "sheet": control_room_sheet(replay),
        "constraints": brief,
        "costs": tables.costs(replay),
    }
    if result.changes:
        whole["changes"] = changes.changes(result.changes)
    if replay.nominations:
        whole["shippers"] = nominations.shippers(replay)
        whole["nominations"] = nominations.nominations(replay)
        whole["shipper_deliveries"] = nominations.shipper_deliveries(replay)
    long = {"shortfalls": tables.shortfalls(replay)}
    if len(limits.rows) > len(brief.rows):
        long["limits"] = replace(limits, title="Every limit")
    whole |= {name: replace(table, rows=table.rows[:MOST_ROWS]) for name, table in long.items()}
    left_out = {name: len(table.rows) - MOST_ROWS for name, table in long.items() if len(table.rows) > MOST_ROWS}
    listed = {name: page.table(table) for name, table in whole.items()}
    return listed | {"violations": _violations(replay, page)}, left_out


def _violations(replay: Replay, page: PageData) -> dict[str, Any]:
    """With the numbers of their marks."""
    numbered = list(numbered_violations(replay))
    table = tables.violations(replace(replay, violations=tuple(each for _, _, each in numbered)))
    rows = [(str(number), *row) for number, row in enumerate(table.rows, 1)]
    table = replace(table, columns=(tables.ReportColumn("No."), *table.columns), rows=rows)
    return page.table(table, [during for _, during, _ in numbered])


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
