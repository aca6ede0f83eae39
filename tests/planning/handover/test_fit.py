"""A model that is compiled around a plan has that plan among its solutions, and still only valid schedules."""

import numpy as np
import pytest

import pnetc
from pnetc.network.model import Parcel
from pnetc.network.time.window import Window
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.planted import planted
from support.random_periods import small
from support.random_runs import random_plan
from support.random_schedules import random_schedules
from support.run_models import plan_with_rules
from support.shared import ROOT, seeds


def holding(plan, **options):
    """The model, once its start has been checked."""
    network = plan.network
    assert plan.valid, plan.violations
    model = pnetc.compile(network, start=Result(network, "feasible", plan), **options)
    problem, values = model.problem, model.start
    activities = problem.activities(values)
    assert np.all((problem.row_lower - 1e-7 <= activities) & (activities <= problem.row_upper + 1e-7))
    assert np.all((problem.lower <= values) & (values <= problem.upper))
    assert np.all(values[problem.integer] % 1 == 0)
    held = replay(network, model.decode(values))
    assert held.valid
    dearest = plan.costs.total * (1 + 1e-6) + 1e-6
    assert model.objectives["cost"].value(values) <= dearest
    assert held.costs.total <= dearest or model.approximations
    return model


def best_of(model):
    outcome = solve(model.problem, SolverOptions(gap=0.0))
    best = replay(model.network, model.decode(outcome.values))
    assert best.valid, best.violations
    assert best.costs.total == pytest.approx(outcome.objective, rel=1e-5, abs=1e-3)
    return best


def step(start, end, lifts=(), **pumps):
    parcels = {pipe: tuple(Parcel(*each) for each in entering) for pipe, entering in pumps.items()}
    return Step(start, end, tuple(Pump(pipe, "forward", each) for pipe, each in parcels.items()), tuple(lifts))


# Each plan is one that the file leaves out without it.
CROSSES_AN_EDGE = (
    """
    horizon { length = 10 h; runs = 1 }
    product a
    node R { tank a { stock = 5000 m3 } }
    node D { tank a; demand a { volume = 1370 m3 } }
    pipe P: R -> D {
      fill = 900 m3 of a; rate = 100 m3/h..300 m3/h; tariff { during = 0 h..3.3 h; pumping = 2 USD/m3 }
    }
    """,
    [step(0, 10, [Lift("D", "a", 1370)], P=[("a", 1370)])],
)
SPLITS_A_STREAM = (
    """
    horizon { length = 10 h; runs = 1 }
    product a, b
    node R { tank b { stock = 5000 m3 } }
    node J
    node D { tank a; demand a { volume = 370 m3 } }
    node E { tank a; demand a { volume = 630 m3 } }
    pipe P: R -> J { fill = 450 m3 of b, 450 m3 of a; rate = 10 m3/h..300 m3/h; pumping = 1 USD/m3 }
    pipe Q: J -> D { fill = 800 m3 of a; rate = 10 m3/h..300 m3/h }
    pipe S: J -> E { fill = 800 m3 of a; rate = 10 m3/h..300 m3/h }
    """,
    [
        step(
            0,
            10,
            [Lift("D", "a", 370), Lift("E", "a", 630)],
            P=[("b", 1000)],
            Q=[("a", 166.5), ("b", 203.5)],
            S=[("a", 283.5), ("b", 346.5)],
        )
    ],
)
SETTLES_JUST_IN_TIME = (
    """
    horizon { length = 16 h; runs = 1 }
    product a
    node R { tank a { stock = 5000 m3 } }
    node D { tank a { settling = 3.1 h }; demand a { volume = 1290 m3; during = 3.1 h..16 h; max_rate = 100 m3/h } }
    pipe P: R -> D { fill = 900 m3 of a; rate = 100 m3/h; pumping = 1 USD/m3 }
    """,
    [
        step(0, 12.9, [Lift("D", "a", 980, Window(3.1, 12.9))], P=[("a", 1290)]),
        step(12.9, 16, [Lift("D", "a", 310)]),
    ],
)
JOINS_TWO_BATCHES = (
    """
    horizon { length = 10 h; runs = 1 }
    product a, b, c
    interface a <-> b { cost = 70 USD }
    node R { tank a { stock = 10 m3 } }
    node S { tank c { stock = 5000 m3 } }
    node J
    node D { tank a; demand a { volume = 730 m3 } }
    pipe P: R -> J { fill = 800 m3 of c; rate = 10 m3/h..300 m3/h }
    pipe Side: S -> J { fill = 500 m3 of a, 400 m3 of b; rate = 10 m3/h..300 m3/h; pumping = 1 USD/m3 }
    pipe Q: J -> D { fill = 800 m3 of a; rate = 10 m3/h..300 m3/h }
    line L { pipes = P, Q }
    """,
    [step(0, 10, [Lift("D", "a", 730)], Side=[("c", 730)], Q=[("b", 400), ("a", 330)])],
)
LEFT_OUT = {
    "edge": CROSSES_AN_EDGE,
    "split": SPLITS_A_STREAM,
    "settling": SETTLES_JUST_IN_TIME,
    "joins": JOINS_TWO_BATCHES,
}


