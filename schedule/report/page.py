"""The report: one page that needs no other file and no network."""

from math import ceil
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pnetc.network.display import Formatter
from pnetc.schedule.report import constraints, tables
from pnetc.schedule.report.charts import Charts
from pnetc.schedule.report.geometry import Band
from pnetc.schedule.report.level_chart import ACROSS, level_chart, tanks_in_use
from pnetc.schedule.report.summary import horizon_of, summary_facts, title_of
from pnetc.schedule.report.svg import Canvas, colour_of
from pnetc.schedule.result import Replay, Result

SLIDER_STOPS = 240  # at least; with periods, each period's end is one of them
MOST_ROWS = 500  # of broken rules, shortfalls or constraints' limits
MOST_OPEN_ROWS = 150  # beyond this, the stations start folded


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
    colours = {product: colour_of(network.products, product) for product in network.products}
    templates.globals.update(show=Formatter(network), colours=colours, most_rows=MOST_ROWS)
    facts = {"title": title_of(network), "horizon": horizon_of(network), "summary": summary_facts(result)}
    plan = result.replay and _plan(result.replay)
    return templates.get_template("page.html").render(facts, status=result.status, plan=plan)


def _plan(replay: Replay) -> dict[str, Any]:
    charts, tanks = Charts(replay), tanks_in_use(replay)
    level_rows = [  # a drawing for each row, so that a printer can break between them
        level_chart(f"levels-{first}", replay, tanks[first : first + ACROSS], legend=not first)
        for first in range(0, len(tanks), ACROSS)
    ]
    stations = _stations(replay)
    slider = _slider_data(replay, charts)  # first, as its paints may add patterns to the map
    return {
        "violations": tables.violations(replay),
        "batch_charts": [_inline(chart) for chart in charts.batches],
        "network": _inline(charts.network),
        "level_charts": [_inline(chart) for chart in level_rows],
        "stations": stations,
        "stations_open": sum(len(table.rows) for own in stations.values() for table in own) <= MOST_OPEN_ROWS,
        "shortfalls": tables.shortfalls(replay),
        "constraints": constraints.in_brief(replay),
        "allowances": constraints.in_full(replay),
        "costs": tables.costs(replay),
        "slider": slider,
    }


def _inline(canvas: Canvas) -> Markup:
    return Markup(canvas.markup())  # the canvas has escaped all text


def _stations(replay: Replay) -> dict[str, list[tables.ReportTable]]:
    kinds = [table(replay).by_station() for table in (tables.orders, tables.arrivals, tables.deliveries)]
    stations = {node: [kind[node] for kind in kinds if node in kind] for node in replay.network.nodes}
    return {node: own for node, own in stations.items() if own}


def _slider_data(replay: Replay, charts: Charts) -> dict[str, Any]:
    """Times are shares of the horizon. The pipes are in the order of the drawing."""
    horizon, show = replay.network.horizon, Formatter(replay.network)
    periods = horizon.periods or 1
    stops = periods * ceil(SLIDER_STOPS / periods)

    def described(band: Band) -> dict[str, Any]:
        extents = [[round(time / horizon.length, 7), round(low, 4), round(high, 4)] for time, low, high in band.extents]
        paint = charts.network.paint(band.product)
        return {"name": f"{band.batch}: {band.product}", "paint": paint, "extents": extents}

    pipes = [list(map(described, bands)) for bands in charts.bands.values()]
    return {"labels": [show.time(horizon.length * stop / stops) for stop in range(stops + 1)], "pipes": pipes}
