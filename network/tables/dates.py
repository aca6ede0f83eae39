"""Dates as they are written in any country. `03/04/2027` is read only where the rest of the file says how."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo
from functools import cached_property, lru_cache
from typing import get_args

from pnetc.network.tables.options import DateOrder, ReadOptions
from pnetc.network.tables.sheet import Cell, CellError, as_text, plain, quoted
from pnetc.network.time.clock import Clock

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
SERIAL_ZERO = datetime(1899, 12, 30)  # spreadsheets count days from here
SERIALS = (36526, 73051)  # the years 2000 to 2099
MONTH = timedelta(days=31)
HALF_A_YEAR = timedelta(days=184)
NEARBY = timedelta(days=3 * 366)  # a date that is written in part must be this close to the start
IN_FULL = "write the date in full, as in 2027-03-01"

_WEEKS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "lunes martes miércoles jueves viernes sábado domingo",
    "segunda-feira terça-feira quarta-feira quinta-feira sexta-feira sábado domingo",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
)
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_PART = r"([0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_STAMP = re.compile(
    rf"(?:{_WEEKDAY}\.?,? )?"
    rf"{_PART}([-/. ])[ ]?{_PART}(?:(?:[-/., ][, ]? ?)([0-9]{{1,4}})|(?P<dot>\.)?)"
    rf"(?:,? \(?{_WEEKDAY}\)?)?"
    r"(?:(?:t|,? |, at | at )(?P<hour>[0-9]{1,2})"
    r"(?:[:.h](?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?|(?= ?[ap]\.?m))"
    r" ?(?P<half>[ap](?=\.?m))?(?:\.?m\.?)?"
    r" ?(?P<zone>[a-z]{1,5}|(?:utc|gmt)?[-+][0-9]{2}(?::?[0-9]{2})?)?)?"
)
_USUAL = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T](?:[01][0-9]|2[0-3]):[0-9]{2}(?::[0-9]{2})?)?")


def looks_like_date(cell: Cell) -> bool:
    return isinstance(cell, datetime) or (isinstance(cell, str) and bool(_USUAL.fullmatch(cell) or _match(cell)))


def has_no_year(cell: Cell) -> bool:
    match = _match(cell) if isinstance(cell, str) else None
    return match is not None and not match[4] and not _is_month(match) and not _may_be_month(match)


@lru_cache(maxsize=256)
def weekdays_called(text: str) -> frozenset[int]:
    """The weekdays whose name starts so, with Monday as 0. Sheets often carry them beside their dates."""
    start = text.casefold().strip("[](). ")
    return frozenset(
        day for week in _WEEKS for day, name in enumerate(week.split()) if start and name.startswith(start)
    )


def weekday_in(text: str) -> str | None:
    """The one that a date names."""
    found = re.search(rf"\b{_WEEKDAY}", text, re.IGNORECASE) if looks_like_date(text) else None
    return found[0] if found else None


def is_serial(number: float) -> bool:
    """Whether a bare number could be a date that lost its format."""
    return SERIALS[0] <= number < SERIALS[1]


class DateReader:
    """Reads the dates of one file as hours. `cells` gives all of them, and is called only if one is in doubt."""

    def __init__(self, options: ReadOptions, clock: Clock, length: float, cells: Callable[[], Iterable[Cell]]) -> None:
        self._options, self._clock, self._cells = options, clock, cells
        self._start = (clock.start or SERIAL_ZERO).replace(tzinfo=None)
        self._end = self._start + timedelta(hours=length) if clock.start else self._start

    def moment(self, cell: str | float | datetime) -> datetime:
        moment = self._moment(cell)
        if moment.year < 1910:
            hint = "if it is hours from the start, write a plain number, or give the cell the format `[h]:mm`"
            message = f"{quoted(as_text(cell))} is how a spreadsheet shows hours or a small number as a date"
            raise CellError(message, hint)
        return moment

    def _moment(self, cell: str | float | datetime) -> datetime:
        if (start := self._clock.start) is None:
            hint = "add `start` to `horizon`, or give hours"
            found = f"{cell:g} looks like a spreadsheet's date, which" if isinstance(cell, float) else "a date"
            raise CellError(f"{found} needs the horizon to have a `start`", hint)
        if isinstance(cell, datetime):
            return cell
        if isinstance(cell, float):
            return self._nearby(SERIAL_ZERO + timedelta(minutes=round(cell * 1440)), f"{cell:g}")
        try:
            if _USUAL.fullmatch(cell):
                return datetime.fromisoformat(cell)
            if (match := _match(cell)) is None:
                raise ValueError(cell)
            day = self._day(cell, match)
            if match[4] and len(match[4]) != 4 and not (len(match[1]) == 4 and match[1].isdigit()):
                day = self._nearby(day, cell)
            elif has_no_year(cell):
                self._refuse_doubtful_day(cell, day)
            return _zoned(day + _time_of_day(match), match["zone"], start.tzinfo)
        except (ValueError, OverflowError):
            raise CellError(f"{quoted(cell)} is not a date", "write it as 2027-03-01 or 2027-03-01 06:00") from None

    def hours(self, moment: datetime) -> float:
        doubt = self._clock.doubt(moment)
        if doubt and moment.time() != time():  # a bare date is the start of its day
            raise CellError(doubt, "add its offset from UTC, as in 2027-11-07 01:30-05:00")
        try:
            return self._clock.hours(moment)
        except ValueError as error:
            raise CellError(str(error), 'add one such as `zone = "America/Chicago"`') from None

    def _day(self, text: str, match: re.Match[str]) -> datetime:
        if _is_month(match):
            year, month = (match[1], match[3]) if match[1].isdigit() and len(match[1]) == 4 else (match[3], match[1])
            return datetime(int(year), _month(month), 1)
        if _may_be_month(match) and self._is_near_year(match) and self._has_months(text):
            return datetime(2000 + int(match[3]), _month(match[1]), 1)
        days = _days(match, self._start)
        stated = self._options.dates
        if stated and _is_numeric(match):
            if stated not in _days(match, self._start, stated=True):
                raise CellError(f"{quoted(text)} is not a date with {self._options.spelled('dates', stated)}")
            return _days(match, self._start, stated=True)[stated]
        if not days:
            raise ValueError(text)
        if len(set(days.values())) == 1:
            return next(iter(days.values()))
        if self._order:
            return days[self._order]
        choices = (f"{self._options.spelled('dates', order)} reads it as {day:%Y-%m-%d}" for order, day in days.items())
        message = f"{quoted(text)} is ambiguous: the file does not show whether the day or the month comes first"
        raise CellError(message, ", and ".join(choices))

    def _refuse_doubtful_day(self, text: str, day: datetime) -> None:
        if abs(day - self._start) > HALF_A_YEAR:
            raise CellError(f"{quoted(text)} is no day of the February that is nearest the start", IN_FULL)
        if self._has_years_for_days:
            raise CellError(f"{quoted(text)} could be a day, or a month and its year", IN_FULL)

    @cached_property
    def _has_years_for_days(self) -> bool:
        """As in `Mar 27`, `Apr 27`: each date has a month of its own, and a day that could be the year."""
        partial = [match for match in self._matches if not match[4]]
        days = {day for match in partial for day in _days(match, self._start).values()}
        are_years = all(abs(2000 + day.day - self._start.year) <= 1 for day in days)
        return are_years and len({day.month for day in days}) == len(days) > 1

    def _is_near_year(self, match: re.Match[str]) -> bool:
        return abs(2000 + int(match[3]) - self._start.year) <= 1

    def _has_months(self, text: str) -> bool:
        """Whether `Mar-27` is a month of 2027, as spreadsheets write it, and not the 27th of March."""
        alike = [match for match in self._matches if _may_be_month(match)]
        months = {match[1] for match in alike}
        if len(months) < len(alike) <= 12 or not all(map(self._is_near_year, alike)):
            return False
        if len(months) > 1:
            return True
        raise CellError(f"{quoted(text)} could be a day or a month", IN_FULL)

    @cached_property
    def _matches(self) -> list[re.Match[str]]:
        return list(filter(None, map(_match, {cell for cell in self._cells() if isinstance(cell, str)})))

    @cached_property
    def _order(self) -> DateOrder | None:
        """The one that some date allows alone, or else the only one that puts a doubtful date in the horizon."""
        readings = [_days(match, self._start) for match in self._matches if _is_numeric(match) and match[2] != "."]
        shown = {order for days in readings if len(days) == 1 for order in days}
        if shown:
            return shown.pop() if len(shown) == 1 else None
        first = datetime.combine(self._start, time())
        doubtful = [days for days in readings if len(set(days.values())) > 1]
        fitting = {order for days in doubtful for order, day in days.items() if first <= day <= self._end}
        for order in get_args(DateOrder):
            dates = sorted({days[order] for days in readings if days})
            numbers = {date.day for date in dates}
            if len(dates) > 1 and numbers == {1} and dates[0] <= first < dates[-1] + MONTH:
                fitting.add(order)  # a table of months need not have a date in the horizon to cover it
            elif len(dates) > 2 and len(numbers) == 1 and numbers != {1} and fitting == {order}:
                return None  # more likely the days of another month than the 2nd of every month
        return fitting.pop() if len(fitting) == 1 else None

    def _nearby(self, moment: datetime, text: str) -> datetime:
        if abs(moment - self._start) > NEARBY:
            raise CellError(f"{quoted(text)} would be {moment:%Y-%m-%d}, which is years from the horizon", IN_FULL)
        return moment


@lru_cache(maxsize=1024)
def _match(text: str) -> re.Match[str] | None:
    if len(text) > 64:
        return None
    text = " ".join(plain(text).lower().split())
    match = _STAMP.fullmatch(f"1 {text}" if _is_month_name(text) else text)
    if match is None:
        return None
    first, mark, second, year = match.group(1, 2, 3, 4)
    if not (first.isdigit() and second.isdigit()):
        has_month = _is_month_name(second) if first.isdigit() else _is_month_name(first) and second.isdigit()
        return match if year or has_month else None
    if year:
        return None if mark == " " or len(second) > 2 else match  # those are numbers with grouped digits
    if _is_month(match):
        return match if mark in "-/" and len(first + second) <= 6 else None
    return match if len(first) <= 2 >= len(second) and (mark == "/" or (mark == "." and match["dot"])) else None


def _is_month_name(text: str) -> bool:
    return len(text) >= 3 and any(name.startswith(text) for name in MONTHS)


def _is_month(match: re.Match[str]) -> bool:
    """`2027-03` or `Mar 2027`."""
    return not match[4] and any(part.isdigit() and len(part) == 4 for part in match.group(1, 3))


def _may_be_month(match: re.Match[str]) -> bool:
    return not match[4] and match[2] == "-" and not match[1].isdigit() and len(match[3]) == 2


def _is_numeric(match: re.Match[str]) -> bool:
    """Whether the day and month are both numbers, ahead of any year."""
    return match[1].isdigit() and match[3].isdigit() and len(match[1]) <= 2 >= len(match[3])


def _days(match: re.Match[str], near: datetime, stated: bool = False) -> dict[DateOrder, datetime]:
    """The day under each order that fits. Unless the order is `stated`, only usual ones count."""
    return _days_of(match[1], match[2], match[3], match[4], near, stated)


@lru_cache(maxsize=1024)
def _days_of(first: str, mark: str, second: str, last: str, near: datetime, stated: bool) -> dict[DateOrder, datetime]:
    orders: dict[DateOrder, tuple[str, str, str]] = {"dmy": (last, second, first), "mdy": (last, first, second)}
    if first.isdigit() and len(first) == 4:
        orders = dict.fromkeys(orders, (first, second, last))
    elif mark == "." and first.isdigit() and not stated:  # countries that write dots put the day first
        del orders["mdy"]
    days = {}
    for order, (year, month, day) in orders.items():
        if year and len(year) not in (2, 4):
            continue
        years = [int(year) + 2000 * (len(year) == 2)] if year else range(near.year - 1, near.year + 2)
        fitting = []
        for number in years:
            with suppress(ValueError):
                fitting.append(datetime(number, _month(month), int(day)))
        if fitting:
            days[order] = min(fitting, key=lambda each: abs(each - near))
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
