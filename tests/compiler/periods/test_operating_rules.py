"""The rows of the operating rules and of the user's constraints, with periods."""

import os
import subprocess
from itertools import islice
from pathlib import Path

import pytest

import pnetc
from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.formats.names import model_names
from pnetc.network.loader import loads
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.command import EXAMPLES, run
from support.exhaustive import replays
from support.random_periods import small, tiny, with_rules
from support.random_schedules import random_schedules
from support.readers import system_program

SEEDS = range(int(os.environ.get("PNETC_SEEDS", "80")) // 8)
FORMULATIONS = ("tight", "classic")
FIRST = (EXAMPLES / "first.pnet").read_text()
FARM = "constraint farm: level(Inland, gasoline) + level(Harbour, gasoline) <= 5000 m3\n"


def fits(compiled, schedule):
    decided = compiled.encode(schedule)
    return decided is not None and solve(compiled.problem.fixing(decided), SolverOptions(gap=1)).values is not None


def test_farm_is_proven_by_solve():
    result = pnetc.solve(loads(FIRST + FARM), gap=0)
    assert (result.status, result.objective) == ("optimal", pytest.approx(97_720))


def test_farm_is_proven_by_an_outside_solver(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("farm.pnet").write_text(FIRST + FARM)
    run("compile", "farm.pnet", "-o", "farm.mps")
    assert "at_most.farm.a1.t01" in Path("farm.mps").read_text()
    subprocess.run([system_program("cbc"), "farm.mps", "solve", "solu", "farm.sol"], check=True, capture_output=True)
    assert Path("farm.sol").read_text().startswith("Optimal - objective value 97720.0")
    decoded = run("decode", "farm.pnet", "farm.sol", "--map", "farm.mps.map.json", "--json").json
    assert decoded["objective"] == pytest.approx(97_720)


def test_the_rows_of_a_constraint_have_its_name_and_its_loops_values():
    text = """
        for n in Inland, Harbour {
          constraint a_name_that_fills_a_whole_label_and_more: lifted(n) <= 7 m3
          constraint "tête à * tête": lifted(n) >= 1 m3 { price = 2 USD/m3 }
        }
    """
    compiled = compile_network(loads(FIRST + text))
    names = model_names(compiled.model, compiled.problem)
    assert {name.decode() for name in (*names.rows, *names.columns) if name.startswith((b"at_", b"under"))} == {
        f"{stem}.n_{node}.a1"
        for stem in ("at_most.a_name_that_fills_a_whole_la", "at_least.tete_a_tete", "under.tete_a_tete")
        for node in ("Inland", "Harbour")
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_the_rows_accept_a_pumping_exactly_if_the_replay_does(seed):
    """For each set of broken rules, a few pumpings."""
    network, samples = loads(with_rules(tiny(seed, strict=False), seed)), {}
    for replayed in islice(replays(network), 200):
        samples.setdefault(frozenset(each.rule for each in replayed.violations), []).append(replayed)
    chosen = [replayed for rules, own in samples.items() if len(rules) < 2 for replayed in own[:: 1 + len(own) // 2]]
    assert chosen
    for formulation in FORMULATIONS:
        compiled = compile_network(network, BuildOptions(formulation))
        assert [fits(compiled, each.schedule) for each in chosen] == [each.valid for each in chosen]


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_the_second_layer_cuts_off_no_schedule_that_keeps_the_rules(seed):
    text = with_rules(small(seed, strict=False), seed)
    compiled, schedules = compile_network(loads(text)), random_schedules(text, count=4, seed=seed, tries=60)
    assert schedules
    assert all(fits(compiled, schedule) for schedule in schedules)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(
    ("rules", "packs"),
    [
        ("", 2),
        ("min_run = 2.5 h", 4),  # the horizon cuts the second movement short
        ("min_run = 55 h", 56),
        ("min_stop = 58 h", 2),
        ("min_stop = 58.5 h", 60),
        ("min_run = 52 h; state = forward; state_for = 1.5 h", 52),
    ],
)
def test_least_times_count_whole_periods(formulation, rules, packs):
    """The pipe must move in the first hour and in the last."""
    network = loads(f"""
        horizon {{ length = 60 h; periods = 60 }}
        product oil
        node A, B {{ tank oil {{ stock = 100 m3 }} }}
        pipe P: A -> B {{ fill = 1 m3 of oil; rate = 1 m3/h; pumping = 1 USD/m3; {rules} }}
        constraint early: moving(P) = 1 {{ during = 0 h..1 h }}
        constraint late: moving(P) = 1 {{ during = 59 h..60 h }}
    """)
    result = pnetc.solve(network, strategy="direct", formulation=formulation, gap=0)
    assert (result.status, result.objective) == ("optimal", pytest.approx(packs))
