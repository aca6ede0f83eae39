"""The aggregate model holds every valid schedule, and sees what a month must pay for."""

from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pytest

from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.relaxations.aggregate.build import AggregateModel
from pnetc.network.loader import loads
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.planted import planted

EXACT = SolverOptions(gap=0.0, threads=1)


def cost_with_the_totals_of(replayed):
    """The aggregate's least cost with a schedule's runs, makespan, volumes and changes of product."""
    network, capacity = replayed.network, Capacity(replayed.network)
    aggregate, products = AggregateModel(capacity, max(1, replayed.runs)), network.products
    problem = aggregate.model.problem().capping(aggregate.objectives["makespan"], replayed.schedule.makespan + 1e-4)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[aggregate.runs.column] = replayed.runs
    for name, pipe in network.pipes.items():
        entered = [each.flows[name][1] for each in replayed.slices if name in each.flows]
        volumes = [sum(each.volume for each in entered if each.product == p) / capacity.unit for p in products]
        steps = np.zeros((len(products),) * 2)
        for ahead, behind in pairwise(p for p, _ in groupby(each.product for each in (pipe.fill[0], *entered))):
            steps[products.index(ahead), products.index(behind)] += 1
        totals = aggregate.pipes[name]
        for variables, values, room in ((totals.entering, np.array(volumes), 1e-4), (totals.walk.steps, steps, 0.0)):
            there = variables.varies
            assert (values[~there] <= room).all()
            lower[variables.column[there]] = np.maximum(0.0, values[there] - room)
            upper[variables.column[there]] = values[there] + room
    return solve(replace(problem, lower=lower, upper=upper), EXACT).objective


@pytest.mark.parametrize("seed", range(12))
def test_it_holds_a_planted_schedule_at_no_more_than_its_cost(seed):
    replayed = planted(seed).replay
    assert cost_with_the_totals_of(replayed) <= replayed.costs.total * (1 + 1e-6)


def bound(text):
    aggregate = AggregateModel(Capacity(loads(text)))
    return solve(aggregate.model.problem(), EXACT).objective


LINE = """
horizon { length = 100 h; runs = auto }
product a, b
node S { tank a, b { mode = send; stock = 5000 m3 } }
node T { tank a, b { mode = receive } }
pipe P: S -> T { fill = 1 m3 of a; rate = 10 m3/h..100 m3/h }
"""
INTERFACES = "interface a <-> b { cost = 100 USD }\n"
SMALL_TANKS = "node T { tank a, b { stock = 22 m3; max = 22 m3 } }\n"


def sales(shortage=""):
    return f"node T {{ demand a {{ rate = 1 m3/h; {shortage} }}; demand b {{ rate = 1 m3/h; {shortage} }} }}\n"


def test_small_tanks_make_products_take_turns():
    # Each must receive by 22 h, and in every 22 h after: the fill's a, then b, a, b and a at the least.
    assert bound(LINE + INTERFACES + sales()) == pytest.approx(100)
    assert bound(LINE + INTERFACES + sales() + SMALL_TANKS) == pytest.approx(400)


def test_cheap_shortage_buys_the_turns_off():
    assert bound(LINE + INTERFACES + sales("shortage = 0.5 USD/m3") + SMALL_TANKS) == pytest.approx(0.5 * 78)


def test_a_refinery_that_would_overflow_makes_products_take_turns():
    refinery = "node S { tank a, b { max = 5022 m3; min = 5000 m3 }; supply a, b { rate = 1 m3/h } }"
    assert bound(LINE + INTERFACES + refinery) == pytest.approx(400)


def test_a_delivery_fills_no_more_than_the_tank_and_its_sales_meanwhile():
    depot = "node T { delivery_cost = 7 USD; tank a { max = 18 m3 }; demand a { rate = 1 m3/h } }"
    assert bound(LINE + depot) == pytest.approx(7 * 5)  # 20 m3 each time: 18, and 2 that are sold in 2 h


@pytest.mark.parametrize(("start", "cost"), [(30, 30), (500, 100)])
def test_a_pipe_that_is_needed_before_and_after_dear_hours_pays_for_them_or_starts_again(start, cost):
    pipe = f"pipe P {{ state = forward; start = {start} USD; tariff {{ pumping = 1 USD/m3; during = 45 h..55 h }} }}\n"
    depot = "node S { supply a { rate = 40 m3/h } }\nnode T { demand a { volume = 9000 m3 } }"
    assert 0.95 * cost <= bound(LINE + pipe + depot) <= cost + 1e-6


def test_a_closure_forces_a_start():
    pipe = "pipe P { state = forward; start = 30 USD; closed = 10 h..20 h }\nnode T { demand a { volume = 2000 m3 } }"
    assert bound(LINE + pipe) == pytest.approx(30)


def test_stock_is_held_somewhere():
    holding = "node S, T { tank a { holding = 0.01 USD/m3/h }; tank b { max = 5000 m3 } }\n"
    assert bound(LINE + holding + "pipe P { closed = 0 h..100 h }") == pytest.approx(0.01 * 5000 * 100)
    both = "node S, T { tank a, b { holding = 0.01 USD/m3/h } }"
    assert 0.95 <= bound(LINE + both) / (0.01 * 10_000 * 100) <= 1


def test_a_tank_pays_for_its_safety_stock_or_for_lacking_it():
    safety = "node T { tank a { safety = 50 m3; max = 40 m3; holding = 0.01 USD/m3/h; below_safety = 0.1 USD/m3/h } }"
    assert bound(LINE + safety) == pytest.approx((0.01 * 40 + 0.1 * 10) * 100)
