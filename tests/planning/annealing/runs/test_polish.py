"""Polishing by LP, on lines worked by hand and on planted plans."""

from dataclasses import replace
from itertools import product

import pytest

import pnetc
from pnetc.compiler.compiled import Frozen
from pnetc.network.constraints import Term
from pnetc.network.loader import loads
from pnetc.network.model import Parcel
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.preferences import slivers
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result
from support.batch_search import polisher_of
from support.constraints import constrained
from support.everyday import at_most
from support.planted import planted
from support.planted_rules import RULES
from support.shared import seeds

LINE = """
horizon { length = 40 h; runs = auto; run_cost = 5 USD }
product a
node S { tank a { mode = send; stock = 9000 m3 } }
node M, T { tank a { mode = receive } }
node T { demand a { volume = 1730 m3; during = 30 h..40 h } }
pipe P: S -> M { fill = 500 m3 of a; rate = 20 m3/h..100 m3/h; pumping = 1 USD/m3 }
pipe P { tariff { pumping = 3 USD/m3; during = 0..10 h } }
pipe Q: M -> T { fill = 500 m3 of a; rate = 20 m3/h..100 m3/h }
"""


def run(start, end, into_p, into_q):
    return Step(
        start, end, (Pump("P", "forward", (Parcel("a", into_p),)), Pump("Q", "forward", (Parcel("a", into_q),)))
    )


def plan(*runs):
    return Schedule((*runs, Step(30, 40, lifts=(Lift("T", "a", 1730),))))


def polished(replayed, **options):
    return [replayed, *polisher_of(replayed.network, **options).improve(replayed, patience=4)]


def test_volumes_become_exact_and_dear_hours_and_needless_runs_go():
    wasteful = replay(
        loads(LINE, "line.pnet"), plan(run(0, 10, 900, 900), run(10, 11, 80, 80), run(11, 25, 1000, 1000))
    )
    best = polished(wasteful)[-1]
    # The first run shrinks to nothing only by giving way to a pause, which the LP cannot add: it crawls at 20 m3/h.
    assert (best.costs.total, best.runs) == (pytest.approx(1730 + 3 * 200 + 2 * 5), 2)


def test_a_tank_goes_short_only_once_it_has_run_dry():
    sales = "; ".join(
        f"demand a {{ rate = 10 m3/h; during = {at} h..{at + 10} h; shortage = 9 USD/m3 }}" for at in (0, 10, 20)
    )
    network = loads(LINE + f"node Far {{ tank a {{ stock = 130 m3 }}; {sales} }}", "line.pnet")
    late = Step(20, 30, lifts=(Lift("Far", "a", 100),))
    best = polished(replay(network, Schedule((run(0, 20, 1900, 1900), late, *plan().steps))))[-1]
    assert [each.lifted for each in best.served if each.node == "Far"] == pytest.approx([100, 30, 0], abs=1e-3)


def test_a_schedule_that_is_a_little_short_and_too_fast_is_mended():
    broken = replay(loads(LINE, "line.pnet"), plan(run(10, 26, 1700, 1700)))
    assert {each.rule for each in broken.violations} == {"rate", "min"}
    mended = polisher_of(broken.network).mend(broken)
    assert (mended.violations, mended.costs.total) == ((), pytest.approx(1730 + 2 * 5))


@pytest.mark.parametrize(
    ("term", "most", "during"),
    [
        (Term("flow", "P"), 90, (0, 40)),
        (Term("moving", "Q"), 0.5, (27.8, 40)),
        (Term("receiving", "T", "a"), 0, (27.9, 30)),
        (Term("pumped", "P", "a"), 900, (10, 20)),
        (Term("received", "T", "a"), 900, (10, 20)),
        (Term("hours", "P"), 17.8, (0, 40)),
        (Term("level", "T", "a"), 900, (0, 20)),
    ],
)
def test_a_constraint_that_is_a_little_broken_is_mended(term, most, during):
    network = constrained(loads(LINE, "line.pnet"), [at_most("cap", [term], most, [Window(*during)])])
    broken = replay(network, plan(run(10, 28, 1730, 1730)))
    assert {each.place for each in broken.violations} == {"cap"}
    mended = polisher_of(network).mend(broken, reach=2.0)
    assert (mended.violations, mended.costs.total) == ((), pytest.approx(1730 + 2 * 5))


def test_a_sliver_goes_from_a_given_plan_even_where_it_costs_nothing():
    network = loads(LINE.replace("; pumping = 1 USD/m3", ""), "line.pnet")
    given = replay(network, plan(run(10, 29, 1731.16, 1730)))
    assert slivers(given) == 1
    result = pnetc.solve(network, start=Result(network, "feasible", given))
    assert [(each.node, round(each.volume)) for each in result.replay.deliveries if each.node == "M"] == []
    assert (result.objective, slivers(result.replay)) == (pytest.approx(10), 0)


@pytest.mark.parametrize(("seed", "rules"), [*product(seeds(6), [False]), *product(seeds(4), [RULES])])
def test_planted_plans_get_better_and_keep_what_is_frozen(seed, rules):
    case = planted(seed, days=4 if rules else None, rules=rules)
    until = case.schedule.makespan * 0.3 * (seed % 2)
    steps = polished(case.replay, frozen=Frozen(case.schedule, until))
    first = case.network.objectives[0]
    assert all(each.valid for each in steps)
    assert steps[-1].value(first) < case.replay.value(first)
    assert keeps_pumping(case.network, steps[-1].schedule, case.schedule, until)


