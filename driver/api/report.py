"""`pnetc.report` and `pnetc.to_dict`: each kind of result in each format. A renderer is imported only if it is used."""

import json
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, TypeAlias

from pnetc.api.arguments import OnNote, OptionError, require_callbacks, require_choice, require_kind, warn, wrong_kind
from pnetc.api.outputs import csv_bytes, json_text, text_bytes
from pnetc.network.model import Network
from pnetc.network.tables.csv_text import csv_text
from pnetc.schedule.aggregate_plan import AggregatePlan
from pnetc.schedule.changes import Diff
from pnetc.schedule.result import Result

if TYPE_CHECKING:
    from pnetc.planning.explain.explanation import Explanation
    from pnetc.planning.sweep.comparison import Comparison

Subject: TypeAlias = "Result | Diff | AggregatePlan | Explanation | Comparison"
PlanCells: TypeAlias = Sequence[Sequence[str]]

RESULT_FORMATS = ("json", "csv", "xlsx", "html", "svg", "txt")
STATION_FORMATS, SHORT_FORMATS = ("txt", "xlsx"), ("csv", "xlsx")
SWEEP_FORMATS = ("json", "csv", "html", "txt")
DIFF_FORMATS = EXPLANATION_FORMATS = PLAN_FORMATS = ("json", "txt")
MOST_SPREAD_RUNS = 200  # beyond this, JSON has a line for each step and not for each value


def report(
    subject: Subject,
    format: str = "txt",
    *,
    chart: str | None = None,
    station: str | None = None,
    short: bool = False,
    on_note: OnNote | None = None,
) -> str:
    """A result, a diff, an aggregate plan, an explanation or a sweep, as the text of a file with that suffix.

    A result's `svg` is its first chart, unless `chart` names another. With a `station`, its `txt` is only that
    station's control-room sheet. If `short`, its `csv` has only what a person would type.
    """
    require_choice("format", format, [each for each in formats_for(subject) if each != "xlsx"])
    if chart is not None and format != "svg":
        raise OptionError("chart", "needs the format `svg`")
    require_station(subject, station, [format])
    require_callbacks(on_note=on_note)
    if plan := short_form(subject, short, [format], on_note or warn):
        return csv_text(plan)
    if format == "json":
        is_long = isinstance(subject, Result) and subject.replay and subject.replay.runs > MOST_SPREAD_RUNS
        return (_json_rows if is_long else json_text)(to_dict(subject))
    if isinstance(subject, Result):
        return _result_text(subject, format, chart, station)
    if isinstance(subject, Diff):
        from pnetc.schedule.report.text import render_diff

        return render_diff(subject)
    if isinstance(subject, AggregatePlan):
        from pnetc.schedule.report import aggregate_plan

        return aggregate_plan.render_text(subject)
    from pnetc.planning.sweep.comparison import Comparison

    if isinstance(subject, Comparison):
        if format == "html":
            from pnetc.planning.sweep.page import render_page

            return render_page(subject)
        return subject.to_csv() if format == "csv" else subject.to_text()
    from pnetc.planning.explain.rendering import render_text

    return render_text(subject)


def to_dict(subject: Subject) -> dict[str, Any]:
    """A result, a diff, an aggregate plan, an explanation or a sweep, as the data that `--json` prints."""
    formats_for(subject)
    if isinstance(subject, Result):
        from pnetc.schedule.files import json_writer

        return json_writer.to_document(subject)
    if isinstance(subject, Diff):
        from pnetc.schedule.files import json_writer

        return json_writer.diff_document(subject)
    if isinstance(subject, AggregatePlan):
        from pnetc.schedule.report import aggregate_plan

        return aggregate_plan.to_document(subject)
    from pnetc.planning.sweep.comparison import Comparison

    if isinstance(subject, Comparison):
        return subject.to_document()
    from pnetc.planning.explain.rendering import to_document

    return to_document(subject)


