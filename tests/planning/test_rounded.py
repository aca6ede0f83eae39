"""Plans whose figures were rounded: their verdicts at several tolerances, and the starts that they make."""

from collections import Counter
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import pytest

import pnetc
from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.loader import loads
from pnetc.network.time.window import Window
from pnetc.schedule.advance import advance
from pnetc.schedule.files.plan.writer import write_plan
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.replay import replay
from support.constraints import constrained, constraints_around
from support.planted import planted
from support.planted_rules import RULES
from support.rounding import rounded
from support.shared import ROOT, seeds

BARREL = 0.158987294928
WEEK = ROOT / "benchmarks" / "networks" / "months" / "week"
ODD_PERIODS = """
horizon { start = 2027-03-01 07:00; length = 50 h; periods = 7 }
display { volume = bbl; rate = bbl/h }
product gasoline, diesel
node Plant { tank gasoline, diesel { stock = 90_000 bbl; mode = send } }
node Depot {
  tank gasoline, diesel { mode = receive; stock = 5137.3 bbl; min = 1013 bbl }
  demand diesel { rate = 7331 bbl/d }
  demand gasoline { volume = 9113.4 bbl; max_rate = 211.3 bbl/h }
}
pipe A: Plant -> Depot { fill = 1013 bbl/h * 50 h / 7 of gasoline; rate = 1013 bbl/h; pumping = 0.37 USD/bbl }
"""
LINE = """
horizon { start = 2027-03-01; length = 12 h; runs = 4 }
display { volume = bbl; rate = bbl/h }
product gasoline, diesel
node Plant { tank gasoline, diesel { stock = 90_000 bbl } }
node Depot { tank gasoline, diesel; demand diesel { volume = 2222.4 bbl } }
pipe A: Plant -> Depot { fill = 1111.3 bbl of gasoline; rate = 1000 bbl/h; pumping = 1 USD/bbl }
"""


