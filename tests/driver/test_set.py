"""`--set` in the commands, and paths in a sweep."""

import csv
import json
from pathlib import Path

import pytest

import pnetc
from pnetc.planning.sweep.comparison import uneven_rounding
from support.command import run

ORDER = ("--set", "demand.Harbour.diesel.volume=14_000 m3")  # as the scenario `cold_snap` has it
COLD_SNAP = 102_080
ONE_PROCESS = ("-j", "1", "--strategy", "direct")


def test_solve_verify_and_advance_take_it():
    assert run("solve", "first.pnet", *ORDER, "--json", "-o", "plan.json").json["objective"] == pytest.approx(COLD_SNAP)
    run("verify", "first.pnet", "plan.json", *ORDER)
    run("verify", "first.pnet", "plan.json", *ORDER, "--set", "pipe.Upper.closed=0..32 h", exits=3)
    run("advance", "first.pnet", "plan.json", *ORDER, "--to", "8 h", "-o", "later.pnet")
    assert pnetc.load("later.pnet").nodes["Harbour"].tanks["diesel"].demands[0].volume == 14_000


def test_the_last_flag_counts_and_a_quoted_name_may_hold_anything():
    Path("first.pnet").write_text(
        Path("first.pnet").read_text().replace("Upper", '"a=b.c"') + 'group all = "a=b.c", Lower'
    )
    good, bad = ('pipe."a=b.c".rate=1000 m3/h', "pipe.all.rate=777 m3/h")
    run("check", "first.pnet", "--set", good, "--set", bad, "--set", good, "--set", "pipe.Lower.rate=1000 m3/h")
    assert "not whole packs" in run("check", "first.pnet", "--set", good, "--set", bad, exits=1).err


def test_each_flag_points_to_the_other():
    assert "`--set` takes the path" in run("check", "first.pnet", "-D", "pipe.Upper.start=0", exits=1).err
    assert "PATH=VALUE" in run("check", "first.pnet", "--set", "pipe.Upper.start", exits=2).err
    both = ("--vary", "pipe.Upper.start=0,1 USD", "--set", "pipe.Upper.start=0")
    assert "also set with --set" in run("sweep", "first.pnet", *both, exits=2).err


def test_decode_takes_it_from_the_name_map():
    import highspy

    run("compile", "first.pnet", *ORDER, "-o", "m.mps", "--depfile", "m.d")
    assert Path("m.d").read_text().endswith(": first.pnet\n")
    highs = highspy.Highs()
    highs.readModel("m.mps")
    highs.run()
    highs.writeSolution("m.sol", 0)
    decode = ("decode", "first.pnet", "m.sol", "--map", "m.mps.map.json")
    assert run(*decode, "--json").json["objective"] == pytest.approx(COLD_SNAP)
    assert "has changed" in run(*decode, "--set", "pipe.Upper.start=1 USD", exits=1).err


def test_explain_names_the_flag_and_offers_no_edit_of_it():
    done = run("explain", "first.pnet", "--set", "pipe.Lower.closed=0..32 h", "--json", exits=3)
    assert '"file": "--set"' in json.dumps(done.json)
    remedies = [each for each in done.json["remedies"] if "Lower reopens" in json.dumps(each)]
    assert remedies
    assert all(each["edits"] is None for each in remedies)


def test_a_sweep_varies_paths_and_parameters_together():
    vary = ("--vary", "demand.Harbour.diesel.volume=8000 m3,14_000 m3", "--vary", "restart=5000 USD")
    sweep = ("sweep", "first.pnet", *vary, "--cache", "kept", "--json", *ONE_PROCESS)
    cases = run(*sweep).json["cases"]
    assert [case["objective"] for case in cases] == pytest.approx([85_200, COLD_SNAP])
    assert cases[1]["rounding"] == {}
    assert cases[1]["parameters"] == {"demand.Harbour.diesel.volume": "14_000 m3", "restart": "5000 USD"}
    dearer = run(*sweep, "--set", "interface.gasoline<->diesel.cost=3100 USD").json["cases"]
    assert [case["objective"] for case in dearer] == pytest.approx([85_400, COLD_SNAP + 200])


def test_a_sweep_says_where_rounding_makes_a_faster_pump_look_dearer():
    vary = ("--vary", "pipe.both.rate=1000 m3/h,500 m3/h..1100 m3/h", "--set", "horizon.rounding=20 %")
    Path("first.pnet").write_text(Path("first.pnet").read_text() + "group both = Upper, Lower")
    done = run("sweep", "first.pnet", *vary, *ONE_PROCESS, "-o", "t.json", "-o", "t.csv", "-o", "t.html", "-o", "t.txt")
    slow, fast = json.loads(Path("t.json").read_bytes())["cases"]
    assert fast["objective"] / slow["objective"] == pytest.approx(1.08, abs=0.001)
    assert slow["rounding"] == {"Upper": 0, "Lower": 0}
    assert fast["rounding"] == pytest.approx({"Upper": 0.1, "Lower": 0.1})  # 2 and 1 packs of 4400 m3
    rows = csv.DictReader(Path("t.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["rounding"] for row in rows] == ["", "Upper +10%, Lower +10%"]
    for shown in (done.out, Path("t.txt").read_text(), Path("t.html").read_text()):
        assert "Upper +10%, Lower +10%" in shown
        assert "differences in cost may come from that" in shown


def test_rounding_that_is_alike_in_all_cases_gets_no_remark():
    def rounded(**more):
        return pnetc.load("first.pnet", settings={"horizon.rounding": "20 %", "pipe.Upper.rate": "1100 m3/h"} | more)

    assert uneven_rounding({"a": rounded(), "b": rounded(**{"pipe.Lower.fill": "8000 m3 of diesel"})}) == {}
    uneven = uneven_rounding({"a": rounded(), "b": rounded(**{"pipe.Lower.rate": "950 m3/h"})})
    assert uneven == {"a": {"Lower": 0}, "b": {"Lower": pytest.approx(-0.05)}}
