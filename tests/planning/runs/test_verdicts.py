"""What `solve` says about random networks with runs, against the plain model and against made-up schedules."""

import re
from math import inf

import pytest

import pnetc
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.runs.build import compile_runs
from pnetc.compiler.runs.capacity import Capacity
from pnetc.compiler.runs.coverage import full_widths, line_restrictions
from pnetc.compiler.runs.shape import Shape
from pnetc.compiler.runs.slots import lay_out
from pnetc.planning.runs.listing import bound_by_listing
from pnetc.planning.runs.workshop import Workshop
from pnetc.planning.search import PlanOptions, Search
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result
from pnetc.solvers.job import SolverOptions
from pnetc.solvers.run import solve
from support.random_runs import random_network, random_schedule

SEEDS = range(3)
QUICK = {"threads": 1, "time_limit": 20}


def rivals(network, seed):
    """Valid schedules that were found without the search."""
    compiled = compile_runs(network, BuildOptions())
    values = solve(compiled.problem, SolverOptions(time_limit=20)).values
    schedules = [random_schedule(network, seed), *([] if values is None else [compiled.decode(values)])]
    return [each for each in (replay(network, schedule) for schedule in schedules) if each.valid]


def assert_honest(result, others):
    best = min((each.value(result.network.objectives[0]) for each in others), default=inf)
    assert not (others and result.status == "infeasible")
    assert result.bound is None or result.bound <= best + 1e-3
    if result.status == "optimal":
        assert result.objective <= best * (1 + 2e-4) + 1e-3
    if result.replay:
        assert replay(result.network, result.schedule).valid


@pytest.mark.parametrize("seed", SEEDS)
def test_no_schedule_beats_a_verdict(seed):
    network = random_network(seed, runs=2, rarity=1.5)
    others = rivals(network, seed)
    result = pnetc.solve(network, **QUICK)
    assert_honest(result, others)
    assert result.replay or not others


@pytest.mark.parametrize("seed", SEEDS)
def test_auto_says_how_many_runs_its_verdict_covers(seed):
    others = rivals(random_network(seed, runs=2, rarity=1.5), seed)
    result = pnetc.solve(random_network(seed, runs="auto", rarity=1.5), threads=2, time_limit=1)
    scope = re.search(r"at most (\d+) run|any number of runs", " ".join(result.notes))
    assert scope or (result.bound is None and result.status in ("feasible", "unknown"))
    assert_honest(result, [each for each in others if not (scope and scope[1]) or each.runs <= int(scope[1])])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_re_plan_keeps_what_is_frozen_and_is_no_worse(seed):
    network = random_network(seed, runs=3, rarity=3)
    old = replay(network, random_schedule(network, seed))
    if not old.valid:
        pytest.skip("this network needs lifts")
    until = 1 + old.schedule.makespan * 0.7
    result = pnetc.solve(network, start=Result(network, "feasible", old), freeze=until, **QUICK)
    assert_honest(result, [old])
    assert result.objective <= old.value(network.objectives[0]) + 1e-6
    assert keeps_pumping(network, result.schedule, old.schedule, until)


@pytest.mark.parametrize("seed", SEEDS)
def test_listing_the_orders_of_batches_misses_no_schedule(seed):
    network = random_network(seed, runs=2, rarity=3)
    search, capacity, others = Search(network, PlanOptions()), Capacity(network), rivals(network, seed)
    shape = Shape(2, lay_out(capacity, full_widths(capacity, 2)), relaxed=True)
    if len(others) < 2 or not shape.layout.groups or any(line_restrictions(capacity)):
        pytest.skip("there is nothing to list")
    search.offer(others[0].schedule)
    bound = bound_by_listing(Workshop(search, capacity), shape, 5.0)
    assert bound <= others[1].value(network.objectives[0]) + 1e-3