@pytest.fixture
def typed(tmp_path):
    def write(text):
        (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
        return tmp_path / "plan.csv"

    return write


@pytest.mark.parametrize("seed", sorted({*seeds(5), 10}))  # in 10, an optional demand could take a priced one's lifts
def test_a_rounded_plan_is_valid_at_its_own_cost(seed, typed):
    exact = planted(seed, days=3).replay
    result = pnetc.verify(exact.network, typed(rounded(write_plan(exact))))
    assert result.status == "feasible"
    assert replay(exact.network, result.schedule).valid
    assert result.replay.costs.total == pytest.approx(exact.costs.total, rel=2e-3)


@pytest.mark.parametrize("seed", seeds(3))
def test_a_rounded_plan_is_a_start_under_tight_operating_rules(seed, typed):
    exact = planted(seed, days=3, rules=RULES).replay
    result = pnetc.solve(exact.network, start=typed(rounded(write_plan(exact))), time_limit=0)
    assert result.status == "feasible"
    assert replay(exact.network, result.schedule).valid
    assert result.replay.costs.total == pytest.approx(exact.costs.total, rel=5e-3)


@pytest.mark.parametrize("barrels", [1994, 2006])
def test_an_end_that_is_rounded_onto_the_edge_of_a_window_may_lie_on_either_side(barrels, typed):
    network = loads(LINE.replace("2222.4 bbl", "99 bbl; during = 2 h..9 h; shortage = 1 USD/bbl"))
    rows = f"0,120 min,pump,A,gasoline,{barrels},\n307 min,428 min,pump,A,gasoline,2011,\n"
    assert pnetc.verify(network, typed(ROWS + rows)).status == "feasible"


@pytest.mark.parametrize("seed", sorted({*seeds(2), 14}))  # in 14, lifts that came early would leave too little demand
def test_a_rounded_plan_is_valid_in_the_network_that_it_leaves(seed, typed):
    exact = planted(seed, days=3).replay
    dated = replace(exact.network, horizon=replace(exact.network.horizon, start=datetime(2027, 3, 1)))
    plan = typed(rounded(write_plan(replay(dated, exact.schedule))))
    later = advance(pnetc.verify(dated, plan).replay, 26 + 13 / 60)
    assert pnetc.verify(later, plan).status == "feasible"


def test_rows_that_give_rates_and_leave_flows_unsaid_may_be_rounded_too(typed):
    result = pnetc.verify(pnetc.load(WEEK / "month.pnet"), typed(rounded((WEEK / "best.csv").read_text())))
    assert (result.status, result.objective) == ("feasible", pytest.approx(84_405, abs=20))


@pytest.mark.parametrize("seed", seeds(2))
def test_more_tolerance_adds_no_fault_and_no_cost(seed, typed):
    exact = planted(seed, days=3).replay
    tank = max(exact.network.tanks(), key=lambda each: exact.levels(each)[-1])
    least = exact.levels(tank)[-1] + 0.02 * exact.network.tolerance * 1e6
    short = replace(tank, final_min=least, final_setting="final_min", final_terms=None)
    node = exact.network.nodes[tank.node]
    nodes = {**exact.network.nodes, node.name: replace(node, tanks={**node.tanks, tank.product: short})}
    network, plan = replace(exact.network, nodes=nodes), typed(rounded(write_plan(exact)))
    results = [pnetc.verify(network, plan, tolerance=barrels * BARREL) for barrels in (0, 3, 50)]
    assert "final_min" in {each.rule for each in results[0].replay.violations}
    for less, more in pairwise(results):
        faults = [Counter((each.rule, each.place) for each in result.replay.violations) for result in (less, more)]
        assert faults[1] <= faults[0]
        assert more.status != less.status or more.replay.costs.total <= less.replay.costs.total  # mending may cost


def test_a_rounded_plan_in_periods_is_valid_and_is_a_start(typed):
    network = loads(ODD_PERIODS)
    best = pnetc.solve(network, strategy="direct")
    plan = typed(rounded(write_plan(best.replay)))
    assert pnetc.verify(network, plan).objective == pytest.approx(best.objective)
    result = pnetc.solve(network, start=plan, freeze=20, strategy="direct", time_limit=0)
    assert (result.status, result.objective) == ("feasible", pytest.approx(best.objective))
    assert keeps_pumping(network, result.schedule, best.schedule, 50)


@pytest.mark.parametrize("seed", sorted({*seeds(4), 23}))  # in 23, a pipe of a line stops for good as a batch is out
def test_a_rounded_plan_is_brought_back_within_tight_constraints(seed, typed):
    exact = planted(seed, days=2).replay
    tight = constraints_around(exact.network, exact.schedule, seed, count=6, measures=("level", "lifted", "pumped"))
    network = constrained(exact.network, tight)
    result = pnetc.verify(network, typed(rounded(write_plan(exact))))
    assert result.status == "feasible"
    assert replay(network, result.schedule).valid


@pytest.mark.parametrize(
    ("measure", "limit"), [("lifted", {"most": 1000.7 * BARREL}), ("level", {"least": 4136.6 * BARREL})]
)
def test_so_are_the_lifts_of_a_plan_in_periods(measure, limit, typed):
    network = loads("""
        horizon { start = 2027-03-01 07:00; length = 50 h; periods = 7 }
        product gasoline
        node Plant { tank gasoline }
        node Depot { tank gasoline { stock = 5137.3 bbl }; demand gasoline { volume = 3000 bbl; shortage = 9 USD/bbl } }
        pipe A: Plant -> Depot { fill = 50 bbl of gasoline; rate = 7 bbl/h }
    """)
    allowance = Allowance((Window(0.0, 50.0),), **limit)
    network = constrained(
        network, [Constraint("constraint", (Term(measure, "Depot", "gasoline"),), (allowance,), name="c")]
    )
    result = pnetc.verify(network, typed(ROWS + "2027-03-01 07:00,2027-03-01 14:09,lift,Depot,gasoline,1001,\n"))
    assert (result.status, result.objective) == ("feasible", pytest.approx(9 * 1999.3))


ROWS = "start,end,action,place,product,volume [bbl],batch\n"


@pytest.mark.parametrize(
    ("first", "second", "barrels", "status"),
    [
        ("01:07,1111", "03:20,2222", 0, "feasible"),
        ("01:07,1111", "03:20,2214", 0, "invalid"),
        ("01:07,1111", "03:20,2214", 10, "feasible"),
        ("01:07,1111", "03:27,2222", 10, "invalid"),
    ],
)
def test_only_rounding_and_the_tolerance_are_forgiven(first, second, barrels, status, typed):
    rows = [each.split(",") for each in (first, second)]
    plan = typed(ROWS + "".join(f",2027-03-01 {end},pump,A,diesel,{volume},D7\n" for end, volume in rows))
    result = pnetc.verify(loads(LINE), plan, tolerance=barrels * BARREL)
    assert result.status == status
    assert "D7" in {batch.name for batch in result.replay.batches}


def test_rows_that_overlap_by_their_rounding_are_read(typed):
    rows = "2027-03-01 00:00,pump,A,diesel,1123,1000\n2027-03-01 01:07,pump,A,diesel,2211,1000\n"
    result = pnetc.verify(loads(LINE), typed("start,action,place,product,volume [bbl],rate [bbl/h]\n" + rows))
    assert (result.status, result.objective) == ("feasible", pytest.approx(3334, abs=1))


def test_a_lift_may_be_rounded_to_no_time(typed):
    rows = "0,67 min,pump,A,diesel,1111,\n67 min,200 min,pump,A,diesel,2222,\n203 min,203 min,lift,Depot,diesel,2222,\n"
    assert pnetc.verify(loads(LINE), typed(ROWS + rows)).status == "feasible"


def test_a_start_that_cannot_be_used_says_why(typed):
    result = pnetc.solve(loads(LINE), start=typed(ROWS + "0,1,pump,A,diesel,1000,\n"), time_limit=0)
    assert "only a hint: the demand for 2,222.4 bbl of diesel at Depot" in result.notes[0]
