"""The rows of a month's settings against the replay: exact where they are linear, and on the safe side elsewhere."""

import os
from math import inf

import numpy as np
import pytest
from pytest import approx

import pnetc
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.runs.build import CompiledRuns, compile_runs
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import approximations, full_widths, line_restrictions
from pnetc.compiler.runs.prepare.observed import observe
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.spec import DETAILED, RELAXED, RELAXED_LOOSE, WITH_GAPS, ModelSpec
from pnetc.network.loader import loads
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.random_runs import MONTH, random_network, random_schedule

SEEDS = range(int(os.environ.get("PNETC_SEEDS", 2)))
EXACT = SolverOptions(gap=0.0, time_limit=60)
LINEAR = ("cycle", "final", "min_delivery", "delivery_cost")
SPUR = """
horizon { length = 40 h; runs = 4 }
product a, b, c
node S { tank a, b, c { mode = send; stock = 500 m3; sending = 1 USD/m3 } }
node T { tank a, b, c { mode = receive } }
pipe P: S -> T { fill = 20 m3 of a; rate = 1 m3/h..10 m3/h; min_batch = 20 m3 }
"""


def model_of(network, runs=None, variant=DETAILED):
    capacity, runs = Capacity(network), runs or network.horizon.runs
    layout = lay_out(capacity, full_widths(capacity, runs))
    return CompiledRuns(capacity, BuildOptions(), ModelSpec(1 if variant is RELAXED_LOOSE else runs, layout, variant))


def least(problem):
    outcome = solve(problem, EXACT)
    assert outcome.stop in ("optimal", "infeasible")
    return inf if outcome.values is None else outcome.objective


def solved(network):
    """The compiled file's optimum, and the replay of its schedule."""
    compiled = compile_runs(network, BuildOptions())
    outcome = solve(compiled.model.problem(), EXACT)
    if outcome.values is None:
        return inf, None
    return outcome.objective, replay(network, compiled.decode(outcome.values))


# What is added to SPUR, and the least cost.
BY_HAND = {
    "the cycle puts b before c": ("pipe P { cycle = a, b, c }\nnode T { demand c { volume = 10 m3 } }", 20 + 20 + 10),
    "either place of the fill's product": (
        "pipe P { cycle = a, b, a, c }\nnode T { demand c { volume = 10 m3 } }",
        20 + 10,
    ),
    "a given place": (
        "pipe P { cycle = a, b, a, c; cycle_place = 1 }\nnode T { demand c { volume = 10 m3 } }",
        20 + 20 + 20 + 10,
    ),
    "a delivery is charged once over two runs": (
        "node T { delivery_cost = 100 USD; receive_volume = 0..30 m3; demand a { volume = 50 m3 } }",
        50 + 100,
    ),
    "a pause makes two deliveries": (
        "pipe P { closed = 3 h..38 h }\nnode T { delivery_cost = 100 USD; demand a { volume = 50 m3 } }",
        50 + 200,
    ),
    "min_delivery": (
        "pipe P { closed = 0..1 h, 39 h..40 h }\nnode T { min_delivery = 35 m3; demand a { volume = 10 m3 } }",
        35,
    ),
    "a delivery from time 0 may be smaller": (
        "pipe P { closed = 39 h..40 h }\nnode T { min_delivery = 35 m3; demand a { volume = 10 m3 } }",
        10,
    ),
    "so may one that ends with the horizon": ("node T { min_delivery = 20 m3; demand b { volume = 10 m3 } }", 30),
    "final_cover": ("node T { tank a { final_cover = 20 h }; demand a { volume = 30 m3 } }", 30 + 15),
    "holding a stock that is drawn steadily": (
        "node T { tank b { stock = 40 m3; holding = 1 USD/m3/h }; demand b { rate = 1 m3/h } }",
        40 * 40 / 2,
    ),
    "holding what comes as late as it can": (
        "node T { tank a { final_min = 50 m3; holding = 1 USD/m3/h } }",
        50 + 50 * 5 / 2,
    ),
    "safety stock that a steady draw uses up": (
        "node T { tank b { stock = 40 m3; safety = 20 m3; below_safety = 0.01 USD/m3/h }; demand b { rate = 1 m3/h } }",
        0.01 * 20 * 20 / 2,
    ),
}


@pytest.mark.parametrize(("extra", "cost"), BY_HAND.values(), ids=BY_HAND)
def test_optima_worked_by_hand(extra, cost):
    network = loads(SPUR + extra)
    objective, replayed = solved(network)
    assert (replayed.violations, objective, replayed.costs.total) == ((), approx(cost), approx(cost))
    assert least(model_of(network, variant=RELAXED).model.problem()) == approx(cost)
    assert least(model_of(network, variant=RELAXED_LOOSE).model.problem()) <= cost + 1e-6


