"""A small SVG canvas, the product colours, and the legend. ElementTree does the escaping."""

import re
from collections.abc import Iterable, Sequence
from unicodedata import east_asian_width
from xml.etree.ElementTree import Element, SubElement, tostring

WIDTH = 1200
MARK = 4.0  # half the width of a triangle or diamond
INK, MUTED, GRID, ALARM = "#1b1f24", "#57606a", "#d8dde3", "#b00020"
# Okabe and Ito's colours, which colour-blind readers can tell apart. Further products repeat them with stripes.
COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#f0e442", "#0072b2", "#cc79a7", "#d55e00", "#999999")
DARK_COLOURS = ("#0072b2",)
STRIPE_ANGLES = (45, 135, 0, 90)

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Point = tuple[float, float]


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


def points(corners: Iterable[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)


class Canvas:
    """An SVG drawing. `name` keeps its ids apart from those of others on the same page."""

    def __init__(self, name: str, description: str, products: Sequence[str]) -> None:
        self.name = name
        self.width, self.height = float(WIDTH), 0.0
        self._products = products
        self._patterns: set[str] = set()
        self.root = Element("svg", {"role": "img", "aria-label": xml_safe(description)})
        self.root.attrib |= {"font-family": "system-ui, Arial, sans-serif", "font-size": "12", "fill": INK}
        self.add("rect", width="100%", height="100%", fill="white")

    def add(self, tag: str, tip: str | None = None, into: Element | None = None, **attributes: str | float) -> Element:
        """An underscore in an attribute's name stands for a hyphen."""
        written = {
            name.rstrip("_").replace("_", "-"): xml_safe(value) if isinstance(value, str) else f"{round(value, 2):g}"
            for name, value in attributes.items()
        }
        element = SubElement(self.root if into is None else into, tag, written)
        if tip:
            SubElement(element, "title").text = xml_safe(tip)
        return element

    def text(self, x: float, y: float, text: str, anchor: str = "start", **attributes: str | float) -> None:
        self.add("text", None, None, x=x, y=y, text_anchor=anchor, **attributes).text = xml_safe(text)

    def line(self, start: Point, end: Point, stroke: str = GRID, **attributes: str | float) -> None:
        self.add("line", None, None, x1=start[0], y1=start[1], x2=end[0], y2=end[1], stroke=stroke, **attributes)

    def triangle(self, x: float, y: float, up: bool, size: float = MARK) -> None:
        tip = -size if up else size
        corners = points([(x - size, y - tip), (x + size, y - tip), (x, y + tip)])
        self.add("polygon", points=corners, fill=INK if up else "white", stroke=INK, pointer_events="none")

    def diamond(self, x: float, y: float, size: float = MARK) -> None:
        corners = points([(x - size, y), (x, y - size), (x + size, y), (x, y + size)])
        self.add("polygon", points=corners, fill="white", stroke=INK, pointer_events="none")

    def alarm(self, x: float, y: float, number: int | None, tip: str | None = None) -> None:
        """Marks a broken rule with its number in the list."""
        self.add("circle", tip, cx=x, cy=y, r=9, fill=ALARM, stroke="white", stroke_width=1.5, class_="violation")
        label = str(number) if number and number < 100 else "!"
        self.text(x, y + 3.5, label, "middle", fill="white", font_size=10, font_weight="bold", pointer_events="none")

    def paint(self, product: str) -> str:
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
            self.add("rect", None, pattern, width=7, height=7, fill=ground)
            self.add("rect", None, pattern, width=1.5, height=7, fill=stripe)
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

    def stroke(self, label: str, colour: str, dashes: str) -> None:
        x, y = self.entry(label)
        self._canvas.line((x - 8, y), (x + 8, y), colour, stroke_dasharray=dashes, stroke_width=1.5)
