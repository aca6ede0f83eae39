"""The batch chart of one chain of pipes: time across, position up, and a band for each batch."""

from collections.abc import Mapping, Sequence

from pnetc.network.display import Formatter
from pnetc.network.model import Pipe
from pnetc.network.time.window import Window
from pnetc.schedule.report import svg
from pnetc.schedule.report.flows import UnbrokenFlow, transfers_of
from pnetc.schedule.report.geometry import Band, PipeChain
from pnetc.schedule.report.svg import (
    ALARM,
    GRID,
    INK,
    MUTED,
    AxisScale,
    Canvas,
    Legend,
    draw_time_axis,
    shortened,
    text_width,
)
from pnetc.schedule.result import Replay

TOP = 38
LANE = 12  # the height of a station's row of injections, or of deliveries
LEAST_PIPE_HEIGHT = 34
LEAST_MARKED_WIDTH = 8  # of a bar
MOST_MARKED = 200  # broken rules


class BatchChart:
    """The layout of one batch chart, ready to be drawn."""

    def __init__(self, name: str, replay: Replay, chain: PipeChain, flows: Sequence[UnbrokenFlow]) -> None:
        network = replay.network
        self.canvas = Canvas(name, f"Batch chart of {chain.name}", network.products)
        self._replay, self._chain, self._transfers = replay, chain, transfers_of(replay, chain, flows)
        self._show = Formatter(network)
        # The margin suits the whole network, so that its charts share one time axis.
        labels = [*network.nodes, *map(self._label, network.pipes.values())]
        left = 20 + max(text_width(shortened(label, 30)) for label in labels)
        self._x = AxisScale(0.0, network.horizon.length, left, svg.WIDTH - 26)
        self._pipes: dict[str, AxisScale] = {}
        self._stations: dict[str, tuple[float, float]] = {}  # top and bottom
        # Stations and pipes lie from the top down. A pipe's height follows its volume.
        y, per_volume = float(TOP), min(60 + 75 * len(chain.pipes), 520) / sum(pipe.volume for pipe in chain.pipes)
        for node, pipe in zip(reversed(chain.nodes), [*reversed(chain.pipes), None], strict=True):
            top, y = y, y + LANE * max(1, len({each.joins for each in self._transfers[node]}))
            self._stations[node] = (top, y)
            if pipe:
                top, y = y, y + max(LEAST_PIPE_HEIGHT, per_volume * pipe.volume)
                self._pipes[pipe.name] = AxisScale(0.0, 1.0, y, top)
        self._bottom = y

    def draw(self, bands: Mapping[str, Sequence[Band]]) -> Canvas:
        self.canvas.text(self._x.first, 22, self._chain.name, font_size=15, font_weight="bold")
        for pipe in self._chain.pipes:
            y = self._pipes[pipe.name]
            self.canvas.text(self._x.first - 8, y(0.5) + 4, self._label(pipe), "end", fill=MUTED, font_size=11)
            for band in bands[pipe.name]:
                self._draw_band(band, y)
            for window in self._replay.network.rulebook.closed(pipe):
                tip = f"{pipe.name} is closed from {self._show.window(window)}"
                self._draw_bar(window, y.last, y.first, self._closed_paint(), tip)
        for node in self._stations:
            self._draw_station(node)
        draw_time_axis(self.canvas, self._show, self._x, TOP, self._bottom, 62)
        for pipe in self._chain.pipes:
            for band in bands[pipe.name]:
                self._label_band(band, self._pipes[pipe.name])
        marked = self._mark_violations()
        self._draw_legend({band.product for pipe in self._chain.pipes for band in bands[pipe.name]}, marked)
        return self.canvas

    def _label(self, pipe: Pipe) -> str:
        return f"{shortened(pipe.name, 14)}, {self._show.volume(pipe.volume)}"

    def _closed_paint(self) -> str:
        return self.canvas.stripes("closed", "none", 45, INK)

    def _draw_band(self, band: Band, y: AxisScale) -> None:
        x = self._x
        corners = [(x(time), y(low)) for time, low, _ in band.extents]
        corners += [(x(time), y(high)) for time, _, high in reversed(band.extents)]
        tip, paint = f"{band.batch}: {band.product}", self.canvas.paint(band.product)
        self.canvas.add("polygon", tip, points=svg.points(corners), fill=paint, stroke="white", stroke_width=0.7)

    def _label_band(self, band: Band, y: AxisScale) -> None:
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
                    dark = svg.colour_of(self._replay.network.products, band.product) in svg.DARK_COLOURS
                    ink, middle = "white" if dark else INK, (low + high) / 2 + 3.7
                    self.canvas.text(x(time), middle, label, "middle", font_size=10.5, fill=ink, pointer_events="none")
                    return

    def _draw_bar(self, during: Window, top: float, bottom: float, paint: str, tip: str) -> None:
        left, width = self._x(during.start), max(1.0, self._x(during.end) - self._x(during.start))
        self.canvas.add(
            "rect", tip, x=left, y=top, width=width, height=bottom - top, fill=paint, stroke=INK, stroke_width=0.6
        )

    def _draw_station(self, node: str) -> None:
        top, bottom = self._stations[node]
        x, show = self._x, self._show
        self.canvas.add(
            "rect", x=x.first, y=top, width=x.last - x.first, height=bottom - top, fill="white", stroke=GRID
        )
        self.canvas.text(x.first - 8, (top + bottom) / 2 + 4, shortened(node), "end", font_weight="bold")
        for window in self._replay.network.nodes[node].closed:
            self._draw_bar(window, top, bottom, self._closed_paint(), f"{node} is closed from {show.window(window)}")
        bars = [(each, top if each.joins else bottom - LANE) for each in self._transfers[node]]
        for each, lane in bars:
            flow, paint = each.flow, self.canvas.paint(each.flow.product)
            what = f"{show.volume(flow.volume)} of {flow.product} ({flow.batch}), {show.window(flow.during)}"
            self._draw_bar(flow.during, lane + 1, lane + LANE - 1, paint, f"{node} {each.verb} {what}")
        for (flow, joins), lane in bars:  # the marks lie over all the bars, which may overlap
            start, end = x(flow.start), x(flow.end)
            if end - start >= LEAST_MARKED_WIDTH:
                size = min(svg.MARK, (end - start) / 4)  # so that the bar's colour still shows
                if flow.pipe:
                    self.canvas.diamond((start + end) / 2, lane + LANE / 2, size)
                else:
                    self.canvas.triangle((start + end) / 2, lane + LANE / 2, joins, size)

    def _mark_violations(self) -> bool:
        rows = {name: bottom + 1 for name, (_, bottom) in self._stations.items()}
        pipe_rows = {name: y(0.5) for name, y in self._pipes.items()}
        rows = pipe_rows | rows | dict.fromkeys(("", self._chain.name), TOP - 10.0)
        taken: set[tuple[int, float]] = set()
        for number, each in enumerate(self._replay.violations[:MOST_MARKED], 1):
            if (place := "" if each.rule == "constraint" else each.place) in rows:  # its name is no place
                times = (each.time, each.until or each.time)
                (start, end), y = (self._x(min(max(time, 0.0), self._x.high)) for time in times), rows[place]
                self.canvas.line((start, y), (end, y), ALARM, stroke_width=3)
                while (round(start / 18), y) in taken:  # side by side, not on top of each other
                    start += 18 if self._x(each.time) < svg.WIDTH / 2 else -18
                taken.add((round(start / 18), y))
                self.canvas.alarm(start, y, number, each.message)
        return bool(taken)

    def _draw_legend(self, products: set[str], marked: bool) -> None:
        legend = Legend(self.canvas, self._x.first, self._bottom + 40)
        for product in self._replay.network.products:
            if product in products:
                legend.swatch(product, self.canvas.paint(product))
        self.canvas.triangle(*legend.entry("injection"), up=True)
        self.canvas.triangle(*legend.entry("delivery"), up=False)
        if any(each.flow.pipe for transfers in self._transfers.values() for each in transfers):
            self.canvas.diamond(*legend.entry("to or from another pipe"))
        network = self._replay.network
        if any(map(network.rulebook.closed, self._chain.pipes)) or any(network.nodes[n].closed for n in self._stations):
            legend.swatch("closed", self._closed_paint())
        if marked:
            self.canvas.alarm(*legend.entry("broken rule"), None)
        self.canvas.height = legend.y + 18