def test_a_long_schedule_is_polished_in_parts():
    case = planted(0, days=30)
    better = next(polisher_of(case.network, whole_columns=1, part_columns=500).improve(case.replay, patience=3))
    assert better.valid
    assert better.costs.total < case.replay.costs.total


def with_rules(text):
    return loads(LINE + text, "line.pnet")


@pytest.mark.parametrize(
    ("rules", "runs", "broken"),
    [
        ("pipe P { min_run = 19.3 h }", [(10, 28, 1730)], "min_run"),
        ("pipe Q { min_run = 2.2 h }", [(10, 12, 190), (13, 29, 1540)], "min_run"),
        ("pipe P { min_stop = 1.3 h }", [(10, 20, 900), (21, 30, 830)], "min_stop"),
        ("pipe P { min_stop = 30 h }", [(10, 20, 900), (20.2, 30, 830)], "min_stop"),
        ("pipe P { min_stop = 12 h; state_for = 1.7 h }", [(10, 28, 1730)], "min_stop"),
        ("pipe P { min_run = 17 h }", [(10, 28, 1700), (29, 29.5, 30)], "min_run"),
        ("pipe P { rate[a] = 20 m3/h..93 m3/h }", [(10, 28, 1730)], "rate"),
        ("pipe P { limit { rate = 20 m3/h..93 m3/h; during = 15 h..20 h } }", [(10, 28, 1730)], "limit"),
        ("pipe P { limit { rate = 20 m3/h..30 m3/h; during = 5 h..10.4 h } }", [(10, 28, 1730)], "limit"),
        ("pipe P { max_batch = 1900 m3; open_batch = 160 m3 }", [(10, 28, 1750)], "max_batch"),
        ("node T { closed = 27.6 h..29 h }", [(10, 28, 1730)], "closed"),
    ],
)
def test_an_operating_rule_that_is_a_little_broken_is_mended(rules, runs, broken):
    given = replay(with_rules(rules), plan(*(run(start, end, volume, volume) for start, end, volume in runs)))
    assert {each.rule for each in given.violations} == {broken}
    mended = polisher_of(given.network).mend(given, reach=2.0)
    assert (mended.violations, mended.costs.pumping) == ((), pytest.approx(1730))


@pytest.mark.parametrize(
    ("rules", "dear_hours"),
    [
        ("pipe P { state = forward; min_run = 6 h; state_for = 2.5 h }", 3.5),
        ("pipe P { state = forward; min_run = 6 h }", 0),
        ("pipe P { state = forward; min_run = 2 h; state_for = 0 h; min_stop = 3 h }", 2),
    ],
)
def test_a_movement_in_dear_hours_shrinks_only_to_its_least(rules, dear_hours):
    given = replay(with_rules(rules), plan(run(0, 7, 400, 400), run(12, 29, 1400, 1400)))
    assert polished(given)[-1].costs.pumping == pytest.approx(1730 + 3 * 20 * dear_hours)


def test_a_limit_that_is_faster_than_the_usual_rate_is_used():
    network = with_rules("pipe P, Q { limit { rate = 20 m3/h..173 m3/h; during = 10 h..30 h } }\nminimize makespan")
    assert polished(replay(network, plan(run(11, 29, 1730, 1730))))[-1].schedule.makespan == pytest.approx(20)


@pytest.mark.parametrize(
    ("term", "most", "during", "price", "cost"),
    [
        (Term("pumped", "P", "a"), 1000, (0, 40), 2.0, 2 * 730),
        (Term("hours", "P"), 10, (0, 40), 7.0, 7 * 7.3),
        (Term("moving", "Q"), 0, (25, 40), 9.0, 9 * 2.3),
        (Term("flow", "P"), 50, (0, 40), 0.5, 0.5 * (1730 - 50 * 30)),
        (Term("level", "T", "a"), 730, (0, 30), 0.1, 0.0),
    ],
)
def test_a_priced_constraint_is_exceeded_only_as_far_as_that_pays(term, most, during, price, cost):
    network = constrained(with_rules(""), [replace(at_most("cap", [term], most, [Window(*during)]), price=price)])
    best = polished(replay(network, plan(run(10, 29, 1800, 1800))))[-1]
    assert best.valid
    assert (best.costs.pumping, best.costs.constraints) == pytest.approx((1730, cost), abs=0.1)


def test_a_tariff_on_one_product_moves_only_that_product():
    network = loads("""
        horizon { length = 20 h; runs = auto }
        product a, b
        node S { tank a, b { mode = send; stock = 9000 m3 } }
        node T { tank a, b { mode = receive; final_min = 500 m3 } }
        pipe P: S -> T { fill = 500 m3 of a; rate = 20 m3/h..100 m3/h; min_batch[a] = 430 m3 }
        pipe P { tariff { pumping = 1 USD/m3; pumping[b] = 7 USD/m3; during = 0..12 h } }
        pipe P { tariff { pumping[a] = 2 USD/m3; during = 12 h..20 h } }
    """)
    parcels = ((7, 13, Parcel("b", 500)), (13, 19, Parcel("a", 500)))
    given = Schedule(tuple(Step(start, end, (Pump("P", "forward", (each,)),)) for start, end, each in parcels))
    best = polished(replay(network, given))[-1]
    # The pipe needs 10 h, so two of them lie before 12 h, and `a` enters after that.
    assert best.costs.pumping == pytest.approx(7 * 200 + 2 * 500)