def formats_for(subject: object) -> tuple[str, ...]:
    if isinstance(subject, Result):
        return RESULT_FORMATS
    if isinstance(subject, Diff):
        return DIFF_FORMATS
    if isinstance(subject, AggregatePlan):
        return PLAN_FORMATS
    from pnetc.planning.sweep.comparison import Comparison

    if isinstance(subject, Comparison):
        return SWEEP_FORMATS
    from pnetc.planning.explain.explanation import Explanation

    if isinstance(subject, Explanation):
        return EXPLANATION_FORMATS
    raise wrong_kind(
        "subject", subject, "a result, a diff, an aggregate plan, an explanation, a sweep or, for `write`, a model"
    )


def format_of(path: str, formats: tuple[str, ...] = RESULT_FORMATS) -> str:
    format = PurePath(path).suffix.lower()[1:]
    if format not in formats:
        raise OptionError("output", f"the name `{path}` must end in one of .{', .'.join(formats)}")
    return format


def require_station(subject: object, station: str | None, formats: Sequence[str]) -> None:
    if station is None:
        return
    if not isinstance(subject, Result | Network):
        raise OptionError("station", "applies only to a schedule")
    if not set(formats) & set(STATION_FORMATS):
        raise OptionError("station", "needs an output that is text or a workbook: .txt or .xlsx")
    require_choice("station", station, (subject.network if isinstance(subject, Result) else subject).nodes)


def require_plan(short: bool, formats: Sequence[str]) -> None:
    require_kind("short", short, bool, "True or False")
    if short and not set(formats) & set(SHORT_FORMATS):
        raise OptionError("short", "needs an output that holds the plan: .csv or .xlsx")


def short_form(subject: object, short: bool, formats: Sequence[str], on_note: OnNote) -> PlanCells | None:
    """The cells of the short plan, if that is asked for. They are proved once, for all the outputs."""
    if short and not isinstance(subject, Result):
        raise OptionError("short", "applies only to a schedule")
    require_plan(short, formats)
    if not (short and isinstance(subject, Result) and subject.replay):
        return None
    from pnetc.planning.rounded.short_plan import short_plan

    plan = short_plan(subject.replay)
    if plan.note:
        on_note(plan.note)
    return plan.cells


def file_content(
    subject: Subject, path: str, chart: str | None = None, station: str | None = None, plan: PlanCells | None = None
) -> bytes:
    format = format_of(path, formats_for(subject))
    if isinstance(subject, Result) and format != "json":
        if subject.replay is None:
            raise OptionError("output", f"there is no schedule to write to `{path}`")
        if format == "xlsx":
            from pnetc.schedule.report.workbook import render_workbook

            return render_workbook(subject, station=station, plan=plan)
        if format == "csv" and plan:
            return csv_bytes(csv_text(plan))
    text = report(
        subject, format, chart=chart if format == "svg" else None, station=station if format == "txt" else None
    )
    return csv_bytes(text) if format == "csv" else text_bytes(text)


def _json_rows(document: Mapping[str, object]) -> str:
    """Each item of a list is one line. For a long document that is half the size, and far quicker to write."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode

    def rows(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]"
        return encode(value)

    return "{\n" + ",\n".join(f" {encode(key)}: {rows(value)}" for key, value in document.items()) + "\n}\n"


def _result_text(result: Result, format: str, chart: str | None, station: str | None) -> str:
    if format == "txt" and station is None:
        from pnetc.schedule.report.text import render_text

        return render_text(result, sheets=True).rstrip("\n") + "\n"
    if result.replay is None:
        raise OptionError("subject", "this result has no schedule")
    if station is not None:
        from pnetc.schedule.report.text import render_station

        return render_station(result.replay, station)
    if format == "csv":
        from pnetc.schedule.files.plan.writer import write_plan

        return write_plan(result.replay)
    if format == "html":
        from pnetc.schedule.report.page import render_page

        return render_page(result)
    from pnetc.schedule.report.charts import render_charts

    charts = render_charts(result)
    chart = next(iter(charts)) if chart is None else chart
    require_choice("chart", chart, charts)
    return charts[chart]
