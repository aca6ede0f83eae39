"""Tank levels against their limits, as a grid of small charts."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

from pnetc.network.display import Formatter, number
from pnetc.network.model import Tank
from pnetc.network.time.edges import edges_within
from pnetc.schedule.report import svg
from pnetc.schedule.report.svg import (
    INK,
    MUTED,
    AxisScale,
    Canvas,
    Legend,
    Point,
    draw_time_axis,
    round_ticks,
    shortened,
)
from pnetc.schedule.result import Replay

ACROSS = 4
PANEL_HEIGHT = 168
LIMIT_DASHES, SAFETY_DASHES = "6 3", "1.5 3"
FAR_OFF = 20  # times the highest level
MOST_MARKED = 20  # in one tank


def tanks_in_use(replay: Replay) -> list[Tank]:
    """Without those that stay empty and of which nothing is asked."""
    blamed = {(each.place, each.product) for each in replay.violations}
    tanks = replay.network.tanks()
    return [tank for tank in tanks if tank.demands or (tank.node, tank.product) in blamed or any(replay.levels(tank))]


def level_chart(name: str, replay: Replay, tanks: Sequence[Tank], *, legend: bool = True) -> Canvas:
    canvas = Canvas(name, "Tank levels", replay.network.products)
    top = _draw_legend(canvas, replay) if legend else 0.0
    for index, tank in enumerate(tanks):
        row, column = divmod(index, ACROSS)
        _draw_tank(canvas, replay, tank, column * svg.WIDTH / ACROSS, top + row * PANEL_HEIGHT)
    canvas.height = top + PANEL_HEIGHT * -(-len(tanks) // ACROSS)
    return canvas


def _draw_legend(canvas: Canvas, replay: Replay) -> float:
    network, legend = replay.network, Legend(canvas, 56, 14)
    legend.stroke(f"level [{network.display.volume.name}]", "none")
    legend.stroke("min and max", LIMIT_DASHES)
    if any(tank.safety for tank in network.tanks()):
        legend.stroke("safety stock", SAFETY_DASHES)
    if any(tank.final_min for tank in network.tanks()):
        canvas.triangle(*legend.entry("least final level"), up=True)
    return legend.y + 12


def _draw_tank(canvas: Canvas, replay: Replay, tank: Tank, left: float, top: float) -> None:
    show, length = Formatter(replay.network), replay.network.horizon.length
    levels = _corners([0.0, *(each.end for each in replay.slices)], replay.levels(tank), replay.network.tolerance)
    edges = edges_within((each.during for each in tank.limits), length)
    limits = tank.limits_through(edges[:-1])
    lows, highs = [each.low for each in limits], [each.high for each in limits]
    lowest, highest = _extent(replay, tank, [level for _, level in levels] + lows, highs)
    x = AxisScale(0.0, length, left + 56, left + svg.WIDTH / ACROSS - 16)
    y = AxisScale(lowest, highest, top + PANEL_HEIGHT - 28, top + 26)
    canvas.text(x.first, top + 18, f"{shortened(tank.node, 20)}: {shortened(tank.product, 14)}", font_weight="bold")
    size = show.volume_unit.size
    for tick in round_ticks(y.low / size, y.high / size, 5):
        canvas.line((x.first, y(tick * size)), (x.last, y(tick * size)))
        label = f"{number(tick / 1000)}k" if tick and (highest - lowest) / size >= 1e6 else number(tick)
        canvas.text(x.first - 5, y(tick * size) + 4, label, "end", fill=MUTED, font_size=11)

    def outline(corners: Sequence[Point]) -> str:
        return svg.points((x(time), y(level)) for time, level in corners)

    area = outline([(0.0, 0.0), *levels, (length, 0.0)])
    canvas.add("polygon", points=area, fill=canvas.paint(tank.product), fill_opacity=0.6)
    canvas.add("polyline", points=outline(levels), fill="none", stroke=INK, stroke_width=1.3, stroke_linejoin="round")
    lines = [
        (ends, at, LIMIT_DASHES) for steps in (lows, highs) for ends, at in zip(pairwise(edges), steps, strict=True)
    ]
    for ends, level, dashes in (*lines, ((0.0, length), tank.safety, SAFETY_DASHES)):
        if 0 < level <= highest:
            line = outline([(time, level) for time in ends])
            canvas.add("polyline", points=line, stroke=INK, stroke_dasharray=dashes, class_="limit")
    if tank.final_min:
        canvas.triangle(x.last + 5, y(tank.final_min) + 4, up=True)
    draw_time_axis(canvas, show, x, y.last, y.first, 45)
    key = (tank.node, tank.product)
    own = [(place, each) for place, each in enumerate(replay.violations, 1) if (each.place, each.product) == key]
    for place, each in own[:MOST_MARKED]:
        time = min(max(each.time, 0.0), length)
        canvas.alarm(x(time), y(_level_at(levels, time)), place, each.message)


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
