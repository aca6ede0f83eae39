"""The network with its line fill. The page's script redraws the fill as the slider moves."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import hypot

from pnetc.network.model import Network, Pipe
from pnetc.schedule.report import svg
from pnetc.schedule.report.geometry import Band, PipeChain
from pnetc.schedule.report.map_layout import cells_of, passes_a_node
from pnetc.schedule.report.svg import ALARM, INK, MUTED, Canvas, Legend, Point, shortened, text_width
from pnetc.schedule.result import Replay

MARGIN, TOP, ROW = 90, 60, 105
LEAST_COLUMN, ROOMY_COLUMN = 64, 110  # for short names, and for long ones
RADIUS, THICKNESS, BEND = 13, 14, 44
# Keeps text legible where it crosses a pipe.
HALO = {"stroke": "white", "stroke_width": "4", "paint_order": "stroke", "text_anchor": "middle"}


def network_map(name: str, replay: Replay, chains: Sequence[PipeChain], bands: Mapping[str, Sequence[Band]]) -> Canvas:
    network = replay.network
    canvas = Canvas(name, "The network and its line fill", network.products)
    cells = cells_of(network, chains)
    last_column = max(1, *(column for column, _ in cells.values()))
    widest = max(text_width(name) for name in (*network.nodes, *network.pipes)) + 8
    spacing = max(LEAST_COLUMN, min(widest, ROOMY_COLUMN), (svg.WIDTH - 2 * MARGIN) / last_column)
    canvas.width = 2 * MARGIN + spacing * last_column
    places = {node: (MARGIN + spacing * column, TOP + ROW * float(row)) for node, (column, row) in cells.items()}
    blamed = {each.place for each in replay.violations if each.rule != "constraint"}
    parallel: Counter[frozenset[str]] = Counter()
    middles = []
    for pipe in network.pipes.values():
        ends = frozenset((pipe.source, pipe.target))
        bends = parallel[ends] + passes_a_node(cells[pipe.source], cells[pipe.target], cells)
        parallel[ends] += 1
        middles.append(_draw_pipe(canvas, pipe, places, bends * BEND, bands[pipe.name], pipe.name in blamed))
    for pipe, (x, y) in zip(network.pipes.values(), middles, strict=True):
        arrow = "↔" if pipe.reversible else "→" if cells[pipe.target] >= cells[pipe.source] else "←"
        label = f"{shortened(pipe.name, 14)} {arrow}"
        dx, dy = _clear_of(places[pipe.source], places[pipe.target], text_width(label))
        canvas.text(x + dx, y + dy, label, HALO, fill=MUTED)
    for node, (x, y) in places.items():
        fill = "white" if network.nodes[node].tanks else MUTED
        stroke, width = (ALARM, 4) if node in blamed else (INK, 2)
        canvas.add("circle", node, cx=x, cy=y, r=RADIUS, fill=fill, stroke=stroke, stroke_width=width)
        label_y = y + RADIUS + 16 if _reached_only_from_above(network, node, places) else y - RADIUS - 8
        label = shortened(node, min(int(spacing / 7.5), 26))
        canvas.text(x, label_y, label, HALO, fill=INK, font_weight="bold")
    legend = Legend(canvas, MARGIN - 20, max(y for _, y in (*places.values(), *middles)) + 54)
    for product in network.products:
        legend.swatch(product, canvas.paint(product))
    canvas.height = legend.y + 18
    return canvas


def _clear_of(source: Point, target: Point, width: float) -> Point:
    """From a pipe's middle to its label's: square to the pipe and below it, so far that the label's corner is clear."""
    (left, top), (right, bottom) = sorted((source, target))
    length = hypot(right - left, bottom - top) or 1.0
    across, down = (top - bottom) / length, (right - left) / length
    distance = THICKNESS / 2 + 6 + abs(across) * width / 2 + down * 7
    return across * distance, down * distance + 4


def _towards(start: Point, goal: Point) -> Point:
    """The point on a node's rim that faces the goal."""
    distance = hypot(goal[0] - start[0], goal[1] - start[1]) or 1.0
    return start[0] + (goal[0] - start[0]) * RADIUS / distance, start[1] + (goal[1] - start[1]) * RADIUS / distance


def _draw_pipe(
    canvas: Canvas, pipe: Pipe, places: Mapping[str, Point], sag: float, bands: Sequence[Band], blamed: bool
) -> Point:
    """Each batch is one dash on the pipe's path. Returns the middle of the path."""
    source, target = places[pipe.source], places[pipe.target]
    middle = ((source[0] + target[0]) / 2, (source[1] + target[1]) / 2 + sag)
    control = (middle[0], middle[1] + sag)
    path = f"M{svg.points([_towards(source, control)])}Q{svg.points([control, _towards(target, control)])}"
    canvas.add("path", d=path, fill="none", stroke=ALARM if blamed else INK, stroke_width=THICKNESS + 2 + 4 * blamed)
    group = canvas.add("g", class_="fill", data_path=path, fill="none", stroke_width=THICKNESS)
    for band in bands:
        time, low, high = band.extents[0]
        if time == 0 and high > low:
            tip, paint = f"{band.batch}: {band.product}", canvas.paint(band.product)
            dashes = f"0 {low:.4f} {high - low:.4f} 2"
            with canvas.inside(group):
                canvas.add("path", tip, d=path, pathLength=1, stroke=paint, stroke_dasharray=dashes)
    return middle


def _reached_only_from_above(network: Network, node: str, places: Mapping[str, Point]) -> bool:
    """Whether its name would cover a pipe above it, and none below."""
    pairs = ((pipe.source, pipe.target) for pipe in network.pipes.values())
    heights = [places[end][1] for pair in pairs if node in pair for end in pair]
    return bool(heights) and min(heights) < places[node][1] == max(heights)
