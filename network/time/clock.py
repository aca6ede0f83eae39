"""Dates as hours from the start of the horizon, and back, across clock changes."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta

from pnetc.network.time.window import Window

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
HOUR = timedelta(hours=1)


@dataclass(frozen=True, slots=True)
class Clock:
    """Converts between dates and hours from `start`, which carries any zone. Without one, asking is a ValueError."""

    start: datetime | None

    def hours(self, moment: datetime) -> float:
        """Hours that really pass from the start. A moment without an offset is on the start's wall clock."""
        start = self._start()
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=start.tzinfo)
        elif start.tzinfo is None:
            raise ValueError("a time with an offset from UTC needs `zone` in `horizon`")
        # Python subtracts two times of one zone by their wall clocks, so take the offsets off by hand.
        on_the_wall = moment.replace(tzinfo=None) - start.replace(tzinfo=None)
        return (on_the_wall - _offset(moment) + _offset(start)) / HOUR

    def moment(self, hours: float) -> datetime:
        """The wall-clock time so many hours after the start, in the start's zone."""
        start = self._start()
        if start.tzinfo is None:
            return start + hours * HOUR
        return (start.astimezone(UTC) + hours * HOUR).astimezone(start.tzinfo)

    def doubt(self, moment: datetime) -> str | None:
        """Why a wall-clock time names no single instant, if the clocks skip it or show it twice."""
        zone = self._start().tzinfo
        if zone is None or moment.tzinfo is not None:
            return None
        before, after = (_offset(moment.replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
        if before == after:
            return None
        what = "is skipped when the clocks go forward" if before < after else "comes twice when the clocks go back"
        return f"{moment:%Y-%m-%d %H:%M} {what} in {zone}"

    def weekly(self, days: Collection[int], opens: float, closes: float, length: float) -> list[Window]:
        """A daily window on these weekdays (Monday is 0), clipped to a horizon of `length` hours.

        `opens` and `closes` are wall-clock hours of the day. One that closes before it opens runs overnight.
        """
        if closes <= opens:
            closes += 24
        first = self._start().date() - timedelta(days=1)  # last night's window may still be open
        windows = []
        for number in range((self.moment(length).date() - first).days + 1):
            midnight = datetime.combine(first + timedelta(days=number), time())
            start = max(0.0, self.hours(midnight + opens * HOUR))
            end = min(length, self.hours(midnight + closes * HOUR))
            if midnight.weekday() in days and start < end:
                windows.append(Window(start, end))
        return windows

    def _start(self) -> datetime:
        if self.start is None:
            raise ValueError("a date needs `start` in `horizon`")
        return self.start


def _offset(moment: datetime) -> timedelta:
    return moment.utcoffset() or timedelta()
