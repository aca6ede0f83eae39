"""A small SVG canvas, with product colours, a legend and axes. ElementTree does the escaping."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from math import ceil, floor, log10
from unicodedata import east_asian_width
from xml.etree.ElementTree import Element, SubElement, tostring

from pnetc.network.display import Formatter, number

WIDTH = 1200
INK, MUTED, GRID, ALARM = "#1b1f24", "#57606a", "#d8dde3", "#b00020"
# Okabe and Ito's colours, which colour-blind readers can tell apart. Further products repeat them with stripes.
COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#f0e442", "#0072b2", "#cc79a7", "#d55e00", "#999999")
DARK_COLOURS = ("#0072b2",)
STRIPE_ANGLES = (45, 135, 0, 90)
CLOCK_STEPS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 72, 168, 336, 672, 1344, 2688)  # hours

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Point = tuple[float, float]
Attributes = Mapping[str, str | float]


def xml_safe(text: str) -> str:
    """Without the characters that XML cannot hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def text_width(text: str, size: float = 12) -> float:
    """An estimate, on the wide side."""
    return size * sum(1.0 if east_asian_width(each) in "WF" else 0.6 for each in text)


def shortened(text: str, most: int = 26) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def colour_of(products: Sequence[str], product: str) -> str:
    return COLOURS[products.index(product) % len(COLOURS)]


def ink_on(products: Sequence[str], product: str) -> str:
    return "white" if colour_of(products, product) in DARK_COLOURS else INK


def points(corners: Iterable[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)


class Canvas:
    """An SVG drawing. `name` keeps its ids apart from those of others on the same page."""

    def __init__(self, name: str, description: str, products: Sequence[str]) -> None:
        self.name = name
        self.width, self.height = float(WIDTH), 0.0
        self._products = products
        self._patterns: set[str] = set()
        self.root = self._parent = Element("svg", {"role": "img", "aria-label": xml_safe(description)})
        self.root.attrib |= {"font-family": "system-ui, Arial, sans-serif", "font-size": "12", "fill": INK}
        self.add("rect", width="100%", height="100%", fill="white")

    def add(self, tag: str, tip: str | None = None, look: Attributes | None = None, **more: str | float) -> Element:
        """An underscore in an attribute's name stands for a hyphen."""
        written = {
            name.rstrip("_").replace("_", "-"): xml_safe(value) if isinstance(value, str) else f"{round(value, 2):g}"
            for name, value in {**(look or {}), **more}.items()
        }
        element = SubElement(self._parent, tag, written)
        if tip:
            SubElement(element, "title").text = xml_safe(tip)
        return element

    @contextmanager
    def inside(self, element: Element) -> Iterator[None]:
        outer, self._parent = self._parent, element
        try:
            yield
        finally:
            self._parent = outer

    def text(self, x: float, y: float, text: str, look: Attributes | None = None, **more: str | float) -> None:
        self.add("text", None, look, x=x, y=y, **more).text = xml_safe(text)

    def line(self, start: Point, end: Point, look: Attributes) -> None:
        self.add("line", None, look, x1=start[0], y1=start[1], x2=end[0], y2=end[1])

    def paint(self, product: str | None) -> str:
        """Without a product, the hatching of what is closed."""
        if product is None:
            return self.stripes("closed", "none", 45, INK)
        index, colour = self._products.index(product), colour_of(self._products, product)
        if index < len(COLOURS):
            return colour
        return self.stripes(str(index), colour, STRIPE_ANGLES[(index // len(COLOURS) - 1) % len(STRIPE_ANGLES)])

    def stripes(self, key: str, ground: str, angle: int, stripe: str = "white") -> str:
        name = f"{self.name}-stripes-{key}"
        if name not in self._patterns:
            self._patterns.add(name)
            pattern = self.add("pattern", id=name, width=7, height=7, patternUnits="userSpaceOnUse")
            pattern.set("patternTransform", f"rotate({angle})")
            with self.inside(pattern):
                self.add("rect", width=7, height=7, fill=ground)
                self.add("rect", width=1.5, height=7, fill=stripe)
        return f"url(#{name})"

    def markup(self, standalone: bool = False) -> str:
        size = {"width": f"{self.width:.0f}", "height": f"{self.height:.0f}"}
        root = Element("svg", {**self.root.attrib, **size, "viewBox": f"0 0 {size['width']} {size['height']}"})
        root.extend(self.root)
        if standalone:
            root.set("xmlns", "http://www.w3.org/2000/svg")
        return tostring(root, encoding="unicode") + "\n"


class Legend:
    """A drawing's key: entries from left to right, in as many rows as they need."""

    def __init__(self, canvas: Canvas, left: float, top: float) -> None:
        self._canvas, self._left = canvas, left
        self._x, self.y = left, top

    def entry(self, label: str) -> Point:
        """Writes a label, and returns the centre of the place for its symbol."""
        label = shortened(label)
        width = 34 + text_width(label)
        if self._x + width > self._canvas.width:
            self._x, self.y = self._left, self.y + 20
        self._canvas.text(self._x + 20, self.y + 4, label)
        self._x += width
        return self._x - width + 8, self.y

    def swatch(self, label: str, paint: str) -> None:
        x, y = self.entry(label)
        self._canvas.add("rect", x=x - 7, y=y - 7, width=14, height=14, fill=paint, stroke=MUTED, stroke_width=0.5)


@dataclass(frozen=True, slots=True)
class AxisScale:
    """Maps the values along an axis to places in the drawing."""

    low: float
    high: float
    first: float  # where `low` is drawn
    last: float

    def __call__(self, value: float) -> float:
        return self.first + (self.last - self.first) * (value - self.low) / (self.high - self.low)


def round_ticks(low: float, high: float, most: int) -> list[float]:
    least_step = (high - low) / most
    power = 10.0 ** floor(log10(least_step))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least_step * (1 - 1e-9))
    return [step * index for index in range(ceil(low / step - 1e-9), floor(high / step + 1e-9) + 1)]


def time_ticks(show: Formatter, length: float, most: int) -> list[tuple[float, str]]:
    """On whole hours or midnights of the wall clock, where the horizon has dates."""
    step = next((step for step in CLOCK_STEPS if step * most >= length), None)
    if not show.dated or step is None:
        return [(hours, f"{number(hours)} h") for hours in round_ticks(0, length, most)]
    ticks, moment = [], datetime.combine(show.moment(0).date(), time())
    if step >= 24 and show.clock.hours(moment) < 0:
        moment += timedelta(days=1)
    while (hours := show.clock.hours(moment)) <= length:
        if hours >= 0:
            ticks.append((hours, f"{moment:%b} {moment.day}" if moment.time() == time() else f"{moment:%H:%M}"))
        moment += timedelta(hours=step)
    return ticks
