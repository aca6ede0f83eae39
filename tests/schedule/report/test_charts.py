from itertools import combinations
from xml.etree import ElementTree

import pytest
from pytest import approx

from pnetc.network.loader import load, loads
from pnetc.schedule.replay import replay
from pnetc.schedule.report.charts import render_charts
from pnetc.schedule.report.geometry import bands_of, chains_of
from pnetc.schedule.report.map_layout import cells_of
from pnetc.schedule.report.page import render_page
from pnetc.schedule.result import Result
from support.random_periods import small
from support.random_schedules import random_schedules
from support.reports import NETWORK, result_of, with_depot_named
from support.schedules import judge, pump, step
from support.shared import ROOT

SVG = "{http://www.w3.org/2000/svg}"


def texts(chart, tag="text"):
    return [each.text for each in ElementTree.fromstring(chart).iter(SVG + tag)]


def test_each_chart_is_an_svg_file_with_names_as_text():
    charts = render_charts(with_depot_named("<b>&amp;"))
    assert list(charts) == ["batches-1", "network", "levels"]
    assert {"<b>&amp;", "R7"} <= set(texts(charts["batches-1"]))
    assert "R injects 300 m3 of b (R7), 0 h to 30 h" in texts(charts["batches-1"], "title")
    assert "R7: 300 m3 of b in P, 0 h to 60 h" in texts(charts["batches-1"], "title")
    assert "<b>&amp;: b" in texts(charts["levels"])


def test_what_turns_off_into_a_branch_is_marked_on_both_charts():
    fork = "node U { tank a }\npipe Spur: M -> U { fill = 100 m3 of a; rate = 10 m3/h }"
    replayed = judge(NETWORK + fork, step(0, 20, pump("P", "a", 200), pump("Spur", "a", 200)))
    charts = render_charts(Result(replayed.network, "invalid", replayed))
    assert "M passes on, into Spur, 200 m3 of a (F1), 0 h to 20 h" in texts(charts["batches-1"], "title")
    assert "M passes on, from P, 200 m3 of a (F1), 0 h to 20 h" in texts(charts["batches-2"], "title")


def test_a_broken_rule_is_marked_on_the_line_and_on_its_tank():
    result = result_of(NETWORK + "node M { tank a { max = 150 m3 } }")
    charts = render_charts(result)
    for name in ("batches-1", "levels"):
        assert result.replay.violations[0].message in texts(charts[name], "title")


def test_broken_rules_at_one_time_are_numbered_one_above_the_other():
    result = result_of(NETWORK + "node M { closed = 0 h..10 h }\npipe P { closed = 0 h..10 h }")
    chart = ElementTree.fromstring(render_charts(result)["batches-1"])
    badges = [each for each in chart.iter(SVG + "rect") if each.get("rx")]
    assert len({each.get("x") for each in badges}) == 1
    assert [float(each.get("y")) for each in badges] == [-19, -37]


def test_products_beyond_the_palette_are_told_apart_by_stripes():
    more = ", ".join(f"p{number}" for number in range(20))
    network = ElementTree.fromstring(render_charts(result_of(f"{NETWORK}product {more}"))["network"])
    assert len({each.get("fill") for each in network.iter(SVG + "rect") if each.get("width") == "14"}) == 23


def test_a_mesh_is_cut_into_lines_and_drawn_without_a_crossing():
    network = load(ROOT / "examples" / "herran.pnet")
    chains = chains_of(network)
    assert sorted(pipe.name for chain in chains for pipe in chain.pipes) == sorted(network.pipes)
    assert all(chain.nodes[:-1] == [pipe.source for pipe in chain.pipes] for chain in chains)
    cells = cells_of(network, chains)
    assert len(set(cells.values())) == len(network.nodes)
    lines = [(cells[pipe.source], cells[pipe.target]) for pipe in network.pipes.values()]
    for (a, b), (c, d) in combinations(lines, 2):
        assert (a[0], b[0]) != (c[0], d[0]) or (a[1] - c[1]) * (b[1] - d[1]) >= 0


@pytest.mark.parametrize("seed", range(15))
def test_the_bands_show_the_fill_of_the_replay(seed):
    text = small(seed, strict=False)
    network = loads(text)
    replayed = replay(network, random_schedules(text, count=1, seed=seed)[0])
    for pipe in network.pipes.values():
        bands = bands_of(replayed, pipe)
        for part in replayed.slices:
            ends = sorted((at, band.batch) for band in bands if (at := band.at(part.end)) and at[1] - at[0] > 1e-6)
            drawn = [(name, approx((high - low) * pipe.volume)) for (low, high), name in ends]
            assert drawn == [(each.batch, each.volume) for each in part.fills[pipe.name]]
    assert render_page(Result(network, "feasible", replayed)).count('class="fill"') == len(network.pipes)
