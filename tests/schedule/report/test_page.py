from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from itertools import combinations

import pytest
from pypdf import PdfReader
from pytest import approx

import pnetc
from pnetc.network.display import Formatter
from pnetc.network.loader import loads
from pnetc.schedule.changes import compare
from pnetc.schedule.report import tables
from pnetc.schedule.report.control_room import control_room_sheet
from pnetc.schedule.report.page import render_page
from pnetc.schedule.result import Result
from support.browser import chromium
from support.reports import NETWORK, result_of, with_depot_named
from support.schedules import RUNS, judge, pump, step
from support.shared import ROOT


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@contextmanager
def tab(browser, **options):
    """Far from any network's zone. Afterwards, it must have asked for nothing but its files, and logged nothing."""
    page, complaints = browser.new_page(timezone_id="Asia/Kathmandu", **options), []
    page.on("request", lambda request: request.is_navigation_request() or complaints.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: complaints.append(str(what)))
    yield page
    page.close()
    assert complaints == []


@pytest.fixture(scope="module")
def small_tab(browser):
    with tab(browser) as page:
        yield page


@pytest.fixture
def show(small_tab, tmp_path):
    def opened(result):
        path = tmp_path / "plan.html"
        path.write_text(render_page(result), encoding="utf-8")
        small_tab.goto(path.as_uri())
        return small_tab

    return opened


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """The replay and the page's address, for a month on a branched line with two outages that its plan ignores."""
    folder, own = ROOT / "benchmarks/networks/months/branched", tmp_path_factory.mktemp("month")
    outages = "pipe S4 { closed = 222 h..282 h }\nnode T2 { closed = 200 h..330 h }"
    (own / "outage.pnet").write_text(f'include "{(folder / "month.pnet").as_posix()}"\n{outages}', encoding="utf-8")
    result = pnetc.verify(pnetc.load(own / "outage.pnet"), folder / "best.csv")
    (own / "month.html").write_text(render_page(result), encoding="utf-8")
    return result.replay, (own / "month.html").as_uri()


@pytest.fixture(scope="module")
def month_tab(browser):
    with tab(browser, viewport={"width": 1280, "height": 1000}) as page:
        yield page


@pytest.fixture
def desk(month_tab, month):
    """The month, with 10 to 12 March and the station T1 in view: from 216 h to 288 h."""
    month_tab.goto(f"{month[1]}#from=2027-03-10&to=2027-03-12&station=T1")
    return month_tab


def enter(page, field, text):
    page.fill(field, text)
    page.press(field, "Enter")


def shown_range(page):
    return page.input_value("#from"), page.input_value("#to")


def rows_of(page, place):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(f"{place} tbody tr").evaluate_all(cells)


def boxes_of(page, selector):
    return page.locator(selector).evaluate_all("all => all.map(each => each.getBoundingClientRect().toJSON())")


def texts_of(table, replay):
    show = Formatter(replay.network)
    return [[column.text(cell, show) for column, cell in zip(table.columns, row, strict=True)] for row in table.rows]


def printed_sheets(page):
    return [each.extract_text() for each in PdfReader(BytesIO(page.pdf(prefer_css_page_size=True))).pages]


def fill_of_first_pipe(page):
    paths = page.locator("#network .fill").first.locator("path").all()
    return {path.text_content(): path.get_attribute("stroke-dasharray") for path in paths}


def test_the_range_governs_charts_and_tables(desk, month):
    replay = month[0]
    assert shown_range(desk) == ("2027-03-10 00:00", "2027-03-13 00:00")
    assert desk.locator(".name").count() >= 0.9 * desk.locator(".band").count() > 30
    assert desk.locator("#batches .tick").all_text_contents()[:2] == ["Wed Mar 10", "06:00"]
    own = tables.deliveries(replay).by_station()["T1"]
    inside = replace(own, rows=[row for row in own.rows if row[3] < 288 and row[4] > 216])
    assert 0 < len(inside.rows) < len(own.rows)
    assert rows_of(desk, "[data-table=deliveries]") == texts_of(inside, replay)
    desk.click("#later")
    assert desk.url.endswith("#from=2027-03-13T00:00&to=2027-03-16T00:00&station=T1")
    desk.click("text=Day")
    assert shown_range(desk) == ("2027-03-13 00:00", "2027-03-14 00:00")
    enter(desk, "#from", "2027-04-01")
    assert desk.text_content("#complaint") == "The schedule runs from 2027-03-01 00:00 to 2027-03-31 00:00."
    enter(desk, "#from", "2027-03-20")
    assert shown_range(desk) == ("2027-03-20 00:00", "2027-03-21 00:00")


