"""What the searches make of batches with allotments."""

from dataclasses import replace

import pytest

import pnetc
from pnetc.network.loader import loads
from pnetc.planning.search import Search, SearchOptions
from pnetc.planning.two_level.aggregate import solve_aggregate
from pnetc.planning.two_level.method import TwoLevelMethod
from pnetc.planning.two_level.models import RunModels
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result
from support.random_allotments import plan_with_allotments
from support.shared import seeds

TWO_SHIPPERS = """
horizon { length = 4 d; runs = 6; run_cost = 50 USD }
product regular, ulsd
node Refinery { tank regular, ulsd { mode = send; stock = 300 kbbl } }
node Alden, Ellis { tank ulsd { mode = receive } }
pipe T1: Refinery -> Alden { fill = 37_412 bbl of ulsd; rate = 1800 bbl/h..4200 bbl/h; pumping = 0.05 USD/bbl }
pipe T2: Alden -> Ellis { fill = 23_718 bbl of ulsd; rate = 1000 bbl/h..2600 bbl/h; pumping = 0.05 USD/bbl }
nomination Apex { product = regular; volume = 25_000 bbl; destination = Ellis; segregated = true }
nomination Bluestem { product = regular; volume = 25_000 bbl; destination = Alden; segregated = true }
"""
# Both pipes are pushed out, and each batch behind them. Each node takes two products, one after the other.
LEAST_COST = 0.05 * (37_412 + 2 * 23_718 + 3 * 25_000) + 4 * 50


def destinations(replayed):
    return {(each.batch, each.node) for each in replayed.deliveries if each.product == "regular"}


@pytest.mark.slow
def test_two_shippers_of_one_grade_are_served_and_that_is_proven():
    result = pnetc.solve(loads(TWO_SHIPPERS), threads=1, time_limit=120)
    assert (result.status, result.objective) == ("optimal", pytest.approx(LEAST_COST))
    assert destinations(result.replay) == {("Apex", "Ellis"), ("Bluestem", "Alden")}


def test_the_two_level_method_alone_serves_them():
    search = Search(loads(TWO_SHIPPERS.replace("runs = 6", "runs = auto")), SearchOptions())
    models = RunModels(search)
    with search.stage():
        TwoLevelMethod(models, solve_aggregate(models)).attempt()
    assert search.bound <= LEAST_COST <= search.best.costs.total + 1e-3
    assert destinations(search.best) == {("Apex", "Ellis"), ("Bluestem", "Alden")}


@pytest.mark.parametrize("seed", seeds(1))
def test_no_verdict_contradicts_a_plan_whose_first_run_is_frozen(seed):
    plan = plan_with_allotments(seed, runs=2)
    network, until = replace(plan.network, objectives=("cost",)), plan.schedule.steps[0].end
    start = Result(network, "feasible", replay=replay(network, plan.schedule))
    result = pnetc.solve(network, strategy="direct", start=start, freeze=until, threads=1, time_limit=120)
    assert result.replay.valid
    assert keeps_pumping(network, result.schedule, plan.schedule, until)
    assert result.bound <= result.objective + 1e-3 <= plan.costs.total + 2e-3
