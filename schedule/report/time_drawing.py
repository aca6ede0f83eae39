"""Time charts over the whole horizon as SVG, for files and notebooks."""

from collections.abc import Sequence
from math import inf

from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.schedule.report import svg
from pnetc.schedule.report.geometry import Band
from pnetc.schedule.report.svg import AxisScale, Canvas, Legend, Point, shortened, text_width, time_ticks
from pnetc.schedule.report.time_chart import LOOKS, SYMBOLS, Bar, Key, Mark, Symbol, TimeChart

TITLE, AXIS = 30, 26  # the heights above and below a plot
SYMBOL = 4.0  # half its width
BADGE = 18  # the height of a broken rule's number
MOST_LANES = 8  # of numbers, one above the other
MOST_MARKED = 200  # in one chart


def draw_grid(name: str, about: str, network: Network, charts: Sequence[TimeChart], across: int = 1) -> Canvas:
    """The charts in rows, with one legend below."""
    canvas, width, bottom = Canvas(name, about, network.products), svg.WIDTH / across, 0.0
    for first in range(0, len(charts), across):
        row = [_Drawing(canvas, network, each, at * width, width) for at, each in enumerate(charts[first:][:across])]
        top = bottom + TITLE + BADGE * max(each.lanes for each in row)
        for each in row:
            each.draw(bottom, top)
        bottom = top + charts[first].height + AXIS
    legend = Legend(canvas, charts[0].margin if charts else 0.0, bottom + 14)
    for key in dict.fromkeys(key for chart in charts for key in chart.keys):
        draw_key(canvas, legend.entry(key.label), key)
    canvas.height = legend.y + 18
    return canvas


def draw_key(canvas: Canvas, centre: Point, key: Key) -> None:
    x, y = centre
    if key.look in ("up", "down", "diamond"):
        _draw_symbol(canvas, key.look, x, y)
    elif key.look == "badge":
        canvas.add("circle", look=LOOKS["badge"], cx=x, cy=y, r=7)
    elif key.look == "bar":
        canvas.add("rect", look=LOOKS["bar"], x=x - 7, y=y - 7, width=14, height=14, fill=canvas.paint(key.product))
    else:
        canvas.line((x - 8, y), (x + 8, y), LOOKS[key.look])


def _draw_symbol(canvas: Canvas, symbol: Symbol, x: float, y: float, size: float = SYMBOL) -> None:
    corners = svg.points((x + size * across, y + size * down) for across, down in SYMBOLS[symbol])
    canvas.add("polygon", look=LOOKS[symbol], points=corners)


