"""Small inputs on which verifying, advancing, decoding or starting from a plan once went wrong."""

from pathlib import Path

import pytest

from support.command import run

INPUTS = Path(__file__).parent / "inputs"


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
