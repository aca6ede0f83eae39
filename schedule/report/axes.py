"""Scales, and round places for their ticks."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from math import ceil, floor, log10

from pnetc.network.display import Formatter, number
from pnetc.schedule.report.svg import MUTED, Canvas

CLOCK_STEPS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 72, 168, 336, 672, 1344, 2688)  # hours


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


def draw_time_axis(canvas: Canvas, show: Formatter, x: AxisScale, top: float, bottom: float, spacing: float) -> None:
    """Grid lines with labels below them, and the cursor that the page's slider moves."""
    for hours, label in time_ticks(show, x.high, max(2, int((x.last - x.first) / spacing))):
        canvas.line((x(hours), top), (x(hours), bottom + 4), "black", stroke_opacity=0.13, pointer_events="none")
        canvas.text(x(hours), bottom + 17, label, "middle", fill=MUTED, font_size=11)
    canvas.line((x.first, top), (x.first, bottom), "none", class_="cursor", data_width=x.last - x.first)
