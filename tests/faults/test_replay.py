"""Small inputs on which verifying, advancing, decoding or starting from a plan once went wrong."""

from pathlib import Path

import pytest

import pnetc
from pnetc.api.starting_plan import read_start
from pnetc.compiler.compiled import Frozen
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.schedule.replay import replay
from support.command import run
from support.schedules import read_schedule
from support.shared import ROOT

INPUTS = Path(__file__).parent / "inputs"
MONTHS = ROOT / "benchmarks" / "networks" / "months"


def test_a_batch_under_way_is_held_to_its_min_batch(tmp_path):
    folder, later = INPUTS / "advance-min-batch", tmp_path / "next.pnet"
    run("advance", folder / "line.pnet", folder / "approved.csv", "--to", "2027-03-01 01:00", "-o", later)
    answer = run("solve", later, "--json").json
    assert (answer["status"], answer["objective"]) == ("optimal", pytest.approx(10_000))
    broken = run("verify", later, folder / "short.csv", "--json", exits=3).json["violations"]
    assert [(each["rule"], each["amount"]) for each in broken] == [("min_batch", 2000)]
    run("verify", later, folder / "approved.csv")


def test_thirty_batches_without_names_are_found():
    folder = INPUTS / "batches-unnamed"
    answer = run("verify", folder / "b30.pnet", folder / "b30-bare.csv", "--json").json
    assert answer["status"] == "feasible"
    assert {each["name"] for each in answer["batches"]} >= {f"D{number}" for number in range(30)}


def test_a_report_with_six_digits_decodes_to_the_optimum():
    folder = INPUTS / "glpk-report"
    answer = run("decode", folder / "line.pnet", folder / "m.sol", "--map", folder / "m.mps.map.json", "--json").json
    assert (answer["status"], answer["objective"], answer["gap"]) == ("optimal", pytest.approx(9380, abs=1e-4), 0)


PRAIRIE = (MONTHS / "prairie" / "month.pnet", "-D", "days=7 d")


@pytest.mark.parametrize(("name", "flags"), [("week.csv", ("--tolerance", "1 bbl")), ("cycle-week-rounded.csv", ())])
def test_a_plan_that_is_nearly_exact_is_a_start(name, flags, tmp_path):
    plan, found = INPUTS / "near-plan" / name, tmp_path / "found.json"
    answer = run("solve", *PRAIRIE, "--from", plan, *flags, "--time-limit", "0", "-o", found, "--json").json
    assert answer["objective"] == pytest.approx(240_212, abs=1)
    assert "moved by a rounding" in answer["notes"][0]
    network = pnetc.load(PRAIRIE[0], defines={"days": "7 d"})
    assert replay(network, read_schedule(network, found)).valid


@pytest.mark.parametrize("flags", [(), ("--tolerance", "50 bbl"), ("--tolerance", "200 bbl")])
def test_a_week_typed_to_the_minute_and_the_barrel_is_valid(flags):
    answer = run("verify", *PRAIRIE, INPUTS / "near-plan" / "cycle-week-rounded.csv", *flags, "--json").json
    assert (answer["status"], answer["objective"]) == ("feasible", pytest.approx(240_212, abs=1))


def test_a_tolerance_adds_no_cost_to_a_valid_month():
    network = pnetc.load(MONTHS / "large" / "month.pnet")
    result = pnetc.verify(network, MONTHS / "large" / "cycle.csv", tolerance=0.159)
    assert (result.status, round(result.objective)) == ("feasible", 3_769_088)


def test_a_rounded_plan_that_is_too_long_is_cut_and_frozen():
    plan = INPUTS / "near-plan" / "cycle-week-rounded.csv"
    flags = ("--from", plan, "--freeze", "2 d", "--time-limit", 0, "--json")
    answer = run("solve", PRAIRIE[0], "-D", "days=61 h", *flags).json
    assert (answer["status"], "was cut there" in answer["notes"][0]) == ("feasible", True)


def test_a_later_row_that_is_mistyped_leaves_no_rounding_in_what_is_frozen(tmp_path):
    text = (INPUTS / "near-plan" / "cycle-week-rounded.csv").read_text(encoding="utf-8")
    plan, network = tmp_path / "plan.csv", pnetc.load(PRAIRIE[0], defines={"days": "7 d"})
    plan.write_text(text.replace("06:44,pump,T2,ulsd,7328", "06:44,pump,T2,ulsd,73280"), encoding="utf-8")
    start = read_start(network, plan, 48.0)
    opening = FrozenPumping.of(network, Frozen(start.replay.schedule, 48.0))
    assert (opening.broken, opening.makespan) == ((), pytest.approx(48.0))
    assert "2027-06-11 04:31" in start.notes[0]
