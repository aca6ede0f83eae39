"""Tank levels, their limits and their costs."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise

from pnetc.grammar.diagnostics import Span
from pnetc.network.model import Range, Tank
from pnetc.network.time.window import Window
from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.replay.periods import Periods
from pnetc.schedule.replay.settling import with_unsettled
from pnetc.schedule.replay.windows import overlaps, spread

_TANK = "the {product} tank at {place}"
ABOVE = ViolationKind(
    "max", _TANK + " is above its max of {limit:volume} {when}, by as much as {amount}", adds_up=False
)
BELOW = ViolationKind(
    "min", _TANK + " is below its min of {limit:volume} {when}, by as much as {amount}", adds_up=False
)
ENDS_LOW = {
    "final_min": ViolationKind("final_min", _TANK + " ends {amount} below its final_min of {limit:volume}"),
    "final_cover": ViolationKind(
        "final_cover", _TANK + " ends {amount} below the {limit:volume} that its final_cover needs"
    ),
}
UNSETTLED = ViolationKind(
    "settling", _TANK + " gives out product that has not settled {when}, as much as {amount}", adds_up=False
)


def levels_of(tank: Tank, edges: Sequence[float], transfers: Sequence[float], lifts: Sequence[float]) -> list[float]:
    """The level at each edge."""
    supplied = spread(edges, ((each.during, each.rate * each.during.length) for each in tank.supplies))
    changes = (net + made - lifted for net, made, lifted in zip(transfers, supplied, lifts, strict=True))
    return list(accumulate(changes, initial=tank.stock))


def check_final_level(tank: Tank, level: float, findings: Findings) -> None:
    if tank.final_min is not None and level < tank.final_min - findings.tolerance.volume:
        kind = ENDS_LOW[tank.final_setting]
        end, span = findings.network.horizon.length, tank.origin.of(kind.rule)
        findings.add(kind, tank.node, end, tank.final_min - level, span, tank.product, limit=tank.final_min)


def check_closing_levels(tank: Tank, levels: Sequence[float], received: Sequence[float], findings: Findings) -> None:
    """With periods. Both lists have an entry for each period."""
    grid, sliver = Periods(findings.network), findings.tolerance.volume
    unsettled = grid.unsettled(tank, received)
    for period, (level, limits) in enumerate(zip(levels, _closing_limits(tank, grid), strict=True)):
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


def _closing_limits(tank: Tank, grid: Periods) -> list[Range]:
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
    tank: Tank,
    edges: Sequence[float],
    levels: Sequence[float],
    transfers: Sequence[float],
    grace: float,
    findings: Findings,
) -> None:
    """With runs. Levels are straight between edges. A stock outside its limits has until `grace` to get within."""
    sliver, margin = findings.tolerance.volume, findings.tolerance.instant / 4
    settled = levels
    if tank.settling:
        edges, levels, unsettled = with_unsettled(tank, edges, levels, transfers, margin)
        settled = [level - volume for level, volume in zip(levels, unsettled, strict=True)]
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


def _limits_between(tank: Tank, edges: Sequence[float], margin: float) -> list[Range]:
    """The limits in each stretch between edges."""
    dated: dict[int, tuple[list[float], list[float]]] = {}
    for limit in tank.limits:
        for index, hours in overlaps(edges, limit.during):
            if hours > margin:
                lows, highs = dated.setdefault(index, ([], []))
                lows += [] if limit.min is None else [limit.min]
                highs += [] if limit.max is None else [limit.max]
    limits = [Range(tank.min, tank.max)] * (len(edges) - 1)
    for index, (lows, highs) in dated.items():
        limits[index] = Range(max(lows, default=tank.min), min(highs, default=tank.max))
    # A stretch that takes no time lies under the same limits as the one before it.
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


def holding_cost(tank: Tank, levels: Sequence[float], hours: float) -> float:
    return tank.holding * hours * sum(levels)


def safety_cost(tank: Tank, levels: Sequence[float], hours: float) -> float:
    if not tank.below_safety:
        return 0.0
    return tank.below_safety * hours * sum(max(0.0, tank.safety - level) for level in levels)


def holding_cost_over(tank: Tank, edges: Sequence[float], levels: Sequence[float]) -> float:
    """With runs: the area under the level."""
    if not tank.holding:
        return 0.0
    pieces = zip(pairwise(edges), pairwise(levels), strict=True)
    return tank.holding * sum((end - start) * (first + last) for (start, end), (first, last) in pieces) / 2


def safety_cost_over(tank: Tank, edges: Sequence[float], levels: Sequence[float]) -> float:
    """With runs: the area between `safety` and the level, where that is lower."""
    safety, area = tank.safety, 0.0
    for index, (first, last) in enumerate(pairwise(levels) if tank.below_safety else ()):
        if first < safety or last < safety:
            before, after = safety - first, safety - last
            hours = _beyond(Window(edges[index], edges[index + 1]), before, after).length
            area += hours * (max(before, 0.0) + max(after, 0.0)) / 2
    return tank.below_safety * area