def test_safety_stock_is_worth_a_delivery_that_no_demand_needs():
    objective, replayed = solved(loads(SPUR + "node T { tank a { safety = 50 m3; below_safety = 3 USD/m3/h } }"))
    assert objective == approx(50 + 3 * 50 * 5 / 2)
    assert (replayed.violations, replayed.slices[-1].levels["T", "a"]) == ((), approx(50))


def test_an_unused_run_does_not_end_a_delivery():
    extra, _ = BY_HAND["a delivery is charged once over two runs"]
    network = loads(f"{SPUR}{extra}\nnode T {{ min_delivery = 50 m3 }}\npipe P {{ closed = 0..1 h, 39 h..40 h }}")
    compiled = model_of(network, variant=WITH_GAPS)
    fixed = np.full(compiled.model.column_count, np.nan)
    fixed[compiled.builder.exists.column] = 1, 1, 0, 1
    assert least(compiled.model.problem().fixing(fixed)) == approx(150)


def settling(volume):
    demand = f"demand a {{ volume = {volume} m3; during = 0..20 h }}"
    return loads(SPUR + f"node T {{ tank a {{ settling = 10 h }}; {demand} }}")


def test_settling_is_stricter_in_a_file_and_looser_in_a_proof():
    """At most 100 m3 can arrive by 10 h, and so be lifted by 20 h."""
    assert solved(settling(50))[1].violations == ()
    assert solved(settling(100)) == (inf, None)
    assert least(model_of(settling(100), variant=RELAXED).model.problem()) == approx(100)
    assert least(model_of(settling(101), variant=RELAXED).model.problem()) == inf


def test_what_only_the_stricter_rule_forbids_is_not_called_infeasible():
    statuses = [pnetc.solve(settling(volume), strategy="direct", threads=1).status for volume in (50, 100, 101)]
    assert (statuses[0], statuses[1] != "infeasible", statuses[2]) == ("optimal", True, "infeasible")


def test_a_model_says_what_it_only_bounds_or_restricts():
    assert approximations(loads(SPUR + "pipe P { cycle = a, b }\nnode T { min_delivery = 5 m3 }")) == []
    rules = "holding = 1 USD/m3/h; safety = 1 m3; below_safety = 1 USD/m3/h; settling = 2 h"
    compiled = compile_runs(loads(SPUR + f"node T {{ tank a {{ {rules} }} }}"), BuildOptions())
    assert [phrase.split("`")[1] for phrase in compiled.approximations] == ["holding", "below_safety", "settling"]
    assert "`settling`" in compiled.scope


@pytest.mark.parametrize("month", [LINEAR, MONTH], ids=["linear", "all"])
@pytest.mark.parametrize("seed", SEEDS)
def test_solved_schedules_pass_the_replay_and_are_not_overcharged(seed, month):
    network = random_network(seed + 2, runs=2, rarity=2, month=month)
    objective, replayed = solved(network)
    assert (replayed is None) == (objective == inf)
    if replayed:
        uncertain = any(each.uniform_low is not None for tank in network.tanks() for each in tank.demands)
        assert replayed.violations == ()
        assert objective <= replayed.costs.total + 1e-3
        assert month == MONTH or uncertain or objective == approx(replayed.costs.total, abs=1e-3)


def valid_replays(seed):
    """Made up, and solved for the same network without the month's settings."""
    network = random_network(seed, runs=4, rarity=3, month=MONTH)
    plain = solved(random_network(seed, runs=2, rarity=3))[1]
    schedules = [random_schedule(network, seed), *([plain.schedule] if plain else [])]
    replays = (replay(network, schedule) for schedule in schedules)
    return [each for each in replays if each.valid and each.runs and not any(line_restrictions(Capacity(network)))]


def test_the_models_for_proofs_hold_valid_schedules_at_no_more_than_their_cost():
    replays = [each for seed in SEEDS for each in valid_replays(seed)]
    assert len(replays) >= len(SEEDS) / 2
    for replayed in replays:
        network, most = replayed.network, replayed.costs.total + 1e-3
        runs = observe(network, replayed.schedule)
        compiled = model_of(network, len(runs), variant=RELAXED)
        fixed, unit = compiled.encode(replayed.schedule), compiled.builder.unit
        for at, run in enumerate(run for run in runs if run.entered or compiled.builder.may_idle):
            fixed[compiled.builder.length.column[at]] = run.end - run.start
            for name, stream in compiled.streams.items():
                fixed[stream.volume.column[at]] = run.volume(name) / unit
        assert least(compiled.model.problem().fixing(fixed)) <= most, network.source.files

        loose = model_of(network, len(runs), variant=RELAXED_LOOSE)
        totals = np.full(loose.model.column_count, np.nan)
        for name, stream in loose.streams.items():
            totals[stream.volume.column] = sum(run.volume(name) for run in runs) / unit
        assert least(loose.model.problem().fixing(totals)) <= most, network.source.files
