"""The window of each column under `across`, from a header that is a date, a time or a plain number."""

import re
from calendar import day_name
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from itertools import accumulate, pairwise

from pnetc.grammar.diagnostics import FileErrors
from pnetc.network.reading.table_data import TableStatement
from pnetc.network.tables.cells import CellReader
from pnetc.network.tables.columns import COUNTED_DAY
from pnetc.network.tables.dates import has_no_year, weekdays_called
from pnetc.network.tables.locating import Heading, split_unit
from pnetc.network.tables.series import Time, ends_of, is_month_end, later, months_later
from pnetc.network.tables.sheet import Cell, CellError, as_text, plain, quoted

_DAY_AND_MONTH = re.compile(r"(0?[1-9]|[12][0-9]|3[01])\.(0[1-9]|1[0-2])")
_CLOCK = re.compile(r"([01]?[0-9]|2[0-4])(?::?([0-5][0-9])(?::00)?)?")
_NUMBERED = (
    "say which in the table's braces: `numbered = days` (of the horizon), `month_days`, `clock` (times of day) or "
    "`hours` (from the start)"
)


def across_windows(
    headings: Sequence[Heading], cells: CellReader, table: TableStatement, errors: FileErrors
) -> list[tuple[Heading, float, float]]:
    """In order of time. It is empty if a header is faulty."""
    try:
        times = _starts(headings, cells, table, errors) if headings else []
    except CellError as error:
        errors.add(headings[0].span, error.message, error.hint)
        return []
    columns: dict[float, tuple[Heading, Time]] = {}
    for heading, start in times:
        try:
            if columns.setdefault(cells.as_hours(start), (heading, start))[0] is not heading:
                raise CellError(f"two columns are headed {quoted(heading.text)}")
        except CellError as error:
            errors.add(heading.span, error.message, error.hint)
    if len(columns) < len(headings):
        return []
    ordered = [columns[hours] for hours in sorted(columns)]
    _warn_of_doubts(ordered, table)
    starts, lasts = [start for _, start in ordered], table.options.get("lasts")
    ends = [later(start, lasts) for start in starts] if isinstance(lasts, float) else ends_of(starts, cells.as_hours)
    windows = zip(map(cells.as_hours, starts), map(cells.as_hours, ends), strict=True)
    return [(heading, *window) for (heading, _), window in zip(ordered, windows, strict=True)]


def _starts(
    headings: Sequence[Heading], cells: CellReader, table: TableStatement, errors: FileErrors
) -> list[tuple[Heading, Time]]:
    heads: list[Cell] = [split_unit(each.cell)[0] if isinstance(each.cell, str) else each.cell for each in headings]
    texts = [plain(as_text(head)) for head in heads]
    numbered = table.options.get("numbered")
    if days := [day[1] for day in map(COUNTED_DAY.fullmatch, texts) if day]:
        if numbered not in ("days", "month_days"):
            hint = "say which in the table's braces: `numbered = days` or `month_days`"
            raise CellError(f"the headers {_shown(texts)} could count the days of the horizon, or of a month", hint)
        texts = days if len(days) == len(texts) else texts
    if numbered in ("days", "month_days", "clock"):
        return list(zip(headings, _counted(texts, numbered, table.start), strict=True))
    if not numbered and all(map(_DAY_AND_MONTH.fullmatch, texts)):
        _refuse_unlikely_months(texts, table)
        heads = [f"{text}." for text in texts]
    elif not numbered and all(text.isascii() and text.isdigit() and len(text) < 5 for text in texts):
        _refuse_unlikely_hours(texts, table.context.calendar.length)
    found = []
    for heading, head in zip(headings, heads, strict=True):
        try:
            cells.hours(head, "h" if numbered else None)
            found.append((heading, cells.time(head, "h" if numbered else None)))
        except CellError as error:
            errors.add(heading.span, error.message, _NUMBERED if _CLOCK.fullmatch(as_text(head)) else error.hint)
    dates = [start for _, start in found if isinstance(start, datetime) and not start.tzinfo]
    if table.start and len(dates) == len(heads) and all(map(has_no_year, heads)):
        return list(zip(headings, _in_one_run(dates, table.start.replace(tzinfo=None)), strict=True))
    return found


def _refuse_unlikely_months(texts: Sequence[str], table: TableStatement) -> None:
    """With dots the day is first, but `03.01`, `03.02` are hardly the 3rd of each month if the start is in March."""
    firsts = {int(text.partition(".")[0]) for text in texts}
    if table.start and "dates" not in table.options and len(texts) > 1 and firsts == {table.start.month}:
        message = f"the headers {_shown(texts)} could be the days of one month, or a day of each month"
        raise CellError(message, "say which comes first in the table's braces: `dates = mdy` or `dates = dmy`")


