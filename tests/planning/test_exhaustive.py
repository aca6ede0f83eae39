"""The planner's optimum against a search of every pumping, on tiny random networks."""

import os
import re
from dataclasses import replace
from functools import cache
from itertools import islice

import pytest

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.network.loader import loads
from pnetc.network.measures import MEASURES
from pnetc.network.printer import print_network
from pnetc.network.time.grid import PeriodGrid
from pnetc.planning.direct import complete
from pnetc.planning.search import Search, SearchOptions
from pnetc.planning.solve import find_schedule
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions
from support.constraints import stated, statements_around
from support.exhaustive import best_replay, replays
from support.lifts import CHORDS
from support.random_periods import small, tiny, with_rules
from support.random_schedules import random_schedules
from support.stricter import STRICTER

SEEDS = range(int(os.environ.get("PNETC_SEEDS", "80")))
RULED_SEEDS = SEEDS[: len(SEEDS) // 5]  # by default, enough for each measure to have one
GAP = 1e-5


def planned(network, strategy, formulation):
    options = SearchOptions(strategy, SolverOptions(gap=GAP, time_limit=60), BuildOptions(formulation))
    return find_schedule(Search(network, options))


def chord_error(network):
    """The most by which the search's own lifts can miss the cheapest under uncertain demand."""
    demands = [demand for tank in network.tanks() for demand in tank.demands if demand.uniform_low is not None]
    return sum(demand.price * (demand.volume - demand.uniform_low) / (8 * CHORDS**2) for demand in demands)


@cache
def searched(seed):
    network = loads(tiny(seed))
    return network, best_replay(network)


def assert_same_optimum(network, best, *ways):
    for strategy, formulation in ways:
        result = planned(network, strategy, formulation)
        assert result.status == ("optimal" if best else "infeasible")
        for objective in network.objectives if best else ():
            error = chord_error(network) + 1e-3 if objective == "cost" else 1e-6
            assert result.replay.value(objective) == pytest.approx(best.value(objective), abs=error, rel=2 * GAP)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_is_that_of_an_exhaustive_search(seed):
    assert_same_optimum(*searched(seed), ("auto", "tight"), ("direct", "classic"))


@cache
def ruled(seed):
    """The text of a tiny network with operating rules and constraints, the first of them on the seed's own measure.

    The constraints are drawn around a schedule. The rules of every fourth network may leave it none.
    """
    plain, measure = tiny(2000 + seed, strict=False), list(MEASURES)[seed % len(MEASURES)]
    schedule = random_schedules(with_rules(plain, seed), count=3, seed=seed, tries=20)[-1]
    network = loads(with_rules(plain, seed, strict=seed % 4 == 3))
    (own,) = statements_around(network, schedule, f"own {seed}", count=1, measures=(measure,))
    return print_network(stated(network, [replace(own, name="own"), *statements_around(network, schedule, seed, 2)]))


@pytest.mark.parametrize("seed", RULED_SEEDS)
def test_the_optimum_is_the_same_with_operating_rules_and_constraints(seed):
    network = loads(ruled(seed))
    assert_same_optimum(network, best_replay(network), ("auto", "tight"), ("direct", "classic"))


def test_every_operating_rule_occurs_in_the_sample():
    sample = "".join(map(ruled, RULED_SEEDS))
    spellings = ["min_run", "min_stop", "state_for", "max_batch =", r"max_batch\[", r"min_batch\[", "open_batch"]
    spellings += [r"tariff [^}]*pumping\[", r"\n  forbid", r"\n  interface", "price =", "each ="]
    assert [spelling for spelling in spellings if not re.search(spelling, sample)] == []
    assert any(node.closed for seed in RULED_SEEDS for node in loads(ruled(seed)).nodes.values())


def binding(rule):
    """Networks in which the rule forbids what was the best schedule and leaves another, each with its new best."""
    for seed in range(20 * len(SEEDS)):
        network, best = searched(seed)
        for stricter in STRICTER[rule](network) if best else ():
            if not replay(stricter, best.schedule).valid and (other := best_replay(stricter)):
                yield stricter, other
                break


@pytest.mark.parametrize("rule", STRICTER)
def test_the_optimum_is_the_same_where_a_rule_binds(rule):
    cases = list(islice(binding(rule), len(SEEDS) // 30))
    assert len(cases) == len(SEEDS) // 30
    for network, best in cases:
        assert_same_optimum(network, best, ("direct", "tight"), ("direct", "classic"))


def test_the_rows_accept_a_pumping_only_if_the_replay_does():
    """For each network and rule, one pumping that breaks that rule alone."""
    rules = set()
    for seed in SEEDS:
        network = searched(seed)[0]
        near_misses = {
            replayed.violations[0].rule: replayed.schedule
            for replayed in islice(replays(network), 25)
            if len({violation.rule for violation in replayed.violations}) == 1
        }
        compiled = compile_network(network)
        for rule, schedule in near_misses.items():
            assert complete(Search(network, SearchOptions()), compiled, schedule) is None, (seed, rule)
        rules |= near_misses.keys()
    assert rules >= {"forbid", "closed", "excludes", "min_batch", "always_moving", "keep_interfaces_moving", "batch"}


SPELLINGS = [
    *("rounding", "minimize cost then makespan", "minimize makespan\n", "minimize makespan then cost"),
    *("forbid", r"interface .*\{ cost", r"interface .*\{ volume"),
    *(r"\n  receive_rate = [1-9]", r"\n  send_rate = [1-9]"),
    *(r"tank .*receive_rate = [1-9]", r"tank .*send_rate = [1-9]"),
    *(r"; min =", "; max =", "final_min", "mode = send", "mode = receive", "holding", "receiving", "sending"),
    *("below_safety", r"limit \{ min", r"limit \{ max", "settling"),
    *(r"supply .*during", r"demand \w+ \{ rate", r"demand \w+ \{ rate.*shortage", r"\{ volume.*shortage"),
    *("max_rate", "uniform", "<->", r"\n  rate = .*\.\.", "pumping =", r"pumping\[", "tariff", "closed", "excludes"),
    *("state = forward", "state = backward", r"start = \d+ USD", r"stop = .* USD/m3", "min_batch"),
    *("always_moving", "keep_interfaces_moving", r"batch .*m3\.\.", r"batch .*during", "sequence", "other_batches"),
]


@pytest.mark.parametrize("generator", [tiny, small])
def test_every_setting_occurs_in_the_sample(generator):
    sample = "".join(map(generator, SEEDS))
    assert [spelling for spelling in SPELLINGS if not re.search(spelling, sample)] == []


def test_every_shape_occurs_in_the_sample():
    seen = set()
    for network in (searched(seed)[0] for seed in SEEDS):
        grid, pipes = PeriodGrid.of(network), list(network.pipes.values())
        demands = [demand for tank in network.tanks() for demand in tank.demands]
        sources = [pipe.source for pipe in pipes]
        features = {
            "line": any(pipe.target in sources for pipe in pipes),
            "branch": len(set(sources)) < len(sources),
            "mesh": len(pipes) >= len(network.nodes),
            "one pack": any(len(grid.cells(pipe)) == 1 for pipe in pipes),
            "packs split": any(a.target == b.source and grid.pack(a) > grid.pack(b) for a in pipes for b in pipes),
            "no tanks": any(not node.tanks for node in network.nodes.values()),
            "cut period": any(grid.touched(demand.during) != grid.inside(demand.during) for demand in demands),
            "optional": any(demand.optional for demand in demands),
        }
        seen |= {feature for feature, present in features.items() if present}
    assert seen == set(features)


def test_random_schedules_differ_and_move_pipes():
    found = [random_schedules(small(seed, strict=False), count=3) for seed in range(8)]
    assert all(found)
    assert sum(map(len, found)) >= 16
    assert all(schedules[0].makespan > 0 for schedules in found)
