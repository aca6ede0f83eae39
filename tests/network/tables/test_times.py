"""Which hours the rows and columns of a table stand for, and the warnings when they do not suit the horizon."""

from datetime import date, timedelta

import pytest

from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import load
from support.shared import ROOT

LINE = """
horizon {{ start = {start}; length = {days} d; runs = 3; zone = "America/Chicago" }}
product ulsd, jet
node A, B {{ tank ulsd, jet }}
pipe P: A -> B {{ fill = 900 m3 of ulsd; rate = 90 m3/h }}
"""
LONG = "node,product,from,to,rate [m3/d]\n"
VOLUMES = "node,product,from,to,volume [m3]\n"


@pytest.fixture(params=["demand", "supply"])
def read(request, tmp_path):
    """The windows of B's ulsd in days, and the warnings."""

    def read(*tables, braces="", start="2027-06-01", days=3, text=""):
        text += LINE.format(start=start, days=days)
        for number, table in enumerate(tables):
            (tmp_path / f"t{number}.csv").write_text(table, encoding="utf-8")
            text += f'table {request.param} from "t{number}.csv" {{ {braces} }}\n'
        (tmp_path / "n.pnet").write_text(text.replace("KIND", request.param))
        network = load(tmp_path / "n.pnet")
        tank = network.nodes["B"].tanks["ulsd"]
        windows = [(each.during.start / 24, each.during.end / 24) for each in (*tank.demands, *tank.supplies)]
        return windows, "\n".join(f"{each} ({each.hint})" for each in network.source.warnings)

    return read


def wide(headers, below=""):
    return f"node,product,{headers}\n{below}B,ulsd" + ",7" * len(headers.split(",")) + "\n"


def rows(*windows, tank="B,ulsd"):
    return "".join(f"{tank},2027-06-{start:02},2027-06-{end:02},7\n" for start, end in windows)


