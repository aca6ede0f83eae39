import shutil

import pytest

from pnetc.network.loader import loads
from pnetc.schedule.report.page import render_page
from pnetc.schedule.result import Result
from support.reports import NETWORK, result_of, with_depot_named

playwright = pytest.importorskip("playwright.sync_api")


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's page. Afterwards, it must have asked for nothing else and logged nothing."""
    page, path, requests, complaints = browser.new_page(), tmp_path / "plan.html", [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: complaints.append(str(what)))

    def opened(result):
        path.write_text(render_page(result), encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert (requests, complaints) == ([path.as_uri()], [])


def fill_of_first_pipe(page):
    paths = page.locator("#network .fill").first.locator("path").all()
    return {path.text_content(): path.get_attribute("stroke-dasharray") for path in paths}


def test_the_slider_moves_the_fill(show):
    page = show(result_of())
    assert fill_of_first_pipe(page) == {"F1: a": "0 0.0000 1.0000 2"}
    page.locator("#time").fill("20")
    assert page.locator("#now").text_content() == "5 h"
    assert fill_of_first_pipe(page) == {"R7: b": "0 0.0000 0.2500 2", "F1: a": "0 0.2500 0.7500 2"}
    page.locator("#time").press("End")
    assert fill_of_first_pipe(page) == {"B1: a": "0 0.0000 0.5000 2", "R7: b": "0 0.5000 0.5000 2"}


def test_markup_in_names_shows_as_text(show):
    name = "<script>alert(1)</script>"
    page = show(with_depot_named(name, 'pipe Q { batch "</script>{{7}}" { product = b; volume = 200 m3 } }'))
    page.locator("#time").press("End")
    assert page.locator("h1").text_content() == name
    assert name in page.locator("summary").all_text_contents()
    assert name in page.locator("#batches text").all_text_contents()
    assert "</script>{{7}}: b" in page.locator("#network .fill path").all_text_contents()


def test_broken_rules_are_listed_and_marked(show):
    page = show(result_of(NETWORK + "node M { tank a { max = 150 m3 } }"))
    assert "above its max of 150 m3" in page.locator("#violations tbody").text_content()
    assert page.locator("#levels .violation").count() == 1


def test_in_print_nothing_is_cut_off_and_the_slider_is_gone(show):
    page = show(result_of())
    page.set_viewport_size({"width": 700, "height": 900})
    page.emulate_media(media="print")
    assert not page.locator("#time").is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 700


def test_without_a_schedule(show):
    assert "no schedule exists" in show(Result(loads(NETWORK), "infeasible")).locator("dl").text_content()
