"""Charts, tables and the clock as the data that the page's scripts read: times in minutes, volumes in display units."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import UTC, timedelta
from functools import cache
from math import ceil, floor, isfinite, log10
from typing import Any

from pnetc.network.display import Formatter
from pnetc.network.model import Network, Tank
from pnetc.network.time.window import Window
from pnetc.schedule.report.level_chart import judged_limits
from pnetc.schedule.report.tables import Cell, ReportColumn, ReportTable
from pnetc.schedule.report.time_chart import TimeChart, Track

DAY = 1440
VOLUME_DIGITS = 7  # of the smallest pipe


def _short(value: float, decimals: int = 1) -> float:
    rounded = round(value, decimals)
    return int(rounded) if rounded == int(rounded) else rounded


def _minutes(hours: float) -> float:
    return _short(hours * 60, 3)


def _ends(window: Window) -> tuple[float, float]:
    return _minutes(window.start), _minutes(window.end)


class PageData:
    """Converts the parts of one page. Its tables share `words`, and hold places in that list."""

    def __init__(self, network: Network) -> None:
        self._network, self._show = network, Formatter(network)
        self._unit = network.display.volume.size
        least = min((pipe.volume for pipe in network.pipes.values()), default=1.0) / self._unit
        self._decimals = max(0, VOLUME_DIGITS - 1 - floor(log10(least)))
        self.words = {"": 0}

    def volume(self, m3: float) -> float | None:
        return _short(m3 / self._unit, self._decimals) if isfinite(m3) else None

    def clock(self) -> dict[str, Any]:
        """`shifts` has each time from which the wall clock has another offset, and the zone's name from then on."""
        horizon, length = self._network.horizon, _minutes(self._network.horizon.length)
        facts = {"length": length, "period": horizon.periods and horizon.length * 60 / horizon.periods}
        if horizon.start is None:
            return facts | {"start": None, "shifts": []}

        def zone_at(minute: int) -> tuple[float, str]:
            moment = self._show.clock.moment(minute / 60)
            return (moment.utcoffset() or timedelta()).total_seconds() / 60, moment.tzname() or ""

        shifts = [(0, *zone_at(0))]
        for day in range(0, ceil(length) if horizon.start.tzinfo else 0, DAY):
            minutes, before = range(day, min(day + DAY, ceil(length)) + 1), shifts[-1][1:]
            if zone_at(minutes[-1]) != before:
                minute = minutes[bisect_left(minutes, True, key=lambda minute: zone_at(minute) != before)]
                shifts.append((minute, *zone_at(minute)))
        start = horizon.start if horizon.start.tzinfo else horizon.start.replace(tzinfo=UTC)
        return facts | {"start": start.timestamp() / 60, "shifts": shifts}

    def table(self, table: ReportTable, spans: Sequence[Window] | None = None) -> dict[str, Any]:
        """A row begins with the times that it covers: its span, or else the first and last of its own times."""
        columns, length = table.columns, self._network.horizon.length
        timed = [index for index, column in enumerate(columns) if column.kind == "time"]
        coders = [self._coder(column) for column in columns]
        rows = []
        for index, row in enumerate(table.rows):
            if spans:  # not rounded, so that a row is in a range just when its mark is
                first, last = _ends(spans[index])
            else:
                times = [cell for at in timed if isinstance(cell := row[at], int | float)] or [0.0, length]
                first, last = (round(min(max(end(times), 0.0), length) * 60) for end in (min, max))
            rows.append([first, _short(last - first, 3), *(code(cell) for code, cell in zip(coders, row, strict=True))])
        described = [
            {"name": each.name, "heading": each.heading(self._show), "kind": each.kind, "numeric": each.numeric}
            for each in columns
        ]
        return {"title": table.title, "columns": described, "rows": rows}

    def _coder(self, column: ReportColumn) -> Callable[[Cell], int]:
        @cache
        def code(cell: Cell) -> int:
            return self.words.setdefault(column.text(cell, self._show), len(self.words))

        return code

    def chart(self, chart: TimeChart) -> dict[str, Any]:
        data = {
            "title": chart.title,
            "stations": chart.stations,
            "margin": _short(chart.margin),
            "height": _short(chart.height),
            "captions": [(_short(y), text, look) for y, text, look in chart.captions],
            "tracks": [self._track(track) for track in chart.tracks],
            "bars": [(*_ends(bar.during), _short(bar.top), _short(bar.bottom), *bar[3:]) for bar in chart.bars],
            "guides": [(*_ends(during), _short(y), look) for during, y, look in chart.guides],
            "marks": [(number, *_ends(during), _short(y), tip) for number, during, y, tip in chart.marks],
        }
        if curve := chart.curve:
            data["curve"] = {
                "corners": [(_minutes(time), self.volume(volume)) for time, volume in curve.corners],
                "low": curve.y.low / self._unit,
                "high": curve.y.high / self._unit,
                "product": curve.product,
                "goal": curve.goal and self.volume(curve.goal),
            }
        return data

    def tank(self, tank: Tank, chart: TimeChart) -> dict[str, Any]:
        limits = judged_limits(self._network, tank)
        steps = [(*_ends(during), self.volume(each.low), self.volume(each.high)) for during, each in limits]
        return self.chart(chart) | {"limits": steps}

    def _track(self, track: Track) -> dict[str, Any]:
        volume = self._network.pipes[track.pipe].volume
        bands = [
            {
                "name": band.batch,
                "product": band.product,
                "tip": tip,
                "extents": [
                    (_minutes(time), self.volume(low * volume), self.volume(high * volume))
                    for time, low, high in band.extents
                ],
            }
            for band, tip in track.bands
        ]
        heights = {"top": _short(track.y.last), "bottom": _short(track.y.first)}
        return {"pipe": track.pipe, "volume": self.volume(volume), **heights, "bands": bands}
