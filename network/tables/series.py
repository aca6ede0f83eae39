"""Where a row or column ends, if only its start is given. Dates go by the wall clock and the calendar."""

from calendar import monthrange
from collections.abc import Callable, Sequence
from datetime import datetime

from pnetc.network.time.clock import HOUR

Time = float | datetime  # hours from the start, or a date


def later(time: Time, hours: float) -> Time:
    if isinstance(time, datetime):
        return time + min(hours, (datetime.max - time.replace(tzinfo=None)) / HOUR - 1) * HOUR
    return time + hours


def ends_of(starts: Sequence[Time], hours: Callable[[Time], float]) -> list[Time]:
    """Each of these, in order, lasts until the next, and the last as long as the one before. One alone has no end."""
    if len(starts) < 2:
        return []
    one, other = starts[-2:]
    if isinstance(one, datetime) and isinstance(other, datetime):
        in_weeks = len(starts) > 2 and round((hours(one) - hours(starts[-3])) / 24) == 28 and one.month == 2
        alike = one.time() == other.time() and (one.day == other.day or (is_month_end(one) and is_month_end(other)))
        if other.year < 9000 and alike and _month(one) < _month(other) and not in_weeks:  # February can be four weeks
            return [*starts[1:], months_later(other, _month(other) - _month(one))]
        if not one.tzinfo and not other.tzinfo:
            return [*starts[1:], later(other, (other - one) / HOUR)]
    return [*starts[1:], 2 * hours(other) - hours(one)]


def months_later(date: datetime, months: int) -> datetime:
    """The end of a month stays the end of a month."""
    year, month = divmod(_month(date) + months, 12)
    last = monthrange(year, month + 1)[1]
    return date.replace(year, month + 1, last if is_month_end(date) and date.day > 28 else min(date.day, last))


def is_month_end(time: Time) -> bool:
    return isinstance(time, datetime) and time.day == monthrange(time.year, time.month)[1]


def _month(date: datetime) -> int:
    return date.year * 12 + date.month - 1
