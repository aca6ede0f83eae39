"""Tables that were misread or refused, and networks that were wrong in silence."""

import shutil
from pathlib import Path

import pytest

import pnetc
from support.command import run

INPUTS = Path(__file__).with_name("inputs")


@pytest.fixture
def case(tmp_path, monkeypatch):
    def case(folder):
        shutil.copytree(INPUTS / folder, tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)

    return case


def edit(name, old, new):
    text = Path(name).read_text(encoding="utf-8")
    assert old in text
    Path(name).write_text(text.replace(old, new), encoding="utf-8")


def depot(name="line.pnet"):
    """The tank, of a network that draws no warning."""
    run("check", "--strict", name)
    return pnetc.load(name).nodes["Depot"].tanks["diesel"]


def demanded(name="line.pnet"):
    return sum(demand.volume for demand in depot(name).demands)


def test_numbered_headers_name_the_doubt_and_the_cure(case):
    case("number-headers")
    said = run("check", "line.pnet", exits=1).err
    assert "sales.csv:1:14" in said and "could be days, or hours" in said and "`numbered = days`" in said
    edit("line.pnet", "m3/d", "m3/d; numbered = days")
    assert demanded() == pytest.approx(7000)


def test_headers_of_day_and_month_are_dates(case):
    case("number-headers")
    edit("sales.csv", "1,2,3,4,5,6,7", ",".join(f"0{day}.03" for day in range(1, 8)))
    assert demanded() == pytest.approx(7000)


def test_headers_like_times_of_day_name_the_doubt(case):
    case("number-headers")
    edit("sales.csv", "1,2,3,4,5,6,7", "0600,0800,1000,1200,1400,1600,1800")
    assert "could be times of day" in run("check", "line.pnet", exits=1).err


def test_a_forecast_that_misses_the_horizon_or_stops_short_is_a_warning(case):
    case("forecast-misses")
    assert "nothing within the horizon" in run("check", "--strict", "line.pnet", exits=1).err
    edit("sales.csv", "2026", "2027")
    assert demanded() == pytest.approx(3000)
    edit("line.pnet", "length = 3 d; periods = 3", "length = 5 d; periods = 5")
    assert "from 2027-03-04 00:00 to 2027-03-06 00:00" in run("check", "--strict", "line.pnet", exits=1).err


def test_thirty_hours_in_a_format_for_the_time_of_day(case):
    case("hours-as-dates")
    assert "run from 2027-03-02 06:00" in run("check", "--strict", "hmm2.pnet", exits=1).err
    edit("hmm2.pnet", "length = 24 h; periods = 8", "length = 48 h; periods = 16")
    (demand,) = depot("hmm2.pnet").demands
    assert (demand.during.start, demand.during.end, demand.volume) == (30, 36, 3000)


def test_the_last_month_has_its_own_length(case):
    case("last-month")
    assert demanded() == pytest.approx(31_000)


@pytest.mark.parametrize("lasts", ["1 d", "next"])
def test_one_date_column(case, lasts):
    case("one-date-column")
    said = run("check", "--strict", "line.pnet", exits=1).err
    assert "overlaps" in said and f"`lasts = {lasts}`" in said
    edit("line.pnet", '"Date"', f'"Date"; lasts = {lasts}')
    assert demanded() == pytest.approx(3000)


def test_headers_merged_over_a_row_of_units(case):
    case("merged-header")
    assert (depot().stock, depot().max) == (1200, 9000)


def test_a_unit_in_the_braces_and_one_in_thousands(case):
    case("unit-outside-header")
    assert "`unit = m3`" in run("check", "plain.pnet", exits=1).err
    edit("plain.pnet", '"MÊS"', '"MÊS"; unit = m3')
    assert demanded("plain.pnet") == 1560.5
    assert [24 * demand.max_rate for demand in depot("thousands.pnet").demands] == [pytest.approx(1140)]


def test_a_footnote_is_an_error_at_its_cell(case):
    case("footnote-cell")
    assert "sales.csv:2:13: error: expected a number, found `9000¹`" in run("check", "n.pnet", exits=1).err


def test_its_own_output_is_read(case):
    case("own-output")
    run("solve", "n.pnet", "--strategy", "direct", "-o", "plan.json")
    assert "it keeps every rule" in run("verify", "n.pnet", "plan.json").out


def test_a_node_named_like_a_list_is_a_warning(case):
    case("cold-cache")
    said = run("check", "--strict", "line.pnet", exits=1).err
    assert "line.pnet:6:6" in said and "has no pipe" in said and "`node A, B`" in said


def test_packs_that_keep_a_product_from_passing_point_to_runs(case):
    case("telescope")
    said = run("check", "line.pnet").err
    assert "`jet` can never pass from pipe `T1` into `T2`" in said and "use `runs`" in said
    run("check", "--strict", "line.pnet", "-D", "p=none", "-D", "r=3")
