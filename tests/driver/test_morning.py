"""The morning's routine through the command line: solve, advance, change the gauges, verify, plan again."""

import shutil
import subprocess
from pathlib import Path

import pytest

from pnetc.network.loader import load
from support.command import EXAMPLES, environment, run

LINE = """
    let today = 2027-03-01 06:00
    horizon { start = today; length = 6 d; periods = 12; zone = "America/Chicago" }
    display { volume = bbl; rate = bbl/h }

    product regular, ulsd
    interface regular <-> ulsd { cost = 4000 USD }

    node Beaumont { tank regular, ulsd { stock = 200 kbbl; mode = send } }
    node Lufkin {
      tank regular { stock = 20 kbbl; min = 2 kbbl; max = 70 kbbl }
      demand regular { rate = 9000 bbl/d }
    }
    node Memphis {
      tank regular, ulsd { stock = 26 kbbl; min = 2 kbbl; max = 70 kbbl; holding = 0.01 USD/bbl/d }
      demand ulsd { rate = 5500 bbl/d }
    }
    pipe S1: Beaumont -> Lufkin {
      fill = 12 kbbl of regular as R100
      batch R101 { product = regular; volume = 24 kbbl; during = 2027-03-02..2027-03-04 }
    }
    pipe S2: Lufkin -> Memphis { fill = 12 kbbl of ulsd as D099 }
    pipe S1, S2 { rate = 1000 bbl/h; pumping = 0.2 USD/bbl }
"""
TUESDAY = "2027-03-02 06:00"


def pumping(document, until):
    return [
        (step["start"], pump["pipe"], pump["parcels"][0]["product"])
        for step in document["steps"]
        for pump in step["pumps"]
        if step["end"] <= until
    ]


@pytest.mark.parametrize("approved", ["approved.csv", "approved.json"])
def test_the_routine_with_periods(approved):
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
    assert (len(network.nodes), len(network.products), network.horizon.runs) == (8, 4, "auto")
    costs = run("verify", EXAMPLES / "month" / "month.pnet", EXAMPLES / "month" / "cycle.csv", "--json").json["costs"]
    assert (round(costs["total"]), costs["shortage"]) == (688_556, 0)


@pytest.mark.parametrize("name", ["month", "month-periods"])
def test_a_month_has_the_files_and_the_forecast_that_scripts_rely_on(name):
    tables = {f"{table}.csv" for table in ("gauges", "linefill", "production", "sales", "tanks")}
    assert set(run("example", name, "-o", name).out.replace(f"{name}/", "").split()) >= {"Makefile", *tables}
    network = load(f"{name}/month.pnet", defines={"today": "2027-03-08 06:00"})
    sales = network.nodes["Memphis"].tanks["ulsd"].demands
    assert max(demand.during.end for demand in sales) == network.horizon.length


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_the_months_makefile_carries_the_plan_from_day_to_day():
    def make(*words):
        return subprocess.run(["make", *words], env=environment(), check=True, capture_output=True, text=True).stdout

    run("example", "month", "-o", ".")
    shutil.copy("cycle.csv", "plan.csv")
    make("approve", "advance", "DAY=2027-03-02")
    printed = make("advance", "verify", "DAY=2027-03-15")
    assert "advance 2027-03-02.pnet approved.csv" in printed
    assert "it keeps every rule" in printed
    assert load("2027-03-15.pnet").horizon.length == 16 * 24 - 6


def test_the_month_in_periods_has_what_it_promises():
    network = load(EXAMPLES / "month-periods" / "month.pnet")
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
    assert (
        "cuts a run short"
        in run("advance", "runs.pnet", "plan.csv", "--to", "3 h", "-o", "a.pnet", "--rest", "a.csv").err
    )
    run("verify", "a.pnet", "a.csv")
    assert run("advance", "runs.pnet", "plan.csv", "--to", "1 h", "-o", "later.pnet", "--rest", "rest.csv").err == ""
    assert Path("rest.csv").read_text().splitlines()[1] == "0,4,pump,P,jet,400,100,F1,"
