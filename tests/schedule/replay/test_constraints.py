"""The measures, on schedules whose values are worked out by hand, and the constraints on them."""

from dataclasses import replace
from math import inf

import pytest
from pytest import approx

from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.loader import loads
from pnetc.network.measures import MEASURES
from pnetc.network.model import ConstraintStatement, Range
from pnetc.network.time.window import Window
from pnetc.network.units import MONEY, TIME
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from support.constraints import constrained, constraints_around, stated, statements_around
from support.random_periods import small
from support.random_runs import random_plan
from support.random_schedules import random_schedules
from support.schedules import PERIODS, RUNS, broken, into_p, lift, pump, step

EXTRA = "interface a <-> b { volume = 7 m3 }\nnode M { demand a { volume = 90 m3; shortage = 1 USD/m3 } }\n"
# M receives a until 20 h, b from 30 h to 40 h, and a again from 40 h to 50 h.
STEPS = [*into_p("ba.ab"), step(50, 60, lift("M", "a", 60))]

# The term, the window, and its least and greatest value there with periods and with runs.
VALUES = [
    (Term("level", "M", "a"), (5, 15), (100, 200), (50, 150)),
    (Term("level", "M", "a"), (50, 60), (240, 240), (240, 300)),
    (Term("flow", "P"), (0, 20), (10, 10), (10, 10)),
    (Term("flow", "P"), (15, 21), (0, 10), (0, 10)),
    (Term("moving", "P"), (20, 30), (0, 0), (0, 0)),
    (Term("moving", "P"), (45, 60), (0, 1), (0, 1)),
    (Term("receiving", "M", "b"), (31, 40), (1, 1), (1, 1)),
    (Term("sending", "R", "a"), (0, 11), (0, 1), (0, 1)),
    (Term("pumped", "P", "b"), (4, 45), 110, 110),
    (Term("received", "M", "a"), (15, 60), 150, 150),
    (Term("sent", "R", "a"), (0, 60), 200, 200),
    (Term("lifted", "M", "a"), (0, 55), 30, 30),
    (Term("hours", "P"), (3, 33), 20, 20),
    (Term("transmix", "P"), (0, 40), 14, 14),
    (Term("starts", "P"), (0, 30), 1, 1),
    (Term("starts", "P"), (30, 31), 1, 1),
    (Term("batches", "P", "a"), (0, 60), 1, 1),
    (Term("batches", "P", "b"), (1, 60), 1, 1),
    (Term("deliveries", "M", "a"), (0, 60), 2, 2),
]


def judged(text, terms, window, least=-inf, most=inf, steps=STEPS, **names):
    allowance = Allowance((Window(*window),), least, most)
    constraint = Constraint(terms=tuple(terms), allowances=(allowance,), **names or {"rule": "constraint", "name": "c"})
    network = loads(text.replace("runs = 4", "runs = 9") + EXTRA)
    return replay(constrained(network, [constraint]), Schedule(tuple(steps)))


def test_every_measure_has_a_case():
    assert {term.measure for term, *_ in VALUES} == set(MEASURES)


@pytest.mark.parametrize("model", [0, 1], ids=["periods", "runs"])
@pytest.mark.parametrize("case", VALUES, ids=lambda case: case[0].measure)
def test_a_measure_has_its_value(case, model):
    term, window, *values = case
    text, value = (PERIODS, RUNS)[model], values[model]
    least, most = value if isinstance(value, tuple) else (value, value)
    assert judged(text, [term], window, least, most).valid
    for limits in ({"least": least + 0.5}, {"most": most - 0.5}):
        violations = judged(text, [term], window, **limits).violations
        assert [(each.rule, each.place, each.amount) for each in violations] == [("constraint", "c", approx(0.5))]


def test_a_total_is_broken_from_when_it_passes_its_limit():
    terms = [Term("pumped", "P", "a"), Term("pumped", "P", "b")]
    replayed = judged(RUNS, terms, (0, 60), most=250, rule="throughput")
    assert broken(replayed) == [("throughput", "P", 35, 150)]
    assert replayed.violations[0].message == "P is 150 m3 over its throughput from 0 h to 60 h"


def test_a_negative_weight_makes_up_for_an_excess():
    terms = [Term("pumped", "P", "b"), Term("pumped", "P", "a", -1.0)]
    assert judged(RUNS, terms, (0, 60), 0, 0).valid
    assert broken(judged(RUNS, terms, (0, 15), 0, 0)) == [("constraint", "c", 0, 50)]


