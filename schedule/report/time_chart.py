"""A chart with time across, whose heights are settled but whose width and range of times are not.

`time_drawing.py` draws all of one as SVG. The page's script draws it for the range in view, and knows nothing of pipes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pnetc.network.time.window import Window
from pnetc.schedule.report.geometry import Band
from pnetc.schedule.report.svg import ALARM, GRID, INK, MUTED, AxisScale, Point
from pnetc.schedule.result import Replay, Violation

Look = Literal["band", "bar", "row", "area", "level", "limit", "safety", "grid", "tick", "stem", "lasting", "badge"]
Symbol = Literal["up", "down", "diamond"]

# SVG attributes, for both kinds of drawing.
LOOKS: dict[str, dict[str, str]] = {
    "band": {"stroke": "white", "stroke-width": "0.7"},
    "bar": {"stroke": INK, "stroke-width": "0.6"},
    "row": {"fill": "white", "stroke": GRID},
    "area": {"fill-opacity": "0.6"},
    "level": {"fill": "none", "stroke": INK, "stroke-width": "1.3", "stroke-linejoin": "round"},
    "limit": {"stroke": INK, "stroke-dasharray": "6 3"},
    "safety": {"stroke": INK, "stroke-dasharray": "1.5 3"},
    "grid": {"stroke": "black", "stroke-opacity": "0.13"},
    "tick": {"stroke": "black", "stroke-opacity": "0.13", "pointer-events": "none"},
    "stem": {"stroke": ALARM, "pointer-events": "none"},
    "lasting": {"stroke": ALARM, "stroke-width": "4", "stroke-linecap": "round", "pointer-events": "none"},
    "badge": {"fill": ALARM, "stroke": "white"},
    "up": {"fill": INK, "stroke": INK, "pointer-events": "none"},
    "down": {"fill": "white", "stroke": INK, "pointer-events": "none"},
    "diamond": {"fill": "white", "stroke": INK, "pointer-events": "none"},
    "name": {"font-size": "10.5", "text-anchor": "middle", "pointer-events": "none"},
    "number": {"font-size": "10", "font-weight": "bold", "fill": "white", "text-anchor": "middle"},
    "time": {"font-size": "11", "fill": MUTED, "text-anchor": "middle"},
    "minor": {"font-size": "11", "fill": MUTED, "text-anchor": "end"},
    "major": {"font-size": "12", "font-weight": "bold", "text-anchor": "end"},
}
SYMBOLS: dict[Symbol, tuple[Point, ...]] = {
    "up": ((-1, 1), (1, 1), (0, -1)),
    "down": ((-1, -1), (1, -1), (0, 1)),
    "diamond": ((-1, 0), (0, -1), (1, 0), (0, 1)),
}


class Caption(NamedTuple):
    """Text to the left of the plot."""

    y: float
    text: str
    look: Literal["major", "minor"]


class Track(NamedTuple):
    """A pipe's bands, each with its tooltip. `y` places a share of the pipe."""

    pipe: str
    y: AxisScale
    bands: Sequence[tuple[Band, str]]


class Bar(NamedTuple):
    """Without a product it is hatched, unless its look has a fill."""

    during: Window
    top: float
    bottom: float
    look: Look
    product: str | None = None
    tip: str | None = None
    symbol: Symbol | None = None


class Guide(NamedTuple):
    """A level line: of the grid, or at a limit."""

    during: Window
    y: float
    look: Look


class LevelCurve(NamedTuple):
    """A volume over time, filled down to zero. `goal` is marked at the horizon's end."""

    corners: Sequence[Point]
    y: AxisScale
    product: str
    goal: float | None


class Mark(NamedTuple):
    """A broken rule, with its place in the list."""

    number: int
    during: Window
    y: float
    tip: str


class Key(NamedTuple):
    """An entry of a legend."""

    label: str
    look: Look | Symbol
    product: str | None = None


@dataclass(slots=True)
class TimeChart:
    """Times are hours. Heights are pixels down from the plot's top."""

    title: str
    stations: Sequence[str]
    margin: float  # for the captions
    height: float = 0.0
    captions: list[Caption] = field(default_factory=list)
    tracks: list[Track] = field(default_factory=list)
    bars: list[Bar] = field(default_factory=list)
    guides: list[Guide] = field(default_factory=list)
    curve: LevelCurve | None = None
    marks: list[Mark] = field(default_factory=list)
    keys: list[Key] = field(default_factory=list)


def numbered_violations(replay: Replay) -> Iterator[tuple[int, Window, Violation]]:
    """In order of time, each with the part of the horizon in which it lies."""
    length = replay.network.horizon.length
    for number, each in enumerate(sorted(replay.violations, key=lambda each: each.time), 1):
        start, end = (min(max(time, 0.0), length) for time in (each.time, each.until or each.time))
        yield number, Window(start, end), each