DAILY = [(0, 1), (1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("headers", "setting"),
    [
        *((headers, "") for headers in ("1-Jun,2-Jun,3-Jun", "Jun 1,Jun 2,Jun 3", "Jun-01,Jun-02,Jun-03")),
        *((headers, "") for headers in ("6/1,6/2,6/3", "1/6,2/6,3/6", "01.06,02.06,03.06", "1.6.,2.6.,3.6.")),
        *((headers, "") for headers in ("Tue 6/1,Wed 6/2,Thu 6/3", "1 Jun (Tue),2 Jun (Wed),3 Jun (Thu)")),
        *((headers, "") for headers in ("01/06/2027,02/06/2027,03/06/2027", "6/1/27,6/2/27,6/3/27", "0,24,48")),
        ("1,2,3", "numbered = days"),
        ("0,1,2", "numbered = days"),
        ("Day 1,Day 2,Day 3", "numbered = days"),
        ("06.01,06.02,06.03", "dates = mdy"),
        ("30,31,1,2,3,4", "numbered = month_days"),
        ("0,24,48", "numbered = hours"),
    ],
)
def test_headers_of_days(read, headers, setting):
    assert read(wide(headers), braces=f"across = m3/d; {setting}", text="let days = 3 d") == (DAILY, "")


@pytest.mark.parametrize(
    "headers",
    ["2027-05-01,2027-06-01,2027-07-01", "May-27,Jun-27,Jul-27", "2027-06,2027-07", "June 2027,July 2027", "Jun,Jul"],
)
def test_headers_of_months(read, headers):
    assert read(wide(headers), braces="across = m3/d", days=61) == ([(0, 30), (30, 61)], "")


@pytest.mark.parametrize(
    ("headers", "days"), [("22-Jan,1-Feb,1-Mar", 31), ("4-Jan,1-Feb,1-Mar", 28), ("1-Sep,1-Dec,1-Mar", 92)]
)
def test_the_last_column_lasts_by_the_calendar_unless_they_are_weeks(read, headers, days):
    ((start, end),) = read(wide(headers), braces="across = m3/d", start="2027-03-01", days=99)[0]
    assert (start, round(end)) == (0, days)


def test_shifts_by_the_clock(read):
    found = read(
        wide("0600,1800,0600,1800"), braces="across = m3/d; numbered = clock", start="2027-06-01 06:00", days=2
    )
    assert found == ([(0, 0.5), (0.5, 1), (1, 1.5), (1.5, 2)], "")


def test_dates_without_a_year_run_on_over_new_year_but_not_round(read):
    assert read(wide("30-Dec,31-Dec,1-Jan"), braces="across = m3/d", start="2026-12-30") == (DAILY, "")
    year = ",".join(f"{date(2026, 1, 1) + timedelta(days):%d-%b}" for days in range(365))
    windows, said = read(wide(year), braces="across = m3/d", start="2026-12-30")
    assert windows == DAILY[:2] and "from 2027-01-01 00:00 to 2027-01-02 00:00" in said


@pytest.mark.parametrize("below", [",,Tue,Wed,Thu\n", "Day,,T,W,T\n,,m3/d,m3/d,m3/d\n", ",,m3/d,,\n,,Di,Mi,Do\n"])
def test_weekdays_under_the_dates(read, below):
    assert read(wide("1-Jun,2-Jun,3-Jun", below), braces="across = m3/d") == (DAILY, "")


@pytest.mark.parametrize(
    ("headers", "start", "message"),
    [
        ("15,16,17", "2027-06-15", "could be days, or hours"),
        ("30,1,2", "2027-06-30", "could be days, or hours"),
        ("0,600,1200,1800", "2027-06-01", "could be times of day"),
        ("06:00,18:00", "2027-06-01", "`clock` (times of day)"),
        ("06/02/2027,07/02/2027,08/02/2027", "2027-06-02", "is ambiguous"),
        ("D1,D2,D3", "2027-06-01", "`numbered = days` or `month_days`"),
        ("03.01,03.02,03.03", "2027-03-01", "`dates = mdy`"),
        ("28-Feb,29-Feb,1-Mar", "2027-02-28", "`29-Feb` is no day"),
        ("Feb 27,Mar 27,Apr 27", "2027-03-01", "a month and its year"),
        ("11/27,12/27,01/28", "2027-12-01", "a month and its year"),
        ("1/1,1/2,1/3", "2027-01-01", "is ambiguous"),
        ("01/01/2027,02/01/2027,03/01/2027", "2027-01-02", "is ambiguous"),
    ],
)
def test_doubtful_headers_are_refused(read, headers, start, message):
    with pytest.raises(InputError) as caught:
        read(wide(headers), braces="across = m3/d", start=start)
    assert any(message in f"{each.message} {each.hint}" and each.span.line == 1 for each in caught.value.diagnostics)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (wide("0,1,2"), "a plain number counts hours"),
        (wide("1.6,2.6,3.6"), "a plain number counts hours"),
        (wide("2-Jun,3-Jun"), "from 2027-06-01 00:00 to 2027-06-02 00:00"),
        (wide("31-May,1-Jun"), "from 2027-06-02 00:00 to 2027-06-04 00:00"),
        (wide("1-Jul,2-Jul"), "nothing within the horizon"),
        (wide("1-Jun,2-Jun,3-Jun", ",,Mon,Tue,Wed\n"), "marked `Mon`, but 2027-06-01 is a Tuesday"),
        (wide("2027-05-31,2027-06-30"), "ends a month"),
        (wide("1-Jun,2-Jun,3-Jun") + "B,ulsd,1,1,1", "t0.csv:3:8: warning: this KIND for `ulsd` at `B` overlaps"),
        (LONG + rows((1, 2), (3, 4)), "write the day after"),
        (LONG + rows((1, 4)) + rows((1, 3), tank="B,jet"), "for `jet` at `B` from 2027-06-03 00:00"),
        (LONG + rows((1, 3), (2, 4)), "overlaps another from 2027-06-02 00:00 to 2027-06-03 00:00"),
        (LONG + rows((4, 9)), "nothing within the horizon"),
        (VOLUMES + rows((1, 2), (2, 3)), "from 2027-06-03 00:00 to 2027-06-04 00:00"),
        (VOLUMES + rows((1, 2)), "stops at 2027-06-02 00:00"),
        (VOLUMES + rows((1, 2), (2, 3), (2, 3), (3, 4)), "overlaps another from 2027-06-02 00:00"),
        (VOLUMES + rows((1, 3), (2, 4)), "overlaps another from 2027-06-02 00:00"),
        (VOLUMES + "".join(f"B,ulsd,{8 * n} h,{8 * n + 8} h,7\n" for n in range(8)), "from 2027-06-03 16:00"),
        (VOLUMES + rows((11, 14)), "nothing within the horizon"),
        ("node,product,from,volume [m3]\nB,ulsd,1-Jun,5\nB,ulsd,2-Jun,5", "`lasts = 1 d`"),
    ],
)
def test_data_that_does_not_suit_the_horizon_is_a_warning_unless_it_is_meant(read, table, message):
    across = "across = m3/d;" if "[" not in table else ""
    said = read(table, braces=across)[1]
    assert message in said.replace("this demand", "this KIND").replace("this supply", "this KIND")
    if " = true`" in said:
        assert read(table, braces=f"{across} gaps = true; overlaps = true")[1] == ""


