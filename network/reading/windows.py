"""Windows as they are written (hours, dates, weekdays) to windows of the horizon."""

from datetime import datetime
from math import inf
from typing import NamedTuple

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.network.model import INPUT_TOLERANCE, Horizon
from pnetc.network.reading import dates
from pnetc.network.reading.diagnostic_log import AlreadyReported
from pnetc.network.reading.evaluate import Scope
from pnetc.network.reading.values import Item, RangeValue, WeeklyValue, describe, is_word
from pnetc.network.time.clock import WEEKDAYS, Clock
from pnetc.network.time.window import Window
from pnetc.network.units import TIME, Quantity

_EXAMPLES = "as in `10 h..30 h`, `2027-03-01..2027-03-03` or `mon..fri 14:00..19:00`"


class Windows(NamedTuple):
    """The times that a setting such as `during` names."""

    inside: tuple[Window, ...]  # clipped to the horizon
    whole: Window | None  # as it was written, if it is just one window


class Calendar:
    """Places the windows of a file on its horizon."""

    def __init__(self, horizon: Horizon | None, scope: Scope) -> None:
        """Without a horizon, which is then faulty, windows are checked as far as they can be."""
        self.scope, self.known = scope, horizon is not None
        self.length, self.start = (horizon.length, horizon.start) if horizon else (inf, None)
        self.clips = False  # some window goes on after the horizon
        self.weekly: dict[tuple[Span, WeeklyValue], None] = {}  # each that was written, with its place
        self.always = Windows((Window(0.0, self.length),), Window(0.0, self.length))

    def windows(self, items: list[Item], span: Span) -> Windows:
        written: list[Window] = []
        for index, item in enumerate(items):
            if isinstance(item, RangeValue):
                written.append(self._window(item, span))
            else:
                days, opens, closes = weekly = self._weekly(item, items[index + 1 : index + 2], span)
                self.weekly[span, weekly] = None
                clock = Clock(self._start("a daily or weekly window", span))
                self.clips = True
                self.scope.log.count_parts(self.length / 24, span)
                written += clock.weekly(days, opens, closes, self.length)
        clipped = (Window(max(each.start, 0.0), min(each.end, self.length)) for each in written)
        inside = tuple(each for each in clipped if each.end > each.start)
        return Windows(inside, written[0] if len(items) == 1 and isinstance(items[0], RangeValue) else None)

    def _window(self, given: RangeValue, span: Span) -> Window:
        start = 0.0 if given.low is None else self._hours(given.low, span)
        end = self.length if given.high is None else self._hours(given.high, span)
        self.clips |= end > self.length or given.high is None
        if end > start + INPUT_TOLERANCE:
            return Window(start, end)
        if given.low is None or given.high is None:  # its one end lies outside the horizon
            return Window(-inf, end) if given.low is None else Window(start, inf)
        if end >= start:
            raise InputError.at(span, "this window is empty", "a window includes its start and not its end")
        raise InputError.at(span, "this window ends before it starts")

    def _hours(self, end: Quantity | datetime, span: Span) -> float:
        if isinstance(end, datetime):
            start = self._start("a date", span)
            local = end if end.tzinfo else dates.in_zone(end, self.scope.zone, span)
            hours = dates.hours_between(start, local, span)
        elif end.fits(TIME):
            hours = end.amount + 0.0
        else:
            raise InputError.at(span, f"a window runs between times, but this has {describe(end)}", _EXAMPLES)
        return self.length if self.known and abs(hours - self.length) <= INPUT_TOLERANCE * self.length else hours

    def _weekly(self, item: Item, following: list[Item], span: Span) -> WeeklyValue:
        if isinstance(item, WeeklyValue):
            return item
        if not is_word(item, *WEEKDAYS):
            raise InputError.at(span, f"expected a window, found {describe(self.scope.resolve(item, span))}", _EXAMPLES)
        if following and isinstance(following[0], WeeklyValue) and following[0] != WeeklyValue(following[0].days):
            message = f"it is unclear whether `{item.text}` means the whole day or shares the hours after it"
            raise InputError.at(item.span or span, message, f"give it hours of its own: `{item.text} 00:00..24:00`")
        return WeeklyValue(frozenset([WEEKDAYS.index(item.text)]))

    def _start(self, what: str, span: Span) -> datetime:
        if not self.known:
            raise AlreadyReported
        if self.start is None:
            hint = "add `start = 2027-03-01 06:00`, or the like, to `horizon`"
            raise InputError.at(span, f"{what} needs to know when the horizon starts", hint)
        return self.start
