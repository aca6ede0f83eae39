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
from pnetc.planning.search import Search, SearchOptions
from pnetc.planning.two_level.models import RunModels
from pnetc.planning.two_level.whole_model import bound_by_listing
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.cramped import cramped
from support.random_runs import random_plan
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