def test_dragging_and_pointing(desk):
    desk.locator("#batches .plot").first.scroll_into_view_if_needed()
    row = boxes_of(desk, "#batches .plot rect")[0]  # the top station's, from end to end
    desk.mouse.move(row["x"] + row["width"] / 3, row["y"] + 400)
    tip = desk.text_content("#tooltip")
    assert tip.startswith("B6: ") and " bbl of regular in S3, 2027-03-0" in tip
    assert tip.endswith("At 2027-03-11 00:00 the pipe holds 52,129 bbl of it")
    desk.mouse.down()
    desk.mouse.move(row["x"] + row["width"] / 2, row["y"] + 400)
    desk.mouse.up()
    assert shown_range(desk) == ("2027-03-11 00:00", "2027-03-11 12:00")


def test_levels_and_the_fill_are_those_of_the_replay(desk, month):
    replay, barrel = month[0], month[0].network.display.volume.size
    piece = next(each for each in replay.slices if each.end > 275)
    enter(desk, "#at", f"{piece.end} h")
    for product, *_, level in [row[1:] for row in rows_of(desk, "#ranking")]:
        assert float(level.replace(",", "")) == approx(piece.levels["T1", product] / barrel, abs=0.6)
    parcels = [f"{each.batch} {each.product} {each.volume / barrel:,.0f}" for each in piece.fills["S2"]]
    assert rows_of(desk, "#fill")[1][-1] == "".join(parcels)
    tank = replay.network.nodes["T1"].tanks["heating_oil"]
    peak = max(
        (each for each in replay.slices if 216 <= each.end <= 288),
        key=lambda each: each.levels["T1", tank.product],
    )
    room, when = (tank.max - peak.levels["T1", tank.product]) / barrel, Formatter(replay.network).time(peak.end)
    assert ["T1", "heating_oil", "max", when, f"{room:,.0f}"] in [row[:5] for row in rows_of(desk, "#ranking")]
    shares = [float(row[5]) for row in rows_of(desk, "#ranking")]
    assert len(shares) == 5 and shares == sorted(shares)


def test_marks_lie_apart_at_their_times_and_link_to_their_rows(desk, month):
    desk.click("#whole")
    times = sorted(each.time for each in month[0].violations)
    row, marks = boxes_of(desk, "#batches .plot rect")[0], boxes_of(desk, "#batches .mark rect")
    assert [(box["x"] + box["width"] / 2 - row["x"]) / row["width"] * 720 for box in marks] == approx(times, abs=0.1)
    assert len({box["y"] for box in marks}) > 1
    for one, other in combinations(marks, 2):
        assert abs(one["x"] - other["x"]) >= 17.9 or abs(one["y"] - other["y"]) >= 17.9
    desk.click("#batches .mark[data-rule='3']")
    assert desk.evaluate("document.activeElement.closest('tr.chosen').cells[0].textContent") == "3"
    desk.click("#violations button:text-is('5')")
    assert desk.get_attribute("#batches .mark.chosen", "data-rule") == "5"
    assert 0 < boxes_of(desk, "#batches .mark.chosen")[0]["y"] < 1000


@pytest.mark.slow
def test_printing_takes_the_chosen_stations_and_range(desk, month):
    desk.click("#chooser summary")
    desk.get_by_label("T9", exact=True).check()
    sheets = printed_sheets(desk)
    assert 5 <= len(sheets) <= 11
    assert all("outage.pnet: T1, T9" in each and "2027-03-10 00:00 to 2027-03-13 00:00" in each for each in sheets)
    assert not any("T1: Arrivals" in each and "T9: Arrivals" in each for each in sheets)
    printed = "".join(sheets)
    assert printed.count("T1: Arrivals") == 1  # a short table is not split
    assert "T1: Deliveries" in printed and "T9: Deliveries" in printed and "T2: " not in printed
    sheet = control_room_sheet(month[0]).by_station()["T1"]
    last_column = [row[-1] for row in texts_of(sheet, month[0]) if "2027-03-10" <= row[0] < "2027-03-13" and row[-1]]
    assert last_column and all(figure in printed for figure in last_column)


