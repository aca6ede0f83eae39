"""The examples of the two papers with periods give the costs that docs/papers.md states."""

import re
import shlex

import pytest

from support.command import EXAMPLES, run
from support.shared import CASES, ROOT

PAGE = (ROOT / "docs/papers.md").read_text(encoding="utf-8")
HEADINGS = {"osbra": "Rejowski", "herran": "Herrán"}
PLAIN = ("--strategy", "direct", "--threads", "1")


def stated(example):
    """The cell under `pnetc`, by flags, from the tables of the example's section that have both."""
    section = PAGE.split(f"\n## {HEADINGS[example]}")[1].split("\n## ")[0]
    costs = {}
    for table in re.findall(r"(?:^\|.*\n)+", section, re.MULTILINE):
        head, _, *rows = ([cell.strip(" `") for cell in line.split("|")] for line in table.splitlines())
        if "Flags" in head and "pnetc" in head:
            costs |= {row[head.index("Flags")]: row[head.index("pnetc")] for row in rows}
    return costs


def answer(command, example, flags, *arguments, exits=0):
    return run(command, EXAMPLES / f"{example}.pnet", *arguments, *shlex.split(flags), "--json", exits=exits).json


def stated_cost(example, flags):
    return pytest.approx(float(stated(example)[flags].replace(",", "")), abs=0.01)


@pytest.mark.parametrize("example", HEADINGS)
def test_every_scenario_has_a_row_and_every_row_loads(example):
    path = EXAMPLES / f"{example}.pnet"
    scenarios = re.findall(r"^scenario (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    assert {"", *(f"--scenario {name}" for name in scenarios)} <= stated(example).keys()
    for flags in stated(example):
        assert "warning" not in run("check", path, *shlex.split(flags)).err


@pytest.mark.parametrize("flags", ["--scenario standing", "--scenario high_2"])
def test_the_inferred_levels_give_the_published_optima(flags):
    found = answer("solve", "osbra", flags, *PLAIN, "--gap", "1e-7")
    assert (found["status"], found["objective"]) == ("optimal", stated_cost("osbra", flags))


@pytest.mark.slow
def test_the_highest_demand_has_no_schedule_as_printed():
    flags = "--scenario high_2 -D 'min_diesel_ribeirao=90 lot'"
    assert answer("solve", "osbra", flags, *PLAIN, exits=3)["status"] == stated("osbra")[flags]


@pytest.mark.parametrize(
    ("example", "scenario", "schedule"),
    [
        ("osbra", "medium_standing", "papers/osbra-medium_standing.csv"),
        ("osbra", "high_standing", "papers/osbra-high_standing.csv"),
        ("osbra", "high_2_standing", "papers/osbra-high_2_standing.csv"),
        ("herran", None, "herran.schedule.json"),
        ("herran", "simplified", "papers/herran-costly_stops_simplified.csv"),
        ("herran", "costly_stops", "papers/herran-costly_stops_simplified.csv"),
        ("herran", "costly_stops_simplified", "papers/herran-costly_stops_simplified.csv"),
        ("herran", "high_demand", "herran-high_demand.schedule.json"),
        ("herran", "high_demand_simplified", "papers/herran-high_demand_simplified.csv"),
    ],
)
def test_a_schedule_has_the_cost_of_each_dear_scenario(example, scenario, schedule):
    flags = f"--scenario {scenario}" if scenario else ""
    assert answer("verify", example, flags, CASES / schedule)["objective"] == stated_cost(example, flags)


def test_a_schedule_with_herrans_interfaces_is_still_cheaper_than_published():
    costs = answer("verify", "herran", "", CASES / "papers/herran-fewer_interfaces.csv")["costs"]
    assert (costs["interface"], costs["total"]) == pytest.approx((41_400, 2_754_675), abs=0.01)
