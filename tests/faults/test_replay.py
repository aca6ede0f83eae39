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