def _shown(texts: Sequence[str]) -> str:
    return ", ".join(map(quoted, texts[:3])) + ("…" if len(texts) > 3 else "")


def _refuse_unlikely_hours(texts: Sequence[str], length: float) -> None:
    """Numbers that are in less doubt count as hours, and get a warning if they then miss part of the horizon."""
    numbers, shown = [int(text) for text in texts], _shown(texts)
    on_the_clock = all(number % 100 in (0, 15, 30, 45) and number <= 2400 for number in numbers)
    is_padded = any(len(text) > 2 and text[0] == "0" for text in texts)
    if is_padded or (on_the_clock and len(numbers) > 2 and sorted(numbers)[1] >= max(100, length)):
        raise CellError(f"the headers {shown} could be times of day, or hours from the start", _NUMBERED)
    count_up = len(numbers) > 1 and all(other in (one + 1, 1) for one, other in pairwise(numbers))
    if count_up and min(numbers) > 0 and max(numbers) + 1 < length:
        raise CellError(f"the headers {shown} could be days, or hours from the start", _NUMBERED)


def _counted(texts: Sequence[str], numbered: str, start: datetime | None) -> list[Time]:
    for text in texts:
        if not re.fullmatch(_CLOCK if numbered == "clock" else "[0-9]{1,4}", text):
            raise CellError(f"with `numbered = {numbered}`, {quoted(text)} cannot be a header")
    origin = start.replace(tzinfo=None) if start else None
    if numbered == "days":
        first = min(1, *map(int, texts))
        return [later(origin or 0.0, 24.0 * (int(text) - first)) for text in texts]
    if origin is None:
        raise CellError(f"`numbered = {numbered}` needs the horizon to have a `start`", "add `start` to `horizon`")
    return [*(_times_of_day(texts, origin) if numbered == "clock" else _days_of_the_month(texts, origin))]


def _times_of_day(texts: Sequence[str], start: datetime) -> list[datetime]:
    """From the start's day, and on to the next whenever the clock comes round."""
    found: list[datetime] = []
    day = datetime.combine(start, time())
    for match in filter(None, map(_CLOCK.fullmatch, texts)):
        since_midnight = timedelta(hours=int(match[1]), minutes=int(match[2] or 0))
        if found and day + since_midnight <= found[-1]:
            day += timedelta(days=1)
        found.append(day + since_midnight)
    return found


def _days_of_the_month(texts: Sequence[str], start: datetime) -> list[datetime]:
    """The start's day is in the start's month, and a smaller number begins the next."""
    days = [int(text) for text in texts]
    turns = list(accumulate((other <= one for one, other in pairwise(days)), initial=0))
    now = turns[days.index(start.day)] if start.day in days else 0
    months = [months_later(datetime(start.year, start.month, 1), turn - now) for turn in turns]
    for month, day in zip(months, days, strict=True):
        if (month + timedelta(days=day - 1)).month != month.month:
            raise CellError(f"{month:%Y-%m} has no day {day}", f'skip its column: `ignore = "{day}"`')
    return [month + timedelta(days=day - 1) for month, day in zip(months, days, strict=True)]


def _in_one_run(dates: Sequence[datetime], start: datetime) -> list[datetime]:
    """Dates without a year follow one another, so those far from the start need not be in the year nearest to it."""
    turns = [index for index, (one, other) in enumerate(pairwise(dates), 1) if other < one]
    if len(turns) != 1 or len(dates) < 3:
        return list(dates)
    old, new = dates[: turns[0]], dates[turns[0] :]
    if dates[0] <= start:
        return [*old, *(months_later(date, 12) for date in new)]
    return [*(months_later(date, -12) for date in old), *new]


def _warn_of_doubts(columns: Sequence[tuple[Heading, Time]], table: TableStatement) -> None:
    for heading, start in columns:
        if heading.weekday and isinstance(start, datetime) and start.weekday() not in weekdays_called(heading.weekday):
            message = f"this column is marked {quoted(heading.weekday)}, but {start:%Y-%m-%d} is a "
            hint = "is the table of another month or year?"
            table.context.log.warn(heading.span, message + day_name[start.weekday()], hint)
            break
    if len(columns) > 1 and all(is_month_end(start) for _, start in columns):
        message = "each of these dates ends a month, but a column's rate starts at its date"
        table.context.log.warn(columns[0][0].span, message, "head each column with the first day of its month")
