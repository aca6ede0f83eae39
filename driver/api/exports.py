"""A result in each format that it can be written in. Each renderer is imported only if it is asked for."""

from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import TypeVar

from pnetc.api.arguments import OptionError
from pnetc.api.outputs import csv_bytes, json_bytes, json_rows, text_bytes
from pnetc.schedule.result import Result

Renderer = TypeVar("Renderer")

MOST_SPREAD_RUNS = 200  # beyond this, JSON has a line for each step and not for each value


def export(result: Result, path: str) -> bytes:
    render = renderer_for(path)
    if result.replay is None and render is not _json:
        raise OptionError("output", f"there is no schedule to write to `{path}`")
    return render(result)


def renderer_for(path: str) -> Callable[[Result], bytes]:
    return by_suffix(path, _RENDERERS)


def by_suffix(path: str, renderers: Mapping[str, Renderer]) -> Renderer:
    suffix = PurePath(path).suffix.lower()
    if suffix not in renderers:
        raise OptionError("output", f"the name `{path}` must end in one of {', '.join(renderers)}")
    return renderers[suffix]


def chart(result: Result, name: str | None = None) -> bytes:
    """The first chart, unless another is named."""
    from pnetc.schedule.report.charts import render_charts

    charts = render_charts(result)
    if name is not None and name not in charts:
        raise OptionError("chart", f"`{name}` is not one of {', '.join(charts)}")
    return text_bytes(charts[name or next(iter(charts))])


def _json(result: Result) -> bytes:
    from pnetc.schedule.files.json_writer import to_document

    is_long = result.replay is not None and result.replay.runs > MOST_SPREAD_RUNS
    return (json_rows if is_long else json_bytes)(to_document(result))


def _orders(result: Result) -> bytes:
    from pnetc.schedule.files.plan.writer import write_plan

    assert result.replay
    return csv_bytes(write_plan(result.replay))


def _workbook(result: Result) -> bytes:
    from pnetc.schedule.report.workbook import render_workbook

    return render_workbook(result)


def _page(result: Result) -> bytes:
    from pnetc.schedule.report.page import render_page

    return text_bytes(render_page(result))


def _text(result: Result) -> bytes:
    from pnetc.schedule.report.text import render_text

    return text_bytes(render_text(result).rstrip("\n") + "\n")


_RENDERERS: dict[str, Callable[[Result], bytes]] = {
    ".json": _json,
    ".csv": _orders,
    ".xlsx": _workbook,
    ".html": _page,
    ".svg": chart,
    ".txt": _text,
}
