"""Fits a plan's rows to the horizon, to the period grid and to each other, forgiving what was rounded."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from pnetc.grammar.diagnostics import MOST_FILE_ERRORS, Diagnostic, InputError, Note
from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.network.time.grid import PeriodGrid
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.rest import SAME_TIME
from pnetc.schedule.result import Violation


def on_grid(network: Network, rows: Sequence[PlanRow], tolerance: float, hours: float = 0.0) -> list[PlanRow]:
    """With periods, a row that is within the tolerance of whole periods and whole packs is taken as that."""
    if not network.uses_periods:
        return list(rows)
    snapped, last_ends = [], dict[tuple[bool, str], float]()
    for row in rows:
        start = last_ends.get((row.moves_pipe, row.place), 0.0)
        if row.follows and row.derived == "end":
            row = replace(row, start=start, end=start + row.end - row.start)
        elif row.follows and start < row.end:
            row = retimed(row, start, row.end)
        snapped.append(_on_grid(network, row, tolerance, hours) if row.end > row.start else row)
        last_ends[row.moves_pipe, row.place] = snapped[-1].end
    return snapped


def _on_grid(network: Network, row: PlanRow, tolerance: float, hours: float) -> PlanRow:
    grid = PeriodGrid.of(network)
    slack = max(SAME_TIME, hours, tolerance / row.rate if row.volume else 0.0)
    start, end = (_nearest(time, grid.hours, slack) for time in (row.start, row.end))
    if end <= start:
        return row
    row = retimed(row, start, end) if hours else replace(row, start=start, end=end)
    if not row.moves_pipe:
        return row
    return replace(row, volume=_nearest(row.volume, grid.pack(network.pipes[row.place]), tolerance))


def retimed(row: PlanRow, start: float, end: float) -> PlanRow:
    """A row that gave its rate keeps that, and any other its volume."""
    by_rate = row.derived == "volume" and row.end > row.start
    return replace(row, start=start, end=end, volume=row.rate * (end - start) if by_rate else row.volume)


def _nearest(value: float, step: float, slack: float) -> float:
    whole = round(value / step) * step
    return whole if abs(whole - value) <= slack else value


def within_horizon(
    network: Network, rows: Sequence[PlanRow], tolerance: float
) -> tuple[list[PlanRow], list[Violation]]:
    """What is past is dropped or cut. What comes after the end is cut too, but breaks a rule."""
    length, show = network.horizon.length, Formatter(network)
    kept, violations = [], []
    for row in rows:
        late = row.volume_within(length + SAME_TIME, float("inf"))
        if late > tolerance:
            message = f"this row runs until {show.time(row.end)}, but the horizon ends at {show.time(length)}"
            violations.append(Violation("length", row.place, length, late, message, row.product, span=row.span))
        start, end = max(row.start, 0.0), min(row.end, length)
        if row.start == row.end:
            if -SAME_TIME <= row.start <= length + SAME_TIME:
                kept.append(replace(row, start=min(start, length), end=min(start, length)))
        elif end - start > SAME_TIME or (start, end) == (row.start, row.end):
            volume = row.volume_within(start, row.end if late <= tolerance else end)
            kept.append(replace(row, start=start, end=end, volume=volume, cut=row.cut or row.start < 0))
    return kept, violations


def cut_at(rows: Sequence[PlanRow], time: float) -> list[PlanRow]:
    """Without what flows after that time."""
    return [
        each if each.end <= time else replace(each, end=time, volume=each.volume_within(each.start, time), cut=True)
        for each in rows
        if each.end <= time or each.start < time - SAME_TIME
    ]


def aligned(network: Network, rows: Sequence[PlanRow], tolerance: float, fixed: Sequence[float]) -> list[PlanRow]:
    """Moves the edges of rows together, or to a `fixed` time, where what flows between them is only rounding."""
    rows = [row for row in rows if row.end > row.start]
    fastest = min(network.top_rate, max((row.rate for row in rows), default=0.0))
    slack = max(SAME_TIME, tolerance / fastest if fastest else 0.0)
    moved: dict[float, float] = {}
    anchor = min([0.0, *(row.start for row in rows)])
    for edge in sorted({edge for row in rows for edge in (row.start, row.end)}):
        after = bisect_left(fixed, edge)
        _, nearest = min((abs(time - edge), time) for time in fixed[max(0, after - 1) : after + 1])
        anchor = nearest if abs(nearest - edge) <= slack else anchor if edge - anchor <= slack else edge
        moved[edge] = anchor
    rows = [_moved(row, moved[row.start], moved[row.end], tolerance) for row in rows]
    return [row for row in rows if row.end > row.start]


def _moved(row: PlanRow, start: float, end: float, tolerance: float) -> PlanRow:
    return row if start == end and row.volume > tolerance else replace(row, start=start, end=end)


def refuse_overlaps(network: Network, rows: Sequence[PlanRow]) -> None:
    latest: dict[str, PlanRow] = {}
    errors = []
    for row in sorted((row for row in rows if row.moves_pipe), key=lambda row: row.start):
        before = latest.get(row.place)
        if before and row.start < before.end:
            message = f"{row.place} is still busy until {Formatter(network).time(before.end)}"
            hint = "leave `start` blank to follow the row before; `--tolerance` forgives rounding"
            errors.append(Diagnostic(message, row.span, hint, (Note("with this row", before.span),)))
        latest[row.place] = row
    if errors:
        raise InputError(errors[:MOST_FILE_ERRORS])
