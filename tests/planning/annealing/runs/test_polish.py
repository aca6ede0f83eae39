"""Polishing by LP, on lines worked by hand and on planted plans."""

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


@pytest.mark.parametrize("seed", seeds(6))
def test_planted_plans_get_better_and_keep_what_is_frozen(seed):
    case = planted(seed)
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
