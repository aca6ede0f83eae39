"""`pnetc.verify`."""

from dataclasses import replace
from math import inf
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from pnetc.errors import OptionError, require_kind, require_within
from pnetc.loading import require_network
from pnetc.network.model import Network
from pnetc.network.tables.reading import Reading
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result, Violation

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
    """Replay a schedule file, or the schedule of an earlier result. The status is `feasible` or `invalid`.

    `tolerance` is in m3. `relift` sets a table's lifts aside and lifts as early as the demands allow.
    `layout` settles how a table is read: decimal, dates, separator, encoding, sheet, header.
    """
    require_network(network)
    require_kind("schedule", schedule, Result | str | PathLike, "a result or a path")
    tolerance = None if tolerance is None else require_within("tolerance", tolerance, 0, inf)
    for name in layout.keys() & _LAYOUT_KINDS:
        require_kind(name, layout[name], _LAYOUT_KINDS[name] | None, "a row's number" if name == "header" else "text")
    misread: tuple[Violation, ...] = ()
    if not isinstance(schedule, Result):
        decisions, misread = _read(network, Path(schedule), tolerance, relift, Reading(**layout))
    elif schedule.schedule:
        decisions = schedule.schedule
    else:
        raise OptionError("schedule", "this result has no schedule")
    return judge(network, decisions, tolerance, misread)


def judge(
    network: Network, schedule: Schedule, tolerance: float | None = None, known: tuple[Violation, ...] = ()
) -> Result:
    replayed = replay(network, schedule, tolerance=tolerance)
    replayed = replace(replayed, violations=known + replayed.violations)
    return Result(network, replayed.status, replayed)


def _read(
    network: Network, path: Path, tolerance: float | None, relift: bool, reading: Reading
) -> tuple[Schedule, tuple[Violation, ...]]:
    if path.suffix.lower() in _TABLES:
        from pnetc.schedule.orders import read_orders

        return read_orders(network, path, tolerance=tolerance, reading=reading, relift=relift)
    if relift:
        raise OptionError("relift", "applies only to a schedule in a CSV file or a workbook")
    from pnetc.schedule.document import read_schedule

    return read_schedule(network, path), ()
