"""The examples of the three papers with runs give the figures that docs/papers.md states."""

import re
import shlex

import pytest

from support.command import EXAMPLES, run
from support.shared import ROOT

PAGE = (ROOT / "docs/papers.md").read_text(encoding="utf-8")
# By example and flags: the cell under `pnetc`.
STATED = dict(re.findall(r"^\|[^|]*\| `((?:mostafaei|taherkhani|tree)[^`]*)` \|[^|]*\| ([^|]*) \|", PAGE, re.MULTILINE))
PATHS = sorted(path for start in ("mostafaei", "taherkhani", "tree") for path in EXAMPLES.glob(f"{start}*.pnet"))


def arguments(row):
    name, *flags = shlex.split(row)
    return [EXAMPLES / f"{name}.pnet", *flags]


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_every_scenario_has_a_row_and_every_row_loads(path):
    text = path.read_text(encoding="utf-8")
    rows = {row.partition(" --time-limit")[0] for row in STATED if row.split()[0] == path.stem}
    scenarios = re.findall(r"^scenario (\w+)", text, re.MULTILINE)
    assert {path.stem, *(f"{path.stem} --scenario {name}" for name in scenarios)} <= rows
    assert all(f"\n# {kind}" in text for kind in ("Published", "Derived", "Assumed"))
    for row in rows:
        run("check", *arguments(row), "--strict")


def slow(row):
    return pytest.param(row, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "row",
    [
        "tree --scenario fixed_times",
        slow("mostafaei --scenario one_source -D most_runs=10"),
        slow("mostafaei-small"),
        slow("mostafaei-small --scenario one_delivery"),
        slow("mostafaei --scenario fewer_runs"),
        slow("mostafaei --scenario more_runs"),
        slow("mostafaei --scenario other_fill"),
        slow("mostafaei --scenario other_fill -D together=false -D most_runs=9"),
        slow("tree --scenario more_runs"),
    ],
)
def test_a_small_case_gives_its_row(row):
    cost, runs, hours = re.fullmatch(r"([\d,]+) in (\d+) runs(?:, ([\d.]+) h)?", STATED[row]).groups()
    found = run("solve", *arguments(row), "--json").json
    assert (found["status"], found["runs"]) == ("optimal", int(runs))
    assert found["objective"] == pytest.approx(float(cost.replace(",", "")), abs=0.01)
    assert hours is None or found["makespan"] == pytest.approx(float(hours), abs=0.005)


def test_the_tree_needs_its_fourth_run():
    row = "tree --scenario fewer_runs"
    assert run("solve", *arguments(row), "--json", exits=3).json["status"] == STATED[row]


def test_the_first_level_of_the_tree_sends_the_batches_of_its_paper():
    batches = run("solve", *arguments("tree"), "--aggregate", "--json").json["batches"]
    sent = [(each["product"], each["sent"]["R"], bool(each["at_start"])) for each in batches if each["sent"]]
    assert sent == [("P3", pytest.approx(30), True), ("P4", pytest.approx(60), False)]
