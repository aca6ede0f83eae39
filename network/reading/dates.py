"""Dates as a file writes them. In a file with a `zone`, each carries that zone."""

import re
from contextlib import suppress
from datetime import datetime, tzinfo

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.suggest import did_you_mean, quote
from pnetc.network.time.clock import HOUR, Clock

_YEARS = range(1900, 3000)
_OUT_OF_RANGE = f"dates must lie in the years {_YEARS[0]} to {_YEARS[-1]}"
_NEEDS_ZONE = 'add it to `horizon`, as in `zone = "America/Chicago"`'


def read_zone(name: str, span: Span) -> tzinfo:
    from zoneinfo import ZoneInfo, available_timezones

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = did_you_mean(name, sorted(available_timezones())) or 'zones have names such as `"America/Chicago"`'
        raise InputError.at(span, f"unknown time zone {quote(name)}", hint) from None


def read_date(text: str, zone: tzinfo | None, span: Span) -> datetime:
    padded = re.sub(r"(?<![\d.])(\d)(?!\d)", r"0\1", " ".join(text.split()))
    at_day_end = re.sub(r"(?<=[T ])24:00(:00)?(?![:.\d])", "00:00", padded)
    try:
        moment = datetime.fromisoformat(at_day_end)
    except ValueError as error:
        raise InputError.at(span, f"{quote(text)} is not a date: {error}", "the order is year-month-day") from None
    if moment.year not in _YEARS:
        raise InputError.at(span, _OUT_OF_RANGE)
    return in_zone(moment + 24 * HOUR * (at_day_end != padded), zone, span)


def in_zone(moment: datetime, zone: tzinfo | None, span: Span) -> datetime:
    if zone is None:
        return moment
    if moment.tzinfo is not None:
        return moment.astimezone(zone)
    local = moment.replace(tzinfo=zone)
    doubt = Clock(local).doubt(moment)
    # Where the clocks change at midnight, a bare date still means the first instant of that day.
    if doubt is not None and moment.time() != datetime.min.time():
        raise InputError.at(span, doubt, f"add the offset from UTC: `{local.isoformat(' ', 'minutes')}`")
    return local


def read_clock(text: str, span: Span) -> float:
    """`14:30` is 14.5."""
    hours, minutes = map(int, text.split(":"))
    if minutes > 59 or hours * 60 + minutes > 24 * 60:
        raise InputError.at(span, f"{quote(text)} is not a time of day", "times run from `00:00` to `24:00`")
    return hours + minutes / 60


def hours_between(start: datetime, end: datetime, span: Span) -> float:
    if start.tzinfo is None and end.tzinfo is not None:
        raise InputError.at(span, "a date with an offset from UTC needs a `zone`", _NEEDS_ZONE)
    return Clock(start).hours(end)


def shifted(moment: datetime, hours: float, span: Span | None) -> datetime:
    """Later by hours that really pass, whatever the clocks do."""
    with suppress(OverflowError, ValueError):
        if (later := Clock(moment).moment(hours)).year in _YEARS:
            return later
    raise InputError.at(span, _OUT_OF_RANGE)
