"""The measures, on schedules whose values are worked out by hand, and the constraints on them."""

from dataclasses import replace
from math import inf

import pytest
from pytest import approx

from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.loader import loads
from pnetc.network.measures import MEASURES
from pnetc.network.time.window import Window
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from support.constraints import constrained, constraints_around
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
