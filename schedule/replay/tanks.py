"""Tank levels, their limits and their costs."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from operator import itemgetter

from pnetc.grammar.diagnostics import Span
from pnetc.network.model import Limit, Range, Tank
from pnetc.network.time.window import Window
from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.replay.windows import Periods, edges_of, overlaps, spread

Curve = Sequence[float]  # a value at each edge, or in each interval between them

_TANK = "the {product} tank at {place}"
_PAST_LIMIT = " of {limit:volume} {when}, by as much as {amount}"
ABOVE = ViolationKind("max", _TANK + " is above its max" + _PAST_LIMIT, adds_up=False)
BELOW = ViolationKind("min", _TANK + " is below its min" + _PAST_LIMIT, adds_up=False)
UNSETTLED = ViolationKind(
    "settling", _TANK + " gives out product that has not settled {when}, as much as {amount}", adds_up=False
)
ENDS_LOW = {
    "final_min": _TANK + " ends {amount} below its final_min of {limit:volume}",
    "final_cover": _TANK + " ends {amount} below the {limit:volume} that its final_cover needs",
}


def levels_of(tank: Tank, edges: Curve, transfers: Curve, lifts: Curve) -> list[float]:
    """The level at each edge."""
    supplied = spread(edges, ((each.during, each.rate * each.during.length) for each in tank.supplies))
    changes = (net + made - lifted for net, made, lifted in zip(transfers, supplied, lifts, strict=True))
    return list(accumulate(changes, initial=tank.stock))


def check_final_level(tank: Tank, level: float, findings: Findings) -> None:
    if tank.final_min is not None and level < tank.final_min - findings.tolerance.volume:
        kind = ViolationKind(tank.final_setting, ENDS_LOW[tank.final_setting])
        end, span = findings.network.horizon.length, tank.origin.of(kind.rule)
        findings.add(kind, tank.node, end, tank.final_min - level, span, tank.product, limit=tank.final_min)


def check_closing_levels(
    tank: Tank, edges: Curve, curve: Curve, transfers: Curve, step_ends: Sequence[int], findings: Findings
) -> tuple[float, float]:
    """With periods. Returns the costs of holding and of safety."""
    grid, sliver = Periods(findings.network), findings.tolerance.volume
    levels = [curve[end] for end in step_ends]
    received = [
        max(0.0, sum(transfers[start:end])) for start, end in pairwise([0, *step_ends] if tank.settling else ())
    ]
    unsettled = grid.unsettled(tank, received)
    for period, (level, limits) in enumerate(zip(levels, closing_limits(tank, grid), strict=True)):
        if level > limits.high + sliver:
            kind, limit, amount = ABOVE, limits.high, level - limits.high
        elif level < limits.low - sliver:
            kind, limit, amount = BELOW, limits.low, limits.low - level
        elif level - unsettled[period] < limits.low - sliver:
            kind, limit, amount = UNSETTLED, limits.low, limits.low - level + unsettled[period]
        else:
            continue
        window = grid.window(period)
        span = _span(tank, kind, limit, window)
        findings.add(kind, tank.node, window.end, amount, span, tank.product, since=window.start, limit=limit)
    lacking = sum(max(0.0, tank.safety - level) for level in levels) if tank.below_safety else 0.0
    return tank.holding * grid.hours * sum(levels), tank.below_safety * grid.hours * lacking


def closing_limits(tank: Tank, grid: Periods) -> list[Range]:
    """A closing level obeys every limit that is in force during its period or at its end."""
    if not tank.limits:
        return [Range(tank.min, tank.max)] * grid.count
    edges = sorted({*grid.edges, *(edge for each in tank.limits for edge in (each.during.start, each.during.end))})
    between, nudge, limits = _limits_between(tank, edges, 0.0), grid.hours * 1e-6, []
    for start, end in pairwise(grid.edges):
        last = min(end + nudge, grid.edges[-1] - nudge)
        in_force = between[bisect_right(edges, start + nudge) - 1 : bisect_right(edges, last)]
        limits.append(Range(max(each.low for each in in_force), min(each.high for each in in_force)))
    return limits


def check_every_level(
    tank: Tank, edges: Curve, levels: Curve, transfers: Curve, step_ends: Sequence[int], findings: Findings
) -> tuple[float, float]:
    """With runs, where levels are straight between edges. Returns the costs of holding and of safety."""
    _check_limits(tank, edges, levels, transfers, edges[step_ends[0] if step_ends else -1], findings)
    held = lacking = 0.0  # the areas under the level, and between `safety` and a lower level
    if tank.holding:
        pieces = zip(pairwise(edges), pairwise(levels), strict=True)
        held = sum((end - start) * (first + last) for (start, end), (first, last) in pieces) / 2
    for index, (first, last) in enumerate(pairwise(levels) if tank.below_safety else ()):
        if first < tank.safety or last < tank.safety:
            before, after = tank.safety - first, tank.safety - last
            hours = _beyond(Window(edges[index], edges[index + 1]), before, after).length
            lacking += hours * (max(before, 0.0) + max(after, 0.0)) / 2
    return tank.holding * held, tank.below_safety * lacking


def _check_limits(tank: Tank, edges: Curve, levels: Curve, transfers: Curve, grace: float, findings: Findings) -> None:
    """A stock outside its limits has until `grace` to get within."""
    sliver, margin = findings.tolerance.volume, findings.tolerance.instant / 4
    settled = levels
    if tank.settling:
        edges, levels, settled = _with_settled(tank, edges, levels, transfers, margin)
    if not tank.limits and tank.min - sliver <= min(settled) and max(levels) <= tank.max + sliver:
        return
    [opening] = _limits_between(tank, [0.0, margin], 0.0)
    for index, limits in enumerate(_limits_between(tank, edges, margin)):
        lowest, highest = min(settled[index], settled[index + 1]), max(levels[index], levels[index + 1])
        if limits.low - sliver <= lowest and highest <= limits.high + sliver:
            continue
        window = Window(edges[index], edges[index + 1])
        for kind, curve, sign, limit, at_start in (
            (ABOVE, levels, 1, limits.high, opening.high),
            (BELOW, levels, -1, limits.low, opening.low),
            (UNSETTLED, settled, -1, limits.low, opening.low),
        ):
            before, after = sign * (curve[index] - limit), sign * (curve[index + 1] - limit)
            if window.start < grace and limit == at_start:
                forgiven = max(0.0, sign * (curve[0] - limit))
                before, after = before - forgiven, after - (forgiven if index < len(edges) - 2 else 0.0)
            if max(before, after) > sliver:
                span, during = _span(tank, kind, limit, window), _beyond(window, before, after)
                findings.add(kind, tank.node, during, max(before, after), span, tank.product, limit=limit)
                if kind is BELOW:  # what has settled is lower still, which is no news
                    break


def _with_settled(
    tank: Tank, edges: Curve, levels: Curve, transfers: Curve, margin: float
) -> tuple[Curve, Curve, Curve]:
    """Times, with the level and its settled part at each. Both are straight in between.

    The times are the edges, and those at which product begins or ceases to come out of settling.
    """
    earlier = [edge for edge in edges_of([each.during for each in tank.receipts]) if edge < 0]
    before = spread([*earlier, 0.0], ((each.during, each.volume) for each in tank.receipts))
    inflows = [*before, *(volume if volume > 0 else 0.0 for volume in transfers)]
    knots, arrived = [*earlier, *edges], list(accumulate(inflows, initial=0.0))
    # What has settled follows what has arrived, `settling` later. It is level where nothing came in.
    bends = sorted({index + side for index, volume in enumerate(inflows) if volume for side in (0, 1)})
    ripe_at, ripe = [knots[index] + tank.settling for index in bends], [arrived[index] for index in bends]

    inner = ((time, bisect_right(edges, time)) for time in ripe_at if edges[0] < time < edges[-1])
    cuts = [time for time, after in inner if edges[after - 1] + margin < time < edges[after] - margin]
    points = list(zip(edges, levels, arrived[len(earlier) :], strict=True))
    points += zip(cuts, _sampled(edges, levels, cuts), _sampled(knots, arrived, cuts), strict=True)
    times, levels, totals = zip(*sorted(points, key=itemgetter(0)), strict=True)
    curves = zip(levels, totals, _sampled(ripe_at, ripe, times), strict=True)
    return times, levels, [level - (total - settled) for level, total, settled in curves]


def _sampled(knots: Curve, values: Curve, times: Curve) -> Iterator[float]:
    """A curve that starts from 0 and stays at its last value, at sorted times."""
    index, count = 0, len(knots)
    for time in times:
        while index < count and knots[index] <= time:
            index += 1
        if index == 0 or index == count:
            yield values[-1] if index else 0.0
        else:
            share = (time - knots[index - 1]) / (knots[index] - knots[index - 1])
            yield values[index - 1] + share * (values[index] - values[index - 1])


def _limits_between(tank: Tank, edges: Curve, margin: float) -> list[Range]:
    """The limits in each interval between edges."""
    dated: dict[int, list[Limit]] = {}
    for limit in tank.limits:
        for index, hours in overlaps(edges, limit.during):
            if hours > margin:
                dated.setdefault(index, []).append(limit)
    limits = [Range(tank.min, tank.max)] * (len(edges) - 1)
    for index, in_force in dated.items():
        low = max((each.min for each in in_force if each.min is not None), default=tank.min)
        limits[index] = Range(low, min((each.max for each in in_force if each.max is not None), default=tank.max))
    # An interval that takes no time lies under the same limits as the one before it.
    for index in range(1, len(limits) if dated else 0):
        if edges[index + 1] - edges[index] <= margin:
            limits[index] = limits[index - 1]
    return limits


def _beyond(window: Window, before: float, after: float) -> Window:
    """The part of a window in which an excess that changes steadily is positive."""
    if before >= 0 and after >= 0:
        return window
    crossing = window.start + window.length * before / (before - after)
    return Window(crossing, window.end) if after > 0 else Window(window.start, crossing)


def _span(tank: Tank, kind: ViolationKind, value: float, window: Window) -> Span | None:
    """Where the limit that was passed is written."""
    for limit in tank.limits if kind is not UNSETTLED else ():
        in_force = limit.during.start <= window.end and window.start < limit.during.end
        if in_force and value == (limit.max if kind is ABOVE else limit.min):
            return limit.origin.of(kind.rule)
    return tank.origin.of(kind.rule)
