"""The page of a sweep, in a browser."""

import pytest

from pnetc.network.loader import loads
from pnetc.planning.sweep.cases import Case, CaseResult
from pnetc.planning.sweep.comparison import COST_PARTS, Comparison
from pnetc.planning.sweep.page import render_page
from support.browser import chromium

NETWORK = "horizon { length = 9 h; runs = 1 }; product a; node A, B; pipe P: A -> B { fill = 1 m3 of a; rate = 1 m3/h }"
CUT_OFF = """[...document.querySelectorAll('td, th, text, mark')]
    .filter(each => each.getBoundingClientRect().right > innerWidth
        || (each.matches('td') && each.scrollWidth > each.clientWidth + 1))
    .map(each => each.textContent)"""


def comparison(*factors):
    results = {}
    for at, factor in enumerate(factors):
        case = Case("cold_snap" if at else None, (("tank.Harbour.diesel.max", f"{40 + at} kbbl"), ("toll", "<b>2</b>")))
        if factor is None:
            results[case] = CaseResult("infeasible", message="no schedule exists")
            continue
        costs = {part: 1_234_567.25 * (factor if place % 2 else 1) for place, part in enumerate(COST_PARTS)}
        total = sum(costs.values())
        results[case] = CaseResult("feasible", total, 0.9 * total, 0.1, 712.5, {**costs, "total": total})
    return Comparison("Prairie line", loads(NETWORK), list(results), results)


@pytest.fixture(scope="module")
def page():
    with chromium() as launched:
        yield launched.new_page()


def test_it_marks_the_cheapest_and_shows_each_change_from_the_first_schedule(page):
    page.set_content(render_page(comparison(None, 1, 3, 0.2)))
    assert {"43 kbbl" in row for row in page.locator("tr.cheapest").all_text_contents()} == {True}
    assert page.locator(".plot mark").count() == 1
    changes = [page.locator(f'td[data-heading="{part}"] small').all_text_contents() for part in COST_PARTS[:2]]
    assert changes == [["", "same", "same"], ["", "+2,469,134.50", "\u2212987,653.80"]]
    assert page.locator("b").count() == 0


@pytest.mark.parametrize(("media", "width"), [("screen", 390), ("screen", 800), ("print", 720)])
def test_every_cost_fits_a_phone_and_a_printed_page(page, media, width):
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 800})
    page.set_content(render_page(comparison(1, 3, 0.2, None)))
    assert page.evaluate(CUT_OFF) == []
    assert page.locator(".costs td:visible").count() == 3 * (1 + len(COST_PARTS))


@pytest.mark.parametrize("factors", [(1, 1), (None, None), (1,)])
def test_nothing_is_cheapest_where_nothing_differs(factors):
    assert "<mark>" not in render_page(comparison(*factors))
