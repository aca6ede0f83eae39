"""The table of the user's constraints: how near the schedule comes to each limit, and what going past it costs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from math import isfinite

from pnetc.network.constraints import Constraint
from pnetc.network.display import Formatter
from pnetc.schedule.report.tables import COST, Cell, ReportColumn, ReportTable
from pnetc.schedule.result import AllowanceOutcome, Replay

MOST_IN_BRIEF = 24  # beyond so many rows, those of a loop become one

_COLUMNS = (
    ReportColumn("Constraint"),
    *(ReportColumn(name, "time") for name in ("When", "Until")),
    *(ReportColumn(name, "amount") for name in ("At least", "At most", "Reached", "Room", "Excess")),
    ReportColumn("Unit"),
    COST,
    *map(ReportColumn, ("Kept", "Stated at")),
)


def in_full(replay: Replay) -> ReportTable:
    """A row for each allowance."""
    return _table(replay, [[each] for each in replay.allowances])


def in_brief(replay: Replay) -> ReportTable:
    """A row for each constraint, with its tightest allowance and the cost of all."""
    groups = _grouped(replay, lambda each: (each.name, each.label))
    return _table(replay, groups if len(groups) <= MOST_IN_BRIEF else _grouped(replay, lambda each: each.name))


def _grouped(replay: Replay, key: Callable[[Constraint], object]) -> list[list[AllowanceOutcome]]:
    groups = defaultdict(list)
    for each in replay.allowances:
        groups[key(each.constraint), each.constraint.sum_dimension].append(each)
    return list(groups.values())


def _table(replay: Replay, groups: Sequence[Sequence[AllowanceOutcome]]) -> ReportTable:
    show = Formatter(replay.network)
    table = ReportTable("Constraints", _COLUMNS, [_row(group, show) for group in groups])
    for column, cells in zip(_COLUMNS, list(zip(*table.rows, strict=True)), strict=False):
        if all(cell is None for cell in cells):
            table = table.without(column.name)
    return table


def _row(group: Sequence[AllowanceOutcome], show: Formatter) -> tuple[Cell, ...]:
    tightest = min(group, key=lambda each: each.room)
    constraint, allowance, room = tightest.constraint, tightest.allowance, tightest.room
    unit, span = show.unit(constraint.sum_dimension), constraint.span
    when = (allowance.during[0].start, allowance.during[-1].end) if tightest.time is None else (tightest.time, None)
    amounts = (allowance.least, allowance.most, tightest.value, *((room, None) if room >= 0 else (None, -room)))
    priced = any(each.constraint.price is not None for each in group)
    return (
        constraint.label or constraint.name,
        *when,
        *(each / unit.size if each is not None and isfinite(each) else None for each in amounts),
        unit.name or None,
        sum(each.cost for each in group) if priced else None,
        f"{sum(each.room >= 0 for each in group):,} of {len(group):,}" if len(group) > 1 else None,
        str(span) if span else None,
    )
