"""The first periods of a network, which must never ask for more than the whole does."""

import pytest

import pnetc
from pnetc.compiler.compiled import BuildOptions, Frozen
from pnetc.network.loader import load, loads
from pnetc.network.patches import patched
from pnetc.planning.explain.feasibility import FeasibilityChecker
from pnetc.planning.explain.first_periods import first_periods
from pnetc.planning.explain.requirements import requirements, waivers
from pnetc.planning.search import SearchOptions
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from support.constraints import constrained, constraints_around
from support.random_orders import period_replays
from support.shared import ROOT


@pytest.mark.parametrize("seed", range(24))
def test_the_start_of_a_valid_schedule_is_valid_for_the_first_periods(seed):
    for whole in period_replays(seed)[:2]:
        tight = constrained(whole.network, constraints_around(whole.network, whole.schedule, seed, count=8))
        for periods in range(1, whole.network.horizon.periods):
            network = first_periods(tight, periods)
            steps = tuple(step for step in whole.schedule.steps if step.end <= network.horizon.length + 1e-9)
            assert replay(network, Schedule(steps)).violations == ()


def test_a_month_that_a_freeze_rules_out_is_refuted_by_its_first_periods():
    network, frozen = load(ROOT / "examples" / "month-periods" / "month.pnet"), Frozen(Schedule(), 48.0)
    options = SearchOptions(build=BuildOptions(frozen=frozen))
    checker = FeasibilityChecker(network, options, 120)
    assert checker.fails_early()
    everything = requirements(network, frozen)
    assert checker.refuted(waivers(each for each in everything if each.setting not in ("freeze", "batch")))
    assert not checker.refuted(waivers(each for each in everything if each.setting != "freeze"))


UNDER_WAY = """
    horizon { length = 6 h; periods = 6 }
    product diesel
    node Plant { tank diesel { stock = 9000 m3 } }
    node Depot { tank diesel; demand diesel { volume = 2000 m3; during = 0 h..3 h } }
    pipe Main: Plant -> Depot { fill = 2000 m3 of diesel; rate = 1000 m3/h; open_kind = committed }
"""
PROMISED = UNDER_WAY + "pipe Main { batch D1 { product = diesel; volume = 2000 m3 } }"


def test_a_committed_batch_that_is_under_way_may_go_on_in_the_first_periods():
    assert pnetc.solve(first_periods(loads(PROMISED), 3), strategy="direct").status == "optimal"


@pytest.mark.parametrize(("text", "setting"), [(UNDER_WAY, "open_kind"), (PROMISED, "batch")])
def test_a_waiver_lets_the_product_that_is_under_way_go_on(text, setting):
    network = loads(text)
    (statement,) = (each for each in requirements(network) if each.setting == setting)
    assert pnetc.solve(patched(network, statement.waiver), strategy="direct").status == "optimal"
