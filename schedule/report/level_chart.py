"""A tank's level against its limits."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from math import inf

from pnetc.network.display import number
from pnetc.network.model import Network, Range, Tank
from pnetc.network.time.edges import edges_within
from pnetc.network.time.window import Window
from pnetc.schedule.replay.tanks import closing_limits
from pnetc.schedule.replay.windows import Periods
from pnetc.schedule.report.svg import AxisScale, Point, round_ticks
from pnetc.schedule.report.time_chart import Caption, Guide, Key, LevelCurve, Mark, TimeChart, numbered_violations
from pnetc.schedule.result import Replay

HEIGHT, MARGIN = 114, 58
FAR_OFF = 20  # times the highest level


def tanks_in_use(replay: Replay) -> list[Tank]:
    """Without the implied ones, and those that stay empty and of which nothing is asked."""
    blamed = {(each.place, each.product) for each in replay.violations}
    tanks = (tank for tank in replay.network.tanks() if not tank.implied)
    return [tank for tank in tanks if tank.demands or (tank.node, tank.product) in blamed or any(replay.levels(tank))]


def level_chart(replay: Replay, tank: Tank) -> TimeChart:
    network, unit = replay.network, replay.network.display.volume
    whole, limits = Window(0.0, network.horizon.length), _dated_limits(network, tank)
    levels = _corners([0.0, *(each.end for each in replay.slices)], replay.levels(tank), network.tolerance)
    lows, highs = [each.low for _, each in limits], [each.high for _, each in limits]
    y = AxisScale(*_extent(replay, tank, [level for _, level in levels] + lows, highs), HEIGHT, 0.0)
    chart = TimeChart(f"{tank.node}: {tank.product}", [tank.node], MARGIN, HEIGHT)
    chart.curve = LevelCurve(levels, y, tank.product, tank.final_min)
    for tick in round_ticks(y.low / unit.size, y.high / unit.size, 5):
        label = f"{number(tick / 1000)}k" if tick and (y.high - y.low) / unit.size >= 1e6 else number(tick)
        chart.captions.append(Caption(y(tick * unit.size), label, "minor"))
        chart.guides.append(Guide(whole, y(tick * unit.size), "grid"))
    for during, each in limits:
        chart.guides += [Guide(during, y(level), "limit") for level in (each.low, each.high) if 0 < level <= y.high]
    chart.keys = [Key(f"level [{unit.name}]", "level"), Key("min and max", "limit")]
    if tank.safety:
        chart.guides.append(Guide(whole, y(tank.safety), "safety"))
        chart.keys.append(Key("safety stock", "safety"))
    if tank.final_min:
        chart.keys.append(Key("least final level", "up"))
    for ordinal, during, broken in numbered_violations(replay):
        if (broken.place, broken.product) == (tank.node, tank.product):
            chart.marks.append(Mark(ordinal, during, y(_level_at(levels, during.start)), broken.message))
    return chart


def judged_limits(network: Network, tank: Tank) -> list[tuple[Window, Range]]:
    """As the replay applies them. With periods, each holds at the ends of periods in its window, and only there."""
    if not network.uses_periods:
        return _dated_limits(network, tank)
    grid = Periods(network)
    closings = zip(grid.edges[1:], closing_limits(tank, grid), strict=True)
    alike = ((limits, [end for end, _ in own]) for limits, own in groupby(closings, lambda each: each[1]))
    return [(Window(ends[0], ends[-1]), limits) for limits, ends in alike]


def _dated_limits(network: Network, tank: Tank) -> list[tuple[Window, Range]]:
    edges = edges_within((each.during for each in tank.limits), network.horizon.length)
    return list(zip((Window(*ends) for ends in pairwise(edges)), tank.limits_through(edges[:-1]), strict=True))


def _level_at(levels: list[Point], time: float) -> float:
    after = next((index for index in range(1, len(levels)) if levels[index][0] >= time), len(levels) - 1)
    (start, first), (end, last) = levels[after - 1], levels[after]
    return first + (last - first) * (time - start) / (end - start) if end > start else last


def _corners(times: Sequence[float], levels: Sequence[float], sliver: float) -> list[Point]:
    """Without the points that lie on a straight line, since most runs leave a tank's pace as it is."""
    points = list(zip(times, levels, strict=True))
    corners = points[:1]
    for (time, level), (later, then) in pairwise(points[1:]):
        start, first = corners[-1]
        if abs((level - first) * (later - start) - (then - first) * (time - start)) > 1e-3 * sliver * (later - start):
            corners.append((time, level))
    return corners + points[1:][-1:]


def _extent(replay: Replay, tank: Tank, levels: list[float], maxima: list[float]) -> tuple[float, float]:
    """A max so far off that it would flatten the level is left out."""
    peak = max(tank.safety, tank.final_min or 0.0, *levels)
    empty = peak <= replay.network.tolerance
    highest = max([peak, *(level for level in maxima if level < (inf if empty else FAR_OFF * peak))])
    top = 1.06 * highest if highest > replay.network.tolerance else replay.network.display.volume.size
    return min(0.0, *levels), top