def test_an_overlap_within_the_tolerance_is_forgiven():
    steps = [step(0, 10, pump("P", "a")), step(10, 20, pump("Q", "a"))]
    assert judged(RUNS, [Term("moving", "P")], (10 - 1e-6, 60), most=0, steps=steps).valid
    assert not judged(RUNS, [Term("moving", "P")], (9.99, 60), most=0, steps=steps).valid


@pytest.mark.parametrize("seed", range(16))
def test_a_schedule_keeps_the_constraints_drawn_around_it_and_no_stricter_ones(seed):
    if seed % 2:
        plan = random_plan(seed, 3, 2.0)
        network, schedule = plan.network, plan.schedule
    else:
        network, schedule = loads(text := small(seed, strict=False)), random_schedules(text, count=1)[0]
    constraints = constraints_around(network, schedule, seed, count=20)
    assert replay(constrained(network, constraints), schedule).valid
    stricter = [
        replace(each, allowances=tuple(replace(a, least=a.least + 0.1, most=a.most - 0.1) for a in each.allowances))
        for each in constraints
    ]
    violations = replay(constrained(network, stricter), schedule).violations
    assert {each.place for each in violations} == {each.name for each in constraints}


def statement(term, least=-inf, most=inf, during=((0, 60),), **settings):
    windows, dimension = tuple(Window(*each) for each in during), MEASURES[term.measure].dimension
    return ConstraintStatement(
        "c", (term,), Range(least, most), settings.pop("dimension", dimension), windows, **settings
    )


def judged_by(text, *statements):
    return replay(stated(loads(text.replace("runs = 4", "runs = 9") + EXTRA), statements), Schedule(tuple(STEPS)))


@pytest.mark.parametrize(
    ("limit", "with_periods", "with_runs"),
    [
        (statement(Term("pumped", "P", "a"), most=50, each=25.0), 50 + 50, 100),
        (statement(Term("starts", "P"), 5, 5), 3, 3),
        (statement(Term("moving", "P"), most=0, during=[(3, 5), (7, 33)]), 18, 18),
        (statement(Term("flow", "P"), least=4, during=[(15, 27)]), 28, 28),
        (statement(Term("level", "M", "a"), most=150, during=[(5, 23)]), 50 * 13, 125 + 150),
        (statement(Term("level", "M", "a"), 50, 50, during=[(0, 10)]), 500, 250),
    ],
)
def test_a_priced_constraint_costs_its_excess_and_is_no_violation(limit, with_periods, with_runs):
    for text, excess in ((PERIODS, with_periods), (RUNS, with_runs)):
        replayed = judged_by(text, replace(limit, price=3.0))
        assert replayed.valid
        assert replayed.costs.constraints == approx(3 * excess)
        assert replayed.costs.total == approx(judged_by(text).costs.total + 3 * excess)


def test_each_constraint_of_a_loop_is_reported_with_its_label_and_in_the_unit_of_its_sum():
    flow = statement(Term("flow", "P", weight=2.0), most=15, during=[(0, 20)], dimension=MONEY.per(TIME))
    replayed = judged_by(RUNS, *(replace(flow, loop=(("n", value),)) for value in ("{x}", "y")))
    assert [(each.place, each.amount, each.unit) for each in replayed.violations] == 2 * [("c", approx(5), "USD/h")]
    assert replayed.violations[0].message == "the constraint c (n = {x}) is 5 USD/h over its limit from 0 h to 20 h"


@pytest.mark.parametrize("seed", range(8))
def test_statements_drawn_around_a_schedule_are_kept_or_paid_for_and_more_tolerance_costs_no_more(seed):
    if seed % 2:
        plan = random_plan(seed, 3, 2.0)
        network, schedule = plan.network, plan.schedule
    else:
        network, schedule = loads(text := small(seed, strict=False)), random_schedules(text, count=1)[0]
    network = stated(network, statements_around(network, schedule, seed, count=20))
    strict, lenient = replay(network, schedule), replay(network, schedule, tolerance=1e3 * network.tolerance)
    assert strict.valid
    assert lenient.valid
    assert 0 < lenient.costs.constraints <= strict.costs.constraints
