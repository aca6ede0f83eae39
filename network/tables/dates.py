"""Dates as they are written in any country. `03/04/2027` is read only where the rest of the file says how."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cached_property

from pnetc.network.clock import Clock
from pnetc.network.tables.reading import DateOrder, Reading
from pnetc.network.tables.sheet import Cell, CellError, plain, quoted

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
SERIAL_ZERO = datetime(1899, 12, 30)  # spreadsheets count days from here
SERIALS = (36526, 73051)  # the years 2000 to 2099
NEARBY = timedelta(days=3 * 366)  # a date that is written in part must be this close to the start

_PART = r"([0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    rf"{_PART}([-/. ])[ ]?{_PART}(?:[-/., ][, ]? ?)([0-9]{{1,4}})"
    r"(?:(?:t|,? |, at | at )(?P<hour>[0-9]{1,2})"
    r"(?:[:.h](?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?|(?= ?[ap]\.?m))"
    r" ?(?P<half>[ap](?=\.?m))?(?:\.?m\.?)?"
    r" ?(?P<zone>[a-z]{1,5}|(?:utc|gmt)?[-+][0-9]{2}(?::?[0-9]{2})?)?)?"
)


def looks_like_date(cell: Cell) -> bool:
    return isinstance(cell, datetime) or (isinstance(cell, str) and _match(cell) is not None)


def is_serial(number: float) -> bool:
    """Whether a bare number could be a date that lost its format."""
    return SERIALS[0] <= number < SERIALS[1]


class Dates:
    """Reads the dates of one file as hours. `cells` gives all of them, and is called only if one is in doubt."""

    def __init__(self, reading: Reading, clock: Clock, cells: Callable[[], Iterable[Cell]]) -> None:
        self._reading = reading
        self._clock = clock
        self._cells = cells

    def moment(self, cell: str | float | datetime) -> datetime:
        start = self._clock.start
        if start is None:
            hint = "add `start` to `horizon`, or give hours"
            found = f"{cell:g} looks like a spreadsheet's date, which" if isinstance(cell, float) else "a date"
            raise CellError(f"{found} needs the horizon to have a `start`", hint)
        if isinstance(cell, datetime):
            return cell
        if isinstance(cell, float):
            return self._nearby(SERIAL_ZERO + timedelta(minutes=round(cell * 1440)), f"{cell:g}", start)
        match = _match(cell)
        try:
            if match is None:
                raise ValueError(cell)
            day = self._day(cell, match)
            if len(match[1]) != 4 or not match[1].isdigit():
                day = day if len(match[4]) == 4 else self._nearby(day, cell, start)
            return self._zoned(day + _time_of_day(match), match["zone"], start.tzinfo)
        except (ValueError, OverflowError):
            raise CellError(f"{quoted(cell)} is not a date", "write it as 2027-03-01 or 2027-03-01 06:00") from None

    def hours(self, moment: datetime) -> float:
        doubt = self._clock.doubt(moment)
        if doubt and moment.time() != datetime.min.time():  # a bare date is the start of its day
            raise CellError(doubt, "add its offset from UTC, as in 2027-11-07 01:30-05:00")
        try:
            return self._clock.hours(moment)
        except ValueError as error:
            raise CellError(str(error), 'add one such as `zone = "America/Chicago"`') from None

    def _day(self, text: str, match: re.Match[str]) -> datetime:
        days = _days(match)
        stated = self._reading.dates
        if stated and _is_numeric(match):
            if stated not in _days(match, stated=True):
                raise CellError(f"{quoted(text)} is not a date with {self._reading.spelled('dates', stated)}")
            return _days(match, stated=True)[stated]
        if not days:
            raise ValueError(text)
        if len(set(days.values())) == 1:
            return next(iter(days.values()))
        if self._order:
            return days[self._order]
        choices = (f"{self._reading.spelled('dates', order)} reads it as {day:%Y-%m-%d}" for order, day in days.items())
        message = f"{quoted(text)} is ambiguous: the file does not show whether the day or the month comes first"
        raise CellError(message, ", and ".join(choices))

    @cached_property
    def _order(self) -> DateOrder | None:
        shown: set[DateOrder] = set()
        for text in {cell for cell in self._cells() if isinstance(cell, str)}:
            match = _match(text)
            if match and _is_numeric(match) and match[2] != "." and len(days := _days(match)) == 1:
                shown.update(days)
        return shown.pop() if len(shown) == 1 else None

    @staticmethod
    def _nearby(moment: datetime, text: str, start: datetime) -> datetime:
        if abs(moment - start.replace(tzinfo=None)) > NEARBY:
            message = f"{quoted(text)} would be {moment:%Y-%m-%d}, which is years from the horizon"
            raise CellError(message, "write the date in full, as in 2027-03-01")
        return moment

    @staticmethod
    def _zoned(moment: datetime, written: str | None, zone: tzinfo | None) -> datetime:
        if written is None:
            return moment
        if written in ("z", "utc", "gmt"):
            return moment.replace(tzinfo=UTC)
        if offset := re.search(r"([-+])([0-9]{2}):?([0-9]{2})?", written):
            shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return moment.replace(tzinfo=timezone(-shift if offset[1] == "-" else shift))
        for fold in (0, 1):
            local = moment.replace(tzinfo=zone, fold=fold)
            if (local.tzname() or "").lower() == written:
                return local
        raise CellError(f"`{written.upper()}` is not the horizon's zone on that day", "give an offset such as -05:00")


def _match(text: str) -> re.Match[str] | None:
    if len(text) > 64:
        return None
    match = _STAMP.fullmatch(" ".join(plain(text).lower().split()))
    if match and match[1].isdigit() and match[3].isdigit() and (match[2] == " " or len(match[3]) > 2):
        return None  # a number with grouped digits
    return match


def _is_numeric(match: re.Match[str]) -> bool:
    """Whether the day and month are both numbers, ahead of the year."""
    return match[1].isdigit() and match[3].isdigit() and len(match[1]) <= 2


def _days(match: re.Match[str], stated: bool = False) -> dict[DateOrder, datetime]:
    """The day under each order that fits. Unless the order is `stated`, only usual ones count."""
    first, mark, second, last = match.group(1, 2, 3, 4)
    orders: dict[DateOrder, tuple[str, str, str]] = {"dmy": (last, second, first), "mdy": (last, first, second)}
    if first.isdigit() and len(first) == 4:
        orders = dict.fromkeys(orders, (first, second, last))
    elif mark == "." and first.isdigit() and not stated:  # countries that write dots put the day first
        del orders["mdy"]
    days = {}
    for order, (year, month, day) in orders.items():
        with suppress(ValueError):
            if len(year) in (2, 4):
                days[order] = datetime(int(year) + (2000 if len(year) == 2 else 0), _month(month), int(day))
    return days


def _month(text: str) -> int:
    return next((number for number, name in enumerate(MONTHS, 1) if name.startswith(text)), 0) or int(text)


def _time_of_day(match: re.Match[str]) -> timedelta:
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (match["half"] and not 1 <= hour <= 12) or (hour, minute, second) > (24, 0, 0):
        raise ValueError(match[0])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second)
