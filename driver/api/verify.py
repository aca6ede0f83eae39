"""`pnetc.verify`."""

from math import inf
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from pnetc.api.arguments import OptionError, require_kind, require_within
from pnetc.api.load import require_network
from pnetc.network.model import Network
from pnetc.network.tables.options import ReadOptions
from pnetc.planning.repair.given import GivenPlan
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_LAYOUT_KINDS: dict[str, type] = {"header": Integral} | dict.fromkeys(
    ("decimal", "dates", "separator", "encoding", "sheet"), str
)


def verify(
    network: Network,
    schedule: Result | str | PathLike[str],
    *,
    tolerance: float | None = None,
    relift: bool = False,
    **layout: Any,
) -> Result:
    """Replay a schedule file, or the schedule of an earlier result. The status is `feasible` or `invalid`,
    or `unknown` if a check gave up.

    `tolerance` is in m3. `relift` sets a table's lifts aside and lifts as early as the demands allow.
    `layout` settles how a table is read: decimal, dates, separator, encoding, sheet, header.
    """
    require_network(network)
    require_kind("schedule", schedule, Result | str | PathLike, "a result or a path")
    tolerance = None if tolerance is None else require_within("tolerance", tolerance, 0, inf)
    for name in layout.keys() & _LAYOUT_KINDS:
        require_kind(name, layout[name], _LAYOUT_KINDS[name] | None, "a row's number" if name == "header" else "text")
    return given_plan(network, schedule, tolerance, relift, ReadOptions(**layout)).verdict(tolerance)


def judge(network: Network, schedule: Schedule) -> Result:
    replayed = replay(network, schedule)
    return Result(network, replayed.status, replayed)


def given_plan(
    network: Network,
    source: Result | str | PathLike[str],
    tolerance: float | None = None,
    relift: bool = False,
    reading: ReadOptions | None = None,
) -> GivenPlan:
    if isinstance(source, Result):
        if source.schedule is None:
            raise OptionError("schedule", "this result has no schedule")
        return GivenPlan(network, source.schedule)
    if Path(source).suffix.lower() in _TABLES:
        from pnetc.schedule.files.plan.reader import typed_rows

        return GivenPlan(network, typed_rows(network, source, tolerance, reading, relift))
    if relift:
        raise OptionError("relift", "applies only to a schedule in a CSV file or a workbook")
    from pnetc.schedule.files.json_reader import read_schedule

    return GivenPlan(network, read_schedule(network, Path(source)))
