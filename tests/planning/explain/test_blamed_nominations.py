"""`check` and `explain` speak of nominations as they were written, and keep what those stand for in step."""

import pytest

from pnetc.network.loader import loads
from pnetc.network.patches import Patch, patched, without_prices
from pnetc.planning.explain.edits import Editor
from pnetc.planning.explain.explanation import explain
from pnetc.planning.explain.first_periods import first_periods
from pnetc.planning.explain.requirements import requirements, waivers
from pnetc.planning.search import SearchOptions
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions
from support.edits import apply_edits

LINE = """\
horizon { length = 40 h; runs = 3 }
product a, b
node R { tank a, b { stock = 900 m3 } }
node M { tank b }
node D { tank b }
pipe P: R -> M { fill = 100 m3 of b; rate = 0..10 m3/h }
pipe Q: M -> D { fill = 50 m3 of b; rate = 0..10 m3/h }
"""
APEX = "nomination N {{ shipper = Apex; product = {}; volume = {} m3; origin = R; destination = D; {} }}\n"
BATCH = "pipe P {{\nbatch B {{ product = b; volume = 90 m3; during = 20 h..40 h\ndeliver D {{ volume = {} m3 }} }} }}\n"
BUSY = (
    LINE
    + APEX.format("a", 30, "segregated = true; tendered = 0..5 h")
    + "nomination Own { product = a; volume = 20 m3; destination = M; segregated = true }\n"
    + "nomination Any { product = b; volume = 20 m3; destination = D }\n"
    + "pipe P {\nbatch Own { product = a; volume = 20 m3 }\nsequence = N, Own; other_batches = false }\n"
    + BATCH.format(10)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            APEX.format("a", "VOLUME", "during = 0..20 h"),
            "a for nomination N of Apex is due at D by 20 h, but only 50 m3 of the 51 m3 needed can arrive by then",
        ),
        (
            APEX.format("a", "VOLUME", "during = 30 h..35 h"),
            "nomination N of Apex must bring 51 m3 of a to D, which has no tank for it, by 35 h, but from 30 h Q can",
        ),
        (
            APEX.format("b", "VOLUME", "during = 0..20 h; segregated = true"),
            "nomination N of Apex must bring 51 m3 of b to D by 20 h, but from 15 h Q can bring only 50 m3",
        ),
        (BATCH.format("VOLUME"), "batch B must bring 51 m3 of b to D by 40 h, but from 35 h Q can bring only 50 m3"),
    ],
)
def test_an_obstacle_begins_at_its_edge(text, message):
    assert loads(LINE + text.replace("VOLUME", "50")).obstacles == []
    (found,) = loads(LINE + text.replace("VOLUME", "51")).obstacles
    assert found.message.startswith(message)


def test_nothing_leaves_an_empty_origin_before_it_is_tendered():
    empty = LINE.replace("tank a, b { stock = 900 m3 }", "tank a; tank b { stock = 900 m3 }")
    assert loads(empty + APEX.format("a", 50, "tendered = 20 h..22 h")).obstacles == []
    (found,) = loads(empty + APEX.format("a", 50, "tendered = 26 h..28 h")).obstacles
    assert found.message.endswith("41 h: P and Q hold 150 m3 ahead of it, and none is tendered before 26 h")


def test_only_what_was_written_can_be_blamed_and_without_it_all_nothing_need_move():
    network = loads(BUSY)
    everything = requirements(network)
    own = [each.address for each in everything if each.address[0] in ("demand", "batch", "deliver", "nomination")]
    assert own == [
        *(("batch", "P", 0), ("batch", "P", 1), ("deliver", "B", "D")),
        *(("nomination", name) for name in ("N", "Own", "N", "Own", "Any")),
    ]
    assert not any(each.address[:3] == ("tank", "D", "a") for each in everything)
    assert replay(patched(network, waivers(everything)), Schedule()).violations == ()


def test_a_waiver_is_the_same_as_its_edit():
    network = loads(BUSY)
    chosen = [each for each in requirements(network) if each.setting in ("nomination", "segregated", "deliver", "tank")]
    for each in [*chosen, next(each for each in requirements(network) if each.setting == "batch")]:
        edited = apply_edits(BUSY, Editor(network).edits(each.waiver))
        assert loads(edited) == patched(network, each.waiver), each.waived


def test_a_longer_horizon_and_a_smaller_volume_reach_all_that_a_nomination_stands_for():
    patches = [Patch(("horizon",), {"length": 50.0}), Patch(("nomination", "N"), {"volume": 25.0})]
    text = BUSY.replace("length = 40 h", "length = 50 h").replace("volume = 30 m3", "volume = 25 m3")
    assert patched(loads(BUSY), patches) == loads(text)


def test_only_the_priced_nomination_costs_anything():
    waived = patched(loads(BUSY), waivers(each for each in requirements(loads(BUSY)) if each.setting == "nomination"))
    for name, volume in (("N", 30), ("Any", 20)):
        assert replay(without_prices(waived, [("nomination", name)]), Schedule()).costs.total == pytest.approx(volume)


def test_the_first_periods_ask_for_nothing_that_can_wait():
    text = LINE.replace("runs = 3", "periods = 8") + APEX.format("a", 50, "during = 5 h..40 h")
    early = first_periods(
        loads(text + "nomination L { product = a; volume = 5 m3; destination = M; during = 30 h..40 h }"), 2
    )
    assert [each.name for each in early.nominations] == ["N"]
    assert replay(early, Schedule()).violations == ()


def test_a_nomination_is_cut_or_put_off():
    text = LINE + APEX.format("a", 80, "during = 0..20 h")
    network = loads(text)
    remedies = explain(network, SearchOptions("direct", SolverOptions(time_limit=120, threads=1))).remedies
    said = {remedy.changes[0].text for remedy in remedies}
    assert said == {"nomination N of Apex is due at 23 h, 3 h later", "nomination N of Apex is cut by 30 m3, to 50 m3"}
    for remedy in remedies:
        edited = loads(apply_edits(text, Editor(network).edits(remedy.patches)))
        assert replay(edited, remedy.replay.schedule).violations == ()


@pytest.mark.parametrize(
    ("second", "whole"),
    [("27 m3", True), ("21 m3", False), ("21 m3; shortage = 1 USD/m3", True), ("5 m3; shortage = 1 USD/m3", False)],
)
def test_with_periods_the_nominations_at_a_node_without_a_tank_make_up_whole_packs(second, whole):
    text = LINE.replace("runs = 3", "periods = 40").replace("0..10", "10") + APEX.format("a", 43, "")
    found = loads(text + f"nomination O {{ product = a; destination = D; volume = {second} }}").obstacles
    assert ["whole packs of 10 m3" in each.message for each in found] == [True] * (not whole)
