"""What `solve` says about random networks with runs, against the plain model and against made-up schedules."""

from itertools import count

import pytest

import pnetc
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.runs.build import compile_runs
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import full_widths
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.spec import RELAXED, ModelSpec
from pnetc.network.loader import loads
from pnetc.planning.search import Search, SearchOptions
from pnetc.planning.two_level.aggregate import solve_aggregate
from pnetc.planning.two_level.method import TwoLevelMethod
from pnetc.planning.two_level.models import RunModels
from pnetc.planning.two_level.whole_model import bound_by_listing
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.cramped import cramped
from support.random_runs import random_plan
from support.run_models import plan_with_rules
from support.shared import seeds

PATIENT = {"threads": 1, "time_limit": 120}


def solved_plainly(network):
    compiled = compile_runs(network, BuildOptions())
    replayed = replay(network, compiled.decode(solve(compiled.problem, SolverOptions(gap=0.0)).values))
    assert replayed.valid
    return replayed


def assert_honest(result, plan):
    known = plan.value(result.network.objectives[0])
    assert result.status in ("optimal", "feasible")
    assert replay(result.network, result.schedule).valid
    assert -1e-3 <= result.bound <= known * (1 + 1e-6) + 1e-3
    assert result.status == "feasible" or result.objective <= known * (1 + 1.1e-4) + 1e-3


@pytest.mark.parametrize("seed", seeds(4))
def test_the_optimum_is_no_worse_than_that_of_the_plain_model(seed):
    network = random_plan(seed, runs=2, rarity=1.5).network
    result, rival = pnetc.solve(network, **PATIENT), solved_plainly(network)
    assert_honest(result, rival)
    assert result.objective <= rival.value(network.objectives[0]) * (1 + 1.1e-4) + 1e-3


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("strategy", ["auto", "direct"])
@pytest.mark.parametrize("spare_runs", [None, 0, 2])
def test_no_verdict_contradicts_the_plan_that_a_cramped_network_was_drawn_around(seed, strategy, spare_runs):
    plan = cramped(f"{seed} {strategy} {spare_runs}", bursts=1 + seed % 2, spare_runs=spare_runs)
    assert plan.valid
    assert_honest(pnetc.solve(plan.network, strategy=strategy, **PATIENT), plan)


@pytest.mark.parametrize("seed", [10 + each for each in seeds(2)])  # the first few take long to prove
def test_no_verdict_contradicts_a_plan_that_keeps_the_users_rules(seed):
    plan = plan_with_rules(seed, runs=2)
    assert_honest(pnetc.solve(plan.network, strategy=["auto", "direct"][seed % 2], **PATIENT), plan)


def test_the_two_level_method_alone_keeps_the_users_rules():
    """To start at once is a dead end, since the closure comes before `min_run` is over."""
    network = loads("""
        horizon { length = 60 h; runs = auto; run_cost = 3 USD }
        product a, b
        interface a <-> b { cost = 50 USD }
        node S { tank a, b { mode = send; stock = 500 m3; sending = 1 USD/m3 } }
        node T { tank a, b { mode = receive }; demand a { volume = 53 m3 }; demand b { volume = 17 m3 } }
        node T { closed = 4 h..9 h }
        pipe P: S -> T {
          fill = 21 m3 of a; rate = 2 m3/h..10 m3/h; rate[b] = 3 m3/h..12 m3/h
          min_run = 7 h; min_stop = 2 h; max_batch[a] = 26 m3; interface a -> b { cost = 4 USD }
        }
        constraint slow: flow(P) <= 3 m3/h { price = 0.5 USD/(m3/h)/h }
        constraint early: received(T, a) >= 11 m3 { during = 0 h..20 h }
    """)
    search = Search(network, SearchOptions())
    models = RunModels(search)
    with search.stage():
        TwoLevelMethod(models, solve_aggregate(models)).attempt()
    assert search.best.valid
    assert search.goal_bound <= search.best.costs.total + 1e-6


@pytest.mark.parametrize("seed", seeds(3))
def test_a_re_plan_keeps_what_is_frozen_and_is_no_worse(seed):
    old = random_plan(seed, runs=3, rarity=3)
    network, until = old.network, 1 + old.schedule.makespan * 0.7
    result = pnetc.solve(network, start=Result(network, "feasible", old), freeze=until, **PATIENT)
    assert_honest(result, old)
    assert result.objective <= old.value(network.objectives[0]) + 1e-6
    assert keeps_pumping(network, result.schedule, old.schedule, until)


@pytest.mark.parametrize("seed", seeds(3))
def test_listing_the_orders_of_batches_gives_the_optimum(seed):
    plans = (random_plan(drawn, runs=2, rarity=3) for drawn in count(seed, 7))
    plan = next(each for each in plans if 0 < sum(full_widths(Capacity(each.network).exact, 2).values()) <= 3)
    network, capacity = plan.network, Capacity(plan.network)
    search, shape = (
        Search(network, SearchOptions()),
        ModelSpec(2, lay_out(capacity, full_widths(capacity.exact, 2)), variant=RELAXED),
    )
    search.offer(plan.schedule)
    bound = bound_by_listing(RunModels(search), shape, 120.0)
    assert bound == pytest.approx(solved_plainly(network).value(network.objectives[0]), rel=1e-3, abs=0.01)
