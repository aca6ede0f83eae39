"""Dates across clock changes, and how amounts are shown."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from pnetc.network.display import Formatter, number
from pnetc.network.model import Display, Horizon, Network, Unit
from pnetc.network.time.clock import Clock

AUTUMN = datetime(2027, 11, 6, 12, tzinfo=ZoneInfo("America/Chicago"))


def test_hours_are_those_that_really_pass():
    clock = Clock(AUTUMN)
    assert clock.hours(datetime(2027, 11, 7, 12)) == 25
    assert clock.hours(datetime(2027, 11, 6, 18, tzinfo=UTC)) == 1
    assert [clock.hours(clock.moment(hours)) for hours in (13.5, 14.5)] == [13.5, 14.5]


def test_a_repeated_time_is_shown_with_its_zone():
    show = Formatter(Network(Horizon(48, 4, start=AUTUMN), (), {}, {}))
    assert [show.time(hours) for hours in (12.5, 13.5, 14.5)] == [
        "2027-11-07 00:30",
        "2027-11-07 01:30 CDT",
        "2027-11-07 01:30 CST",
    ]


def test_display_units_and_plain_hours():
    show = Formatter(Network(Horizon(48, 4), (), {}, {}, currency="EUR", display=Display(Unit("L", 0.001))))
    assert (show.time(25), show.volume(12.5), show.money(-0.001)) == ("25 h", "12,500 L", "0 EUR")


@pytest.mark.parametrize(("value", "text"), [(1000, "1,000"), (1234.567, "1,234.57"), (0.000123, "0.000123")])
def test_numbers(value, text):
    assert number(value) == text