def test_on_a_phone(browser, month):
    with tab(browser, viewport={"width": 390, "height": 844}, has_touch=True) as page:
        page.goto(f"{month[1]}#from=2027-03-10&to=2027-03-12&station=T1")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert max(box["right"] for box in boxes_of(page, "td, .plot svg, #controls *")) <= 390
        assert "in bbl" in page.inner_text("#fill")
        slider = page.locator("#time")
        assert slider.bounding_box()["width"] >= 180
        slider.tap()
        assert page.input_value("#at") == "2027-03-11 12:00"
        page.locator("#levels .plot:visible").first.tap()
        assert page.locator("#tooltip").inner_text().startswith("T1: ulsd\n")


def test_the_slider_moves_the_fill(show):
    page = show(result_of())
    assert fill_of_first_pipe(page) == {"F1: 200 m3 of a": "0 0.0000 1.0000 2"}
    page.locator("#time").fill("10")
    assert page.input_value("#at") == "5 h"
    assert fill_of_first_pipe(page) == {"R7: 50 m3 of b": "0 0.0000 0.2500 2", "F1: 150 m3 of a": "0 0.2500 0.7500 2"}
    page.locator("#time").press("End")
    assert list(fill_of_first_pipe(page)) == ["B1: 100 m3 of a", "R7: 100 m3 of b"]


def test_the_keys_read_a_chart(show):
    page = show(result_of())
    for key in ("ArrowDown", "ArrowDown", "ArrowRight"):
        page.press("#batches .plot", key)
    assert page.text_content("#tooltip").startswith("R7: 200 m3 of b in Q, 20 h to 60 h")


def test_times_are_on_the_networks_clock_when_it_goes_back(show):
    text = RUNS.replace("runs = 4", 'runs = 4; start = 2027-11-06 07:00; zone = "America/Chicago"')
    replay = judge(text, step(0, 20, pump("P", "b", 200)))
    page = show(Result(replay.network, "feasible", replay))
    assert page.text_content(".horizon").endswith(", on the clock of America/Chicago")
    assert shown_range(page) == ("2027-11-06 07:00", "2027-11-08 18:00")
    for typed, held in (("2027-11-07 01:30", 185), ("01:30 CST", 195)):
        enter(page, "#at", typed)
        assert next(iter(fill_of_first_pipe(page))) == f"B1: {held} m3 of b"
    page.click("text=Day")
    assert shown_range(page) == ("2027-11-07 00:00", "2027-11-08 00:00")
    page.reload()
    assert page.input_value("#at") == "2027-11-07 01:30 CST"
    assert page.get_attribute("#time", "max") == str(25 * 6)


def test_a_time_that_does_not_exist_is_refused(show):
    page = show(result_of(NETWORK.replace("periods = 6", 'periods = 6; start = 2027-03-13; zone = "America/Chicago"')))
    complaints = {
        "2027-03-14 02:30": "2027-03-14 02:30 is skipped when the clocks go forward.",
        "2027-02-30": "There is no 2027-02-30.",
        "noon": "Write a time like 2027-03-13 00:00.",
    }
    for typed, complaint in complaints.items():
        enter(page, "#at", typed)
        assert page.text_content("#complaint") == complaint


def test_markup_in_names_shows_as_text(show):
    name = "<script>alert(1)</script>"
    page = show(with_depot_named(name, 'pipe Q { batch "</script>{{7}}" { product = b; volume = 200 m3 } }'))
    page.locator("#time").press("End")
    page.click("#chooser summary")
    page.get_by_label(name, exact=True).check()
    page.reload()
    assert page.locator("h1").text_content() == name
    assert page.locator(".station:visible h3").all_text_contents() == [name]
    assert name in page.locator("#batches text").all_text_contents()
    assert "</script>{{7}}: 100 m3 of b" in page.locator("#network .fill path").all_text_contents()


def test_with_periods_a_limit_counts_at_their_ends(show):
    page = show(result_of(NETWORK + "node M { tank a { limit { max = 150 m3; during = 12 h..14 h } } }"))
    assert "above its max of 150 m3" in page.locator("#violations tbody").text_content()
    assert page.locator("#levels .mark").count() == 1
    assert rows_of(page, "#ranking")[0][:5] == ["M", "a", "max", "20 h", "-50"]


def test_the_changes_of_a_repaired_plan(show):
    old, new = (judge(RUNS, step(start, start + 20, pump("P", "b", 200))) for start in (0, 6))
    page = show(Result(new.network, "feasible", new, changes=compare(old, new)))
    assert rows_of(page, "#changes")[0][:5] == ["pump", "P", "B1", "b", "6 h later"]
    enter(page, "#from", "30")
    assert rows_of(page, "#changes") == []


