"""The search on batches and deliveries from end to end. Its budgets are counted in work."""

from dataclasses import replace

import pytest

import pnetc
from pnetc.compiler.compiled import Frozen
from pnetc.network.loader import loads
from pnetc.planning.annealing.runs.preferences import leaves_short, slivers
from pnetc.planning.annealing.runs.violations import failure_notes
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result
from support.batch_search import searched
from support.command import EXAMPLES
from support.planted import planted
from support.shared import ROOT

MONTHS = ROOT / "benchmarks" / "networks" / "months"
DAILY = "; ".join(f"demand a {{ rate = 10 m3/h; during = {day} d..{day + 1} d }}" for day in range(12))
TOO_SLOW = f"""
horizon {{ length = 12 d; runs = auto }}
product a, b
node S {{ tank a, b {{ mode = send; stock = 9000 m3 }} }}
node T {{ tank a {{ mode = receive; stock = 100 m3 }}; tank b {{ mode = receive }}; {DAILY} }}
pipe P: S -> T {{ fill = 900 m3 of b; rate = 10 m3/h..30 m3/h }}
"""


def test_most_planted_plans_are_matched():
    missed = []
    for seed in range(8):
        case = planted(seed)
        enough = case.replay.value(case.network.objectives[0]) * (1 + 1e-6)
        found = searched(case.network, attempts=3, enough=enough).objective
        missed += [seed] * (found is None or found > enough)
    assert len(missed) <= 1, missed


@pytest.mark.parametrize("name", ["branched", "two-refineries", "prairie", "prairie/nominations"])
def test_a_real_month_gets_a_schedule_without_shortage(name):
    network = pnetc.load(MONTHS / name / "month.pnet")
    best = searched(network, attempts=2, enough=2e6).best
    assert best.valid
    assert not leaves_short(best)


def test_a_given_cycle_is_improved_and_its_frozen_part_is_kept():
    network = pnetc.load(MONTHS / "week" / "month.pnet")
    cycle = pnetc.verify(network, MONTHS / "week" / "cycle.csv")
    best = searched(network, attempts=2, start=cycle.schedule, frozen=Frozen(cycle.schedule, 31.7)).best
    assert best.costs.total < 0.9 * cycle.objective
    assert keeps_pumping(network, best.schedule, cycle.schedule, 31.7)


def test_a_week_is_far_cheaper_than_its_cycle_and_has_no_slivers():
    best = searched(pnetc.load(MONTHS / "week" / "month.pnet"), attempts=3).best
    assert best.costs.total < 0.85 * 116_271
    assert (slivers(best), leaves_short(best)) == (0, False)


def test_without_a_schedule_it_names_the_tank_and_what_to_try():
    # The fill takes 30 h to leave, and the stock lasts 10 h.
    search = searched(loads(TOO_SLOW, "slow.pnet"), attempts=1)
    assert search.best is None
    assert "could not serve these tanks: a at T (20" in search.notes[0]
    assert "`shortage`" in search.notes[-1]


def test_a_failed_search_names_each_broken_constraint():
    text = "horizon { length = 9 h; runs = auto }\nproduct a\nnode S, T { tank a }\n"
    text += "pipe P: S -> T { fill = 5 m3 of a; rate = 1 m3/h }\n"
    network = loads(text + "constraint busy: hours(P) >= 2 h\nconstraint quota: pumped(P) >= 3 m3", "idle.pnet")
    notes = " ".join(failure_notes(replay(network, Schedule())))
    assert "busy" in notes
    assert "quota" in notes


def test_frozen_pumping_that_a_closure_forbids_is_refuted(tmp_path):
    month = EXAMPLES / "month" / "month.pnet"
    network = pnetc.load(month)
    (tmp_path / "shut.pnet").write_text(f'include "{month}"\npipe {next(iter(network.pipes))} {{ closed = 1 h..9 h }}')
    result = pnetc.solve(pnetc.load(tmp_path / "shut.pnet"), start=month.with_name("cycle.csv"), freeze=24)
    assert result.status == "infeasible"
    assert "frozen breaks a rule" in " ".join(result.notes)


def daily(source, pipe="", stock=0, head=""):
    """Twelve days of sales at three depots, which is too many dates for the two-level method."""
    depots = "".join(f"node {name} {{ tank a {{ mode = receive; stock = {stock} m3 }}; {DAILY} }}\n" for name in "TUV")
    fill = "fill = 90 m3 of a, 40 m3 of b, 50 m3 of a, 30 m3 of b, 70 m3 of a; rate = 10 m3/h..90 m3/h"
    pipes = f"pipe P: S -> T {{ {fill}; {pipe} }}\npipe Q: T -> U {{ {fill} }}\npipe R: U -> V {{ {fill} }}"
    text = f"horizon {{ length = 12 d; runs = auto }}\n{head}\nproduct a, b\nnode S {{ {source} }}\n{depots}{pipes}"
    return loads(text + "\nnode V { tank b { mode = receive } }", "daily.pnet")


@pytest.mark.parametrize(("source", "pipe"), [("", ""), ("tank b { mode = send; stock = 900 m3 }", "excludes = b")])
def test_where_nothing_can_be_sent_the_stock_serves_the_demand(source, pipe):
    result = pnetc.solve(daily(source, pipe, stock=3000))
    assert (result.status, result.objective, result.replay.runs) == ("optimal", 0, 0)


def test_pumping_that_is_frozen_to_the_end_gets_its_lifts():
    network = daily("tank a { mode = send; stock = 20000 m3 }", stock=200)
    pumping = Schedule(tuple(replace(step, lifts=()) for step in searched(network, 1, enough=1).best.schedule.steps))
    given = Result(network, "invalid", replay(network, pumping))
    assert not given.replay.valid
    result = pnetc.solve(network, start=given, freeze=288)
    assert result.replay.valid
    assert keeps_pumping(network, result.schedule, pumping, 288)


def test_a_small_network_with_daily_sales_is_still_proven():
    text = TOO_SLOW.replace("stock = 100 m3", "stock = 400 m3").replace("30 m3/h }", "30 m3/h; pumping = 1 USD/m3 }")
    result = pnetc.solve(loads(text, "small.pnet"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(900 + 2880 - 400))
