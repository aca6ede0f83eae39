"""Fits orders to the horizon, to the period grid and to each other, forgiving what was rounded."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from pnetc.grammar.diagnostics import Diagnostic, InputError, Note
from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.network.tables.sheet import MOST_ERRORS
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
        key = (row.moves_pipe, row.place)
        if row.follows and row.derived == "end":
            row = replace(row, start=last_ends.get(key, 0.0), end=last_ends.get(key, 0.0) + row.end - row.start)
        elif row.follows and last_ends.get(key, 0.0) < row.end:
            row = _retimed(row, last_ends.get(key, 0.0), row.end)
        snapped.append(_on_grid(network, row, tolerance, hours) if row.end > row.start else row)
        last_ends[key] = snapped[-1].end
    return snapped


def _on_grid(network: Network, order: PlanRow, tolerance: float, hours: float) -> PlanRow:
    grid = PeriodGrid.of(network)
    slack = max(SAME_TIME, hours, tolerance / order.rate if order.volume else 0.0)
    start, end = (_nearest(time, grid.hours, slack) for time in (order.start, order.end))
    if end <= start:
        return order
    order = _retimed(order, start, end) if hours else replace(order, start=start, end=end)
    if not order.moves_pipe:
        return order
    return replace(order, volume=_nearest(order.volume, grid.pack(network.pipes[order.place]), tolerance))


def _retimed(order: PlanRow, start: float, end: float) -> PlanRow:
    by_rate = order.derived == "volume" and order.end > order.start
    return replace(order, start=start, end=end, volume=order.rate * (end - start) if by_rate else order.volume)


def _nearest(value: float, step: float, slack: float) -> float:
    whole = round(value / step) * step
    return whole if abs(whole - value) <= slack else value


def within_horizon(
    network: Network, orders: Sequence[PlanRow], tolerance: float
) -> tuple[list[PlanRow], list[Violation]]:
    """What is past is dropped or cut. What comes after the end is cut too, but breaks a rule."""
    length, show = network.horizon.length, Formatter(network)
    kept, violations = [], []
    for order in orders:
        late = order.volume_within(length + SAME_TIME, float("inf"))
        if late > tolerance:
            message = f"this row runs until {show.time(order.end)}, but the horizon ends at {show.time(length)}"
            violations.append(Violation("length", order.place, length, late, message, order.product, span=order.span))
        start, end = max(order.start, 0.0), min(order.end, length)
        if order.start == order.end:
            if -SAME_TIME <= order.start <= length + SAME_TIME:
                kept.append(replace(order, start=min(start, length), end=min(start, length)))
        elif end - start > SAME_TIME or (start, end) == (order.start, order.end):
            volume = order.volume_within(start, order.end if late <= tolerance else end)
            kept.append(replace(order, start=start, end=end, volume=volume, cut=order.cut or order.start < 0))
    return kept, violations


def cut_at(orders: Sequence[PlanRow], time: float) -> list[PlanRow]:
    """Without what flows after that time."""
    return [
        each if each.end <= time else replace(each, end=time, volume=each.volume_within(each.start, time), cut=True)
        for each in orders
        if each.end <= time or each.start < time - SAME_TIME
    ]


def aligned(network: Network, orders: Sequence[PlanRow], tolerance: float, fixed: Sequence[float]) -> list[PlanRow]:
    """Moves the edges of rows together, or to a `fixed` time, where what flows between them is only rounding."""
    orders = [order for order in orders if order.end > order.start]
    fastest = min(
        network.top_rate,
        max((order.rate for order in orders), default=0.0),
    )
    slack = max(SAME_TIME, tolerance / fastest if fastest else 0.0)
    moved: dict[float, float] = {}
    anchor = 0.0
    for edge in sorted({edge for order in orders for edge in (order.start, order.end)}):
        after = bisect_left(fixed, edge)
        _, nearest = min((abs(time - edge), time) for time in fixed[max(0, after - 1) : after + 1])
        anchor = nearest if abs(nearest - edge) <= slack else anchor if edge - anchor <= slack else edge
        moved[edge] = anchor
    orders = [_moved(order, moved[order.start], moved[order.end], tolerance) for order in orders]
    return [order for order in orders if order.end > order.start]


def _moved(order: PlanRow, start: float, end: float, tolerance: float) -> PlanRow:
    return order if start == end and order.volume > tolerance else replace(order, start=start, end=end)


def refuse_overlaps(network: Network, orders: Sequence[PlanRow]) -> None:
    latest: dict[str, PlanRow] = {}
    errors = []
    for order in sorted((order for order in orders if order.moves_pipe), key=lambda order: order.start):
        before = latest.get(order.place)
        if before and order.start < before.end:
            message = f"{order.place} is still busy until {Formatter(network).time(before.end)}"
            hint = "leave `start` blank to follow the row before; `--tolerance` forgives rounding"
            errors.append(Diagnostic(message, order.span, hint, (Note("with this row", before.span),)))
        latest[order.place] = order
    if errors:
        raise InputError(errors[:MOST_ERRORS])