@pytest.mark.parametrize("case", LEFT_OUT)
def test_the_model_gains_what_the_plan_needs_and_its_optimum_is_a_schedule(case):
    text, steps = LEFT_OUT[case]
    plan = replay(pnetc.loads(text), Schedule(tuple(steps)))
    assert best_of(holding(plan)).costs.total <= plan.costs.total + 1e-3
    usual = solve(pnetc.compile(plan.network).problem, SolverOptions(gap=0.0))
    assert usual.stop == "infeasible" or usual.objective > plan.costs.total + 1


def test_the_slots_and_the_least_flow_follow_the_plan():
    network = pnetc.loads("""
        horizon { length = 30 h; runs = auto; batches = 1 }
        product a, b
        node R { tank a, b { stock = 5000 m3 } }
        node D { tank a, b }
        pipe P: R -> D { fill = 10_000 m3 of a; rate = 0 m3/h..300 m3/h; min_batch = 0 m3 }
    """)
    volumes = [130, 0.05, 211, 97, 18]
    steps = (step(at, at + 1, P=[("ba"[at % 2], volume)]) for at, volume in enumerate(volumes))
    model = holding(replay(network, Schedule(tuple(steps))))
    assert (model.spec.runs, dict(model.options.widths)) == (5, {("P", 0): 5})
    assert model.options.trickle * model.builder.unit == pytest.approx(0.045)


def test_a_plan_that_is_exact_only_for_the_replay_moves_by_that_much():
    text, _ = CROSSES_AN_EDGE
    plan = replay(pnetc.loads(text), Schedule((step(0, 10, [Lift("D", "a", 1370)], P=[("a", 1369.9996)]),)))
    model = holding(plan)
    assert model.decode(model.start).steps[0].pumps[0].volume == pytest.approx(1370, abs=1e-5)


def test_a_valid_plan_that_no_model_holds_is_refused_with_the_reason():
    network = pnetc.loads("""
        horizon { length = 10 h; runs = 1 }
        product a, b
        node R { tank a { stock = 5000 m3 } }
        node J { tank b { stock = 5000 m3 } }
        node D { tank a }
        pipe P: R -> J { fill = 800 m3 of a; rate = 10 m3/h..300 m3/h }
        pipe Q: J -> D { fill = 800 m3 of a; rate = 10 m3/h..300 m3/h }
        line L { pipes = P, Q; fill_paid = true }
    """)
    plan = replay(network, Schedule((step(0, 2, Q=[("b", 310)]),)))
    with pytest.raises(pnetc.InputError, match="into the middle of one that L holds"):
        holding(plan)


def test_a_row_that_a_valid_plan_breaks_is_named():
    """The plan lifts from 7.2 h, as the product settles. A steady lift in the model would start too early."""
    demand = "1290 m3; during = 3.1 h..16 h; max_rate = 100 m3/h"
    network = pnetc.loads(
        SETTLES_JUST_IN_TIME[0].replace(demand, "50 m3; during = 0 h..7.7 h").replace("= 1 }", "= 2 }")
    )
    plan = Schedule((step(4.1, 12.9, [Lift("D", "a", 50, Window(7.2, 7.7))], P=[("a", 880)]),))
    with pytest.raises(pnetc.InputError, match="cannot hold it: it breaks the row `settling_on_time.D.a"):
        holding(replay(network, plan))


@pytest.mark.parametrize("seed", seeds(6))
def test_a_random_plan_is_held_and_its_frozen_pumping_is_kept(seed):
    plan = random_plan(seed, runs=3, rarity=1.5)
    until = 0.43 * plan.schedule.makespan
    model = holding(plan, freeze=until)
    best = replay(plan.network, model.decode(solve(model.problem, SolverOptions(), start=model.start).values))
    assert best.valid
    assert keeps_pumping(plan.network, best.schedule, plan.schedule, until)


@pytest.mark.parametrize("seed", seeds(4))
def test_a_plan_under_rules_and_constraints_is_held(seed):
    holding(plan_with_rules(seed))


@pytest.mark.parametrize("seed", seeds(4))
def test_a_planted_plan_is_held(seed):
    holding(planted(seed + 8, days=3, rules=seed % 2 == 1).replay)


@pytest.mark.parametrize("seed", seeds(4))
def test_a_plan_in_periods_is_held(seed):
    text = small(seed, strict=False)
    first, *_ = random_schedules(text, count=1, seed=seed)
    holding(replay(pnetc.loads(text), first), freeze=3.0 * (seed % 2))


LARGE = [
    *(f"examples/mostafaei-{number}.pnet" for number in (2, 3, 4)),
    "examples/taherkhani.pnet",
    *(
        pytest.param(f"{name}.pnet", marks=pytest.mark.slow)
        for name in (
            "examples/taherkhani-uncertain",
            "benchmarks/networks/month-line",
            "benchmarks/networks/month-tree",
        )
    ),
]


@pytest.mark.parametrize("path", LARGE)
def test_the_plans_of_the_large_cases_are_held(path):
    network = pnetc.load(ROOT / path)
    holding(pnetc.verify(network, ROOT / f"benchmarks/networks/plans/{(ROOT / path).stem}.json").replay)