def test_a_shipper_sees_and_prints_only_its_own(show):
    nominations = """
    node R { tank a { stock = 5000 m3 } }
    node M
    pipe P: R -> M { fill = 200 m3 of a; rate = 1 m3/h..50 m3/h }
    nomination A1 { shipper = "Apex"; product = a; volume = 50 m3; destination = M; during = 0 h..10 h }
    nomination B1 { shipper = "</option>"; product = a; volume = 150 m3; destination = M; during = 10 h..20 h }
    """
    steps = (step(0, 10, pump("P", "a", 50)), step(10, 20, pump("P", "a", 150)))
    replay = judge("horizon { length = 20 h; runs = 2 }\nproduct a" + nominations, *steps)
    page = show(Result(replay.network, replay.status, replay))
    assert [row[:2] for row in rows_of(page, "[data-table=nominations]")] == [["Apex", "A1"], ["</option>", "B1"]]
    assert page.locator("#levels figure").count() == 1  # M's tank is implied
    page.select_option("#shipper", label="</option>")
    page.evaluate("window.print = () => {}; null")
    page.click("#nominations > summary .print-one")
    (sheet,) = printed_sheets(page)
    assert "</option>: Nominations" in sheet and "Apex" not in sheet and "Costs" not in sheet


def test_a_nomination_without_a_shipper_or_a_delivery(show):
    replay = judge(RUNS + "nomination A1 { product = b; volume = 50 m3; destination = T; during = 0 h..10 h }")
    page = show(Result(replay.network, replay.status, replay))
    assert "A1" in rows_of(page, "[data-table=nominations]")[0]
    assert rows_of(page, "#costs")[-1][0] == "Total"


def test_without_scripts_it_shows_a_summary_and_says_what_is_missing(browser):
    name = "<i>Depot</i>"
    result = with_depot_named(name, f'node "{name}" {{ closed = 0 h..60 h }}')
    with tab(browser, java_script_enabled=False, viewport={"width": 390, "height": 844}) as page:
        page.set_content(render_page(result))
        text = page.inner_text("body")
        assert "Scripts are off" in text and "invalid (" in text
        assert result.replay.violations and all(each.message in text for each in result.replay.violations)
        assert f"Total\t{result.replay.costs.total:,.2f}" in text and "Shortfalls" in text
        assert page.locator("button:visible, input:visible, i").count() == 0
        assert max(box["right"] for box in boxes_of(page, "td")) <= 390


def test_with_scripts_that_summary_is_gone(show):
    assert "Scripts are off" not in show(result_of()).inner_text("body")


def test_many_broken_rules_start_abridged_and_each_mark_finds_its_row(show):
    closed = ", ".join(f"{hour} h..{hour}.5 h" for hour in range(20))
    replay = judge(f"{RUNS}pipe P {{ closed = {closed} }}", step(0, 20, pump("P", "b", 200)))
    page = show(Result(replay.network, replay.status, replay))
    assert len(rows_of(page, "#violations")) == 15
    page.click("#batches .mark[data-rule='20']")
    assert page.locator("tr.chosen button").text_content() == "20"


def test_a_rule_broken_seconds_before_the_range_ends_has_its_row_and_its_mark(show):
    replay = judge(RUNS + "pipe P { closed = 9.999 h..12 h }", step(0, 20, pump("P", "b", 200)))
    page = show(Result(replay.network, replay.status, replay))
    enter(page, "#to", "10")
    assert page.locator("#batches .mark").count() == len(rows_of(page, "#violations")) == 1


def test_each_printed_sheet_of_a_station_says_whose_it_is(show):
    replay = judge(RUNS + 'title "North"\nnode Y\npipe P { closed = 1 h..2 h }', step(0, 20, pump("P", "b", 200)))
    page = show(Result(replay.network, replay.status, replay))
    page.evaluate("window.print = () => {}; null")
    page.click("#stations > summary .print-one")
    *busy, idle = printed_sheets(page)
    for station, sheet in zip("RM", busy, strict=True):
        assert f"{station}: Control-room sheet · 0 h to 60 h · North · THIS PLAN BREAKS RULES" in sheet
    assert "received at T." in idle and "received at Y." in idle


def test_a_decimal_comma_is_not_read_as_thousands(show):
    page = show(result_of())
    enter(page, "#at", "1,5")
    assert page.text_content("#complaint") == "Write a time like 0 h."
    enter(page, "#at", "1,500 min")
    assert page.input_value("#at") == "25 h"


def test_without_a_schedule(show):
    assert "no schedule exists" in show(Result(loads(NETWORK), "infeasible")).locator("dl").text_content()