def test_tables_and_the_text_are_judged_together(read):
    first, last = LONG + rows((1, 3)), LONG + rows((3, 9))
    assert read(first, last, LONG + rows((9, 12))) == ([(0, 2), (2, 3)], "")
    assert read(first, text="node B { KIND ulsd { rate = 1 m3/h; during = 2 d..3 d } }")[1] == ""
    assert "t1.csv:2:1: warning: this" in read(first, LONG + rows((2, 9)))[1]


def test_orders_come_now_and_then_and_shippers_add_up(read):
    table = "shipper," + VOLUMES + "X," + rows((2, 6)) + "Y," + rows((2, 6)) + "X," + rows((9, 10))
    assert read(table, braces='ignore = "shipper"', days=12)[1] == ""


@pytest.mark.parametrize(
    ("amount", "windows"),
    [
        ("volume [m3]", "jet,6,18 ulsd,60,66 ulsd,66,72"),
        ("volume [m3]", "ulsd,54,60 ulsd,60,66 ulsd,66,72"),
        ("volume [m3]", "jet,48,72 ulsd,0,24 ulsd,24,48"),
        ("volume [m3]", "ulsd,24,72 ulsd,24,72"),
        ("volume [m3]", "ulsd,6,40 ulsd,30,60 ulsd,,"),
        ("rate [m3/h]", "ulsd,6,18 ulsd,50,61"),
    ],
)
def test_separate_orders_neither_leave_gaps_nor_overlap(read, amount, windows):
    table = f"node,product,from [h],to [h],{amount}\n" + "".join(f"B,{each},7\n" for each in windows.split())
    found, said = read(table)
    assert (len(found), said) == (windows.count("ulsd"), "")


def test_an_order_that_two_tables_hold_counts_twice(read):
    assert "t1.csv:2:1: warning: this" in read(VOLUMES + rows((2, 4)), VOLUMES + rows((2, 4)))[1]
    assert read(VOLUMES + rows((2, 4)), VOLUMES + rows((3, 4)))[1] == ""


def test_a_column_of_dates_is_not_taken_for_a_slip(read):
    with pytest.raises(InputError) as caught:
        read("node,product,Date,volume [m3]\nB,ulsd,1-Jun,5")
    assert '`from = column "Date"; lasts = next`' in caught.value.diagnostics[0].hint


@pytest.mark.parametrize("lasts", ["1 d", "next"])
def test_a_day_lasts_a_day_when_the_clocks_change(read, lasts):
    table = "node,product,from,rate [m3/d]\n" + "".join(
        f"B,{p},{day}-Mar,7\n" for day in (15, 13, 14) for p in ("ulsd", "jet")
    )
    windows, said = read(table, braces=f"lasts = {lasts}", start="2027-03-13", days=2.5)
    assert (sorted(windows), said) == ([(0, 1), (1, 47 / 24), (47 / 24, 2.5)], "")


def test_the_bundled_networks_draw_none_of_these_warnings():
    paths = [
        *(ROOT / "examples").rglob("month.pnet"),
        *(ROOT / "benchmarks" / "networks" / "months").rglob("month.pnet"),
    ]
    said = [each.message for path in paths for each in load(path).source.warnings]
    assert len(paths) > 6 and [message for message in said if "is rounded" not in message] == []
