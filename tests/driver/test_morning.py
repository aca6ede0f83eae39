"""The morning's routine through the command line: solve, advance, change the gauges, verify, plan again."""

import re
from pathlib import Path

import pytest

from pnetc.network.loader import load
from support.command import EXAMPLES, run
from support.shared import ROOT

PAGE = (ROOT / "docs" / "morning.md").read_text(encoding="utf-8")
LINE = re.search(r"```pnet\n(# line.pnet\n.*?)```", PAGE, re.DOTALL)[1]
TUESDAY = "2027-03-02 06:00"


def pumping(document, until):
    return [
        (step["start"], pump["pipe"], pump["parcels"][0]["product"])
        for step in document["steps"]
        for pump in step["pumps"]
        if step["end"] <= until
    ]


@pytest.mark.parametrize("approved", ["approved.csv", "approved.json"])
def test_the_routine(approved):
    Path("line.pnet").write_text(LINE)
    first = run("solve", "line.pnet", "-o", approved, "--json").json
    Path("days").mkdir()
    run("advance", "line.pnet", approved, "--to", TUESDAY, "-o", "days/2.pnet", "--gauges", "gauges.csv")
    as_planned = run("verify", "days/2.pnet", approved, "--json").json
    assert as_planned["costs"]["total"] <= first["costs"]["total"]

    gauges = Path("gauges.csv")
    assert "Memphis,ulsd,20500\n" in gauges.read_text()  # 26,000 bbl less a day's sales
    gauges.write_text(gauges.read_text().replace("Memphis,ulsd,20500", "Memphis,ulsd,14000"))
    broken = run("verify", "days/2.pnet", approved, "--json", exits=3).json
    assert {(each["rule"], each["place"]) for each in broken["violations"]} == {("min", "Memphis")}

    again = run("solve", "days/2.pnet", "--from", approved, "--freeze", "48 h", "-o", "plan.csv", "--json").json
    assert pumping(again, 48) == pumping(as_planned, 48) != []
    assert run("verify", "days/2.pnet", "plan.csv", "--json").json["objective"] == pytest.approx(again["objective"])


def test_the_month_example_has_what_it_promises():
    network = load(EXAMPLES / "month" / "month.pnet")
    assert network.source.warnings == ()
    assert (len(network.nodes), len(network.products), len(network.source.files)) == (9, 5, 6)
    assert len(network.pipes["S1"].tariffs) == 23  # the weekdays of March 2027


def test_advance_warns_when_it_cuts_a_run_below_its_least_volume():
    Path("runs.pnet").write_text("""
        horizon { length = 20 h; runs = 2 }
        product jet
        node A, B { tank jet { stock = 900 m3 }; send_volume = 400 m3..800 m3 }
        pipe P: A -> B { fill = 100 m3 of jet; rate = 100 m3/h }
    """)
    Path("plan.csv").write_text("start,end,action,place,product,volume [m3]\n0,5,pump,P,jet,500\n")
    assert "cuts a run short" in run("advance", "runs.pnet", "plan.csv", "--to", "3 h").err
    assert run("advance", "runs.pnet", "plan.csv", "--to", "1 h", "-o", "later.pnet", "--rest", "rest.csv").err == ""
    assert Path("rest.csv").read_text().splitlines()[1] == "0,4,pump,P,jet,400,100,F1,"
