"""The first level alone: printed, compiled and decoded."""

import json
from dataclasses import replace
from pathlib import Path
from threading import Event

import highspy
import pytest

import pnetc
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.command import EXAMPLES, run
from support.random_runs import random_plan
from support.shared import seeds

# 70 m3 of b need 70 + 100 m3 pumped, which is all there is: b first, and then a to push it. So 15 m3 go short.
NETWORK = """
let most = auto
let price = 9 USD/m3
horizon { length = 100 h; runs = most }
product a, b
interface a <-> b { cost = 7 USD }
node S { tank a { mode = send; stock = 100 m3; sending = 1 USD/m3 } }
node S { tank b { mode = send; stock = 70 m3; sending = 2 USD/m3 } }
node M { tank b { mode = receive }; demand b { volume = 25 m3; shortage = price } }
node T { tank a, b { mode = receive }; demand b { volume = 60 m3; shortage = 18 USD/m3 } }
pipe P: S -> M { fill = 80 m3 of a; rate = 1 m3/h..10 m3/h; min_batch = 60 m3 }
pipe Q: M -> T { fill = 20 m3 of a; rate = 1 m3/h..10 m3/h }
"""
COST = 100 + 2 * 70 + 4 * 7 + 15 * 9  # each pipe pays for two interfaces


@pytest.fixture(autouse=True)
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("net.pnet").write_text(NETWORK)


def solved_elsewhere(*flags):
    compiled = run("compile", "net.pnet", "--aggregate", "-o", "model.mps", *flags)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("model.mps")
    highs.run()
    highs.writeSolution("model.sol", 0)
    return compiled


def assert_is_the_plan(plan):
    assert (plan["status"], plan["replayed"]) == ("aggregate", False)
    assert [batch["product"] for batch in plan["batches"]] == ["a", "b", "a"]
    assert plan["batches"][1]["sent"] == pytest.approx({"S": 70})
    assert plan["batches"][1]["received"] == pytest.approx({"M": 10, "T": 60})
    assert plan["batches"][2]["at_end"] == pytest.approx({"P": 80, "Q": 20})
    assert plan["order"] == {"P": ["B1", "B2", "B3"], "Q": ["B1", "B2", "B3"]}
    assert plan["shortfalls"] == [{"node": "M", "product": "b", "volume": pytest.approx(15)}]
    assert plan["estimate"] == pytest.approx(COST)


@pytest.mark.parametrize("strategy", ["auto", "direct"])
def test_the_plan_is_printed_as_no_schedule(strategy):
    text = run("solve", "net.pnet", "--aggregate", "--strategy", strategy, "-o", "plan.json", "-o", "plan.txt").out
    plan = json.loads(Path("plan.json").read_text())
    assert_is_the_plan(plan)
    assert 0 < plan["bound"] <= COST + 1e-6
    assert "no schedule" in text
    assert "optimal" not in text
    assert Path("plan.txt").read_text() == text
    run("verify", "net.pnet", "plan.json", exits=1)


@pytest.mark.parametrize("flags", [["--aggregate"], ["--map", "model.mps.map.json"]])
def test_its_model_says_that_it_is_a_relaxation_and_decodes(flags):
    assert "relaxation" in solved_elsewhere().err
    assert "relaxation" in Path("model.mps").read_text().partition("ROWS")[0]
    assert json.loads(Path("model.mps.map.json").read_text())["relaxation"] == "aggregate plan"
    plan = run("decode", "net.pnet", "model.sol", *flags, "--json").json
    assert_is_the_plan(plan)


def test_a_model_with_too_few_slots_gives_no_bound_and_no_proof():
    few = ("--set", "horizon.batches=1")
    solved_elsewhere(*few)
    plan = run("decode", "net.pnet", "model.sol", "--map", "model.mps.map.json", "--json").json
    assert plan["estimate"] > COST
    assert plan["bound"] is None
    solved_elsewhere(*few, "--set", "tank.T.b.final_min=5 m3")
    assert (
        run("decode", "net.pnet", "model.sol", "--map", "model.mps.map.json", "--json", exits=4).json["batches"] == []
    )


def test_the_runs_that_the_horizon_allows_limit_the_model():
    solved_elsewhere("-D", "most=1", "--set", "tank.T.b.final_min=5 m3")
    run("decode", "net.pnet", "model.sol", "--map", "model.mps.map.json", exits=3)


def test_without_a_plan_no_file_is_written():
    done = run(
        "solve",
        "net.pnet",
        "--aggregate",
        "-D",
        "price=none",
        "--set",
        "tank.M.b.final_min=50 m3",
        "-o",
        "plan.json",
        "--json",
        exits=3,
    )
    assert done.json["status"] == "infeasible"
    run("solve", "net.pnet", "--aggregate", "--time-limit", "0", "-o", "plan.json", exits=4)
    assert not Path("plan.json").exists()


@pytest.mark.parametrize("command", [["solve"], ["compile", "-o", "model.mps"], ["decode", "net.pnet"]])
def test_periods_are_refused_where_the_file_names_them(command):
    done = run(command[0], EXAMPLES / "first.pnet", *command[1:], "--aggregate", exits=1)
    assert "first.pnet:3:" in done.err
    assert "this horizon has periods" in done.err


@pytest.mark.parametrize(
    "words",
    [
        "solve net.pnet -o plan.csv",
        "solve net.pnet --from plan.json",
        "solve net.pnet --formulation classic",
        "compile net.pnet -o model.mps --from plan.json",
        "compile net.pnet -o model.mps --cost-at-most 0",
    ],
)
def test_what_needs_a_schedule_is_wrong_usage(words):
    assert words.split()[-2].removeprefix("-o") in run(*words.split(), "--aggregate", exits=2).err


def test_the_two_kinds_of_model_are_not_confused():
    network = pnetc.load("net.pnet", defines={"most": 2})
    with pytest.raises(ValueError, match="decode_aggregate"):
        pnetc.decode(pnetc.compile_aggregate(network), "model.sol")
    with pytest.raises(ValueError, match="is of schedules"):
        pnetc.decode_aggregate(pnetc.compile(network), "model.sol")


def test_a_cancelled_search_says_so():
    (cancel := Event()).set()
    plan = pnetc.solve_aggregate(pnetc.load("net.pnet"), cancel=cancel)
    assert (plan.status, plan.interrupted) == ("unknown", True)


@pytest.mark.parametrize("seed", seeds(6))
def test_a_random_schedule_costs_no_less_than_the_model_and_each_batch_balances(seed):
    known = random_plan(seed, runs=2, rarity=1.0)
    model = pnetc.compile_aggregate(replace(known.network, horizon=replace(known.network.horizon, batches=99)))
    assert not model.restrictions
    plan = model.plan(solve(model.problem, SolverOptions(gap=0.0)).values)
    assert plan.estimate <= known.value(model.objective) + 1e-3
    for batch in plan.batches:
        coming = sum(sum(each.values()) for each in (batch.at_start, batch.sent, batch.from_pipes))
        going = sum(sum(each.values()) for each in (batch.received, batch.to_pipes, batch.at_end))
        assert coming == pytest.approx(going, abs=1e-2)
    for name, pipe in known.network.pipes.items():
        assert sum(batch.at_end.get(name, 0) for batch in plan.batches) == pytest.approx(pipe.volume, abs=1e-2)
        assert {batch.name for batch in plan.batches if name in batch.at_end} <= set(plan.order[name])
