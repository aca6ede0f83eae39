"""`compile --from` and `--freeze`, and `decode` with the map alone."""

import json
from pathlib import Path

import pytest

import pnetc
from support.command import run
from support.readers import highs_model

# Pumping costs 1.3 USD/m3 for 4 hours, and 0.7 after them.
NETWORK = """
horizon {{ length = 12 h; {time} }}
product diesel
node A {{ tank diesel {{ stock = 2000 m3 }} }}
node B {{ tank diesel; demand diesel {{ volume = 600 m3 }} }}
pipe P: A -> B {{
  fill = 200 m3 of diesel; rate = 100 m3/h; pumping = 0.7 USD/m3
  tariff {{ during = 0 h..4 h; pumping = 0.6 USD/m3 }}
}}
"""
any_time = pytest.mark.parametrize("time", ["periods = 6", "runs = 3", "runs = auto"])
MAP = Path("m.mps.map.json")


def write_case(time, spells=((0, 2), (2, 4), (4, 6)), volume=200):
    """The plan pumps at once, for 660 USD. The best schedule waits, for 420."""
    Path("n.pnet").write_text(NETWORK.format(time=time))
    pumps = [{"pipe": "P", "parcels": [{"product": "diesel", "volume": volume}]}]
    lifts = [{"node": "B", "product": "diesel", "volume": volume}]
    steps = [{"start": start, "end": end, "pumps": pumps, "lifts": lifts} for start, end in spells]
    Path("p.json").write_text(json.dumps({"steps": steps}))


def compiled(*flags, plan="p.json", exits=0):
    return run("compile", "n.pnet", "--from", plan, "-o", "m.mps", *flags, exits=exits)


def solved(exits=0):
    highs = highs_model("m.mps")
    highs.run()
    highs.writeSolution("m.sol", 0)
    return run("decode", "n.pnet", "m.sol", "--map", MAP, "--json", exits=exits)


@any_time
@pytest.mark.parametrize(("freeze", "cost"), [((), 420), (("--freeze", "2 h"), 540), (("--freeze", "5 d"), 660)])
def test_the_map_alone_rebuilds_the_model(time, freeze, cost):
    write_case(time)
    assert ("frozen pumping until" in compiled(*freeze).err) == bool(freeze)
    Path("p.json").unlink()
    result = solved().json
    assert result["objective"] == pytest.approx(cost, abs=1e-2)
    assert result["status"] == "feasible" or time != "runs = auto"


@pytest.mark.parametrize("time", ["periods = 6", "runs = 3"])
@pytest.mark.parametrize("flags", [(), ("--names", "short"), ("--writer", "mip")])
def test_without_its_map_a_frozen_optimum_does_not_pass_for_the_networks(time, flags):
    write_case(time)
    compiled("--freeze", "2 h", *flags)
    assert solved().json["objective"] == pytest.approx(540, abs=1e-2)
    assert "of another model" in run("decode", "n.pnet", "m.sol", exits=1).err


@pytest.mark.parametrize("table", ["p.csv", "p.xlsx"])
def test_a_plan_may_be_a_table_and_is_an_input(table):
    write_case("runs = auto")
    run("report", "n.pnet", "p.json", "-o", table)
    compiled("--depfile", "m.d", "--tolerance", "1 m3", plan=table)
    assert table in Path("m.d").read_text()
    assert json.loads(MAP.read_text())["plan"]["runs"] >= 1
    before = Path(table).read_bytes()
    compiled("--map", table, plan=table, exits=1)
    assert Path(table).read_bytes() == before


def test_the_same_input_gives_the_same_bytes():
    write_case("runs = auto")
    files = []
    for _ in range(2):
        compiled("--freeze", "3 h")
        start = pnetc.compile(pnetc.load("n.pnet"), start="p.json", freeze=3).start
        files.append((Path("m.mps").read_bytes(), MAP.read_bytes(), start.tobytes()))
    assert files[0] == files[1]


@any_time
def test_a_broken_plan_is_refused_unless_it_is_only_frozen(time):
    write_case(time, spells=[(0, 2)])
    assert "p.json breaks 1 rule" in compiled(exits=3).err
    assert not Path("m.mps").exists()
    assert "has no start" in compiled("--freeze", "2 h").err
    assert solved().json["objective"] == pytest.approx(660 if time == "runs = auto" else 540, abs=1e-2)
    with pytest.warns(UserWarning, match="has no start"):
        assert pnetc.compile(pnetc.load("n.pnet"), start="p.json", freeze=2).start is None


@any_time
def test_frozen_pumping_that_cannot_be_carried_out_is_refused(time):
    write_case(time, volume=470)
    assert "in its frozen pumping, p.json breaks" in compiled("--freeze", "2 h", exits=3).err


def test_more_runs_than_the_horizon_has_are_refused():
    write_case("runs = 2")
    assert "3 runs" in compiled(exits=3).err
    assert "the frozen pumping takes 3 runs" in compiled("--freeze", "6 h", exits=1).err


@any_time
def test_a_plan_over_the_limit_on_the_cost_is_no_start(time):
    write_case(time)
    compiled("--objective", "makespan", "--cost-at-most", "660")
    assert "the plan costs 660 USD, which is over the limit of 600" in compiled("--cost-at-most", "600", exits=1).err
    assert "has no start" in compiled("--cost-at-most", "600", "--freeze", "2 h").err


@pytest.mark.parametrize(
    "flags", [("--freeze", "2 h"), ("--tolerance", "1 m3"), ("--from", "p.json", "--formulation", "classic")]
)
def test_flags_that_do_not_go_together_are_wrong_usage(flags):
    write_case("runs = 3")
    assert "--from" in run("compile", "n.pnet", "-o", "m.mps", *flags, exits=2).err


@pytest.mark.parametrize(
    "damage",
    [
        {"runs": 0},
        {"ends": [6, 4, 2]},
        {"ends": "soon"},
        {"splits": [["P", "Gone", 0, 0.5]]},
        {"frozen": [[0, 2, [["P", "forward", [["tea", 200]]]]]]},
        {"frozen_until": None},
        {"tangents": [1]},
    ],
)
def test_a_damaged_record_of_the_plan_is_an_error(damage):
    write_case("runs = auto")
    compiled("--freeze", "2 h")
    document = json.loads(MAP.read_text())
    MAP.write_text(json.dumps(document | {"plan": document["plan"] | damage}))
    assert "the name map's `plan` is damaged" in solved(exits=1).err


def test_a_map_of_another_freeze_is_refused():
    write_case("periods = 6")
    compiled("--freeze", "2 h")
    solved()
    with pytest.raises(pnetc.InputError, match="freezes another part"):
        pnetc.decode(pnetc.compile(pnetc.load("n.pnet")), "m.sol", name_map=MAP)