class _Drawing:
    def __init__(self, canvas: Canvas, network: Network, chart: TimeChart, left: float, width: float) -> None:
        self._canvas, self._network, self._chart = canvas, network, chart
        self._x = AxisScale(0.0, network.horizon.length, left + chart.margin, left + width - 22)
        self._marks = self._in_lanes(chart.marks[:MOST_MARKED])
        self.lanes = max((lane + 1 for _, lane in self._marks if lane is not None), default=0)

    def _in_lanes(self, marks: Sequence[Mark]) -> list[tuple[Mark, int | None]]:
        """Each number has the lowest lane that is free at its time, if one is."""
        taken, placed = [-inf] * MOST_LANES, []
        for mark in marks:
            x, half = self._x(mark.during.start), _badge_width(mark) / 2
            lane = next((lane for lane, end in enumerate(taken) if end <= x - half), None)
            if lane is not None:
                taken[lane] = x + half
            placed.append((mark, lane))
        return placed

    def draw(self, title_top: float, top: float) -> None:
        canvas, chart, x = self._canvas, self._chart, self._x
        canvas.text(x.first, title_top + 20, shortened(chart.title, int((x.last - x.first) / 7)), font_weight="bold")
        with canvas.inside(canvas.add("g", transform=f"translate(0 {top:.1f})")):
            for y, text, look in chart.captions:
                canvas.text(x.first - 6, y + 4, text, LOOKS[look])
            for track in chart.tracks:
                for band, tip in track.bands:
                    corners = [(x(time), track.y(low)) for time, low, _ in band.extents]
                    corners += [(x(time), track.y(high)) for time, _, high in reversed(band.extents)]
                    paint = canvas.paint(band.product)
                    canvas.add("polygon", tip, LOOKS["band"], points=svg.points(corners), fill=paint)
            self._draw_curve()
            self._draw_bars(chart.bars)
            for during, y, style in chart.guides:
                canvas.line((x(during.start), y), (x(during.end), y), LOOKS[style])
            for hours, label in time_ticks(Formatter(self._network), x.high, max(2, int((x.last - x.first) / 55))):
                canvas.line((x(hours), 0), (x(hours), chart.height + 4), LOOKS["tick"])
                canvas.text(x(hours), chart.height + 17, label, LOOKS["time"])
            for track in chart.tracks:
                for band, _ in track.bands:
                    self._name_band(band, track.y)
            self._draw_marks()

    def _draw_curve(self) -> None:
        if curve := self._chart.curve:
            canvas, x, y = self._canvas, self._x, curve.y
            corners = [(x(time), y(volume)) for time, volume in curve.corners]
            area = svg.points([(x.first, y(0)), *corners, (x.last, y(0))])
            canvas.add("polygon", look=LOOKS["area"], points=area, fill=canvas.paint(curve.product))
            canvas.add("polyline", look=LOOKS["level"], points=svg.points(corners))
            if curve.goal:
                _draw_symbol(canvas, "up", x.last + 5, y(curve.goal) + SYMBOL)

    def _draw_bars(self, bars: Sequence[Bar]) -> None:
        canvas, x = self._canvas, self._x
        for bar in bars:
            left, look = x(bar.during.start), LOOKS[bar.look]
            width, paint = max(1.0, x(bar.during.end) - left), look.get("fill") or canvas.paint(bar.product)
            canvas.add("rect", bar.tip, look, x=left, y=bar.top, width=width, height=bar.bottom - bar.top, fill=paint)
        for bar in bars:  # the symbols lie over all the bars, which may overlap
            left, right = x(bar.during.start), x(bar.during.end)
            if bar.symbol and right - left >= 2 * SYMBOL:
                size = min(SYMBOL, (right - left) / 4)  # so that the bar's colour still shows
                _draw_symbol(canvas, bar.symbol, (left + right) / 2, (bar.top + bar.bottom) / 2, size)

    def _name_band(self, band: Band, y: AxisScale) -> None:
        """As near to the middle of its stay as the name fits, if it fits anywhere."""
        x, label = self._x, shortened(band.batch, 14)
        half = (text_width(label, 10.5) / 2 + 1) * x.high / (x.last - x.first)
        start, end = band.extents[0][0], band.extents[-1][0]
        for step in sorted(range(1, 20), key=lambda step: abs(step - 10)):
            time = start + (end - start) * step / 20
            ends = [each for offset in (-half, 0.0, half) if (each := band.at(time + offset))]
            if len(ends) == 3:
                low, high = y(max(each[0] for each in ends)), y(min(each[1] for each in ends))
                if low - high >= 10:
                    ink = svg.ink_on(self._network.products, band.product)
                    self._canvas.text(x(time), (low + high) / 2 + 3.7, label, LOOKS["name"], fill=ink)
                    return

    def _draw_marks(self) -> None:
        canvas, x = self._canvas, self._x
        for mark, lane in self._marks:
            start = x(mark.during.start)
            canvas.line((start, -BADGE * (lane or 0) - 2), (start, mark.y), LOOKS["stem"])
            canvas.line((start, mark.y), (x(mark.during.end), mark.y), LOOKS["lasting"])
        for mark, lane in self._marks:
            if lane is not None:
                start, width, top = x(mark.during.start), _badge_width(mark), -BADGE * (lane + 1) - 1
                left, look = start - width / 2, LOOKS["badge"]
                canvas.add("rect", mark.tip, look, x=left, y=top, width=width, height=BADGE, rx=BADGE / 2)
                canvas.text(start, top + 12.5, str(mark.number), LOOKS["number"], pointer_events="none")


def _badge_width(mark: Mark) -> float:
    return max(BADGE, 7 * len(str(mark.number)) + 6)
