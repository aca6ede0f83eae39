"""`compile --objective` and `--cost-at-most`, and what `decode` makes of a proof about such a file."""

import json
from pathlib import Path

import pytest

import pnetc
from support.command import run
from support.readers import highs_model

# Pumping costs 1.3 USD/m3 for 4 hours, and 0.7 after them. The 600 m3 take 6 hours.
NETWORK = """
horizon {{ length = 12 h; {time} }}
minimize {objectives}
product diesel
node A {{ tank diesel {{ stock = 2000 m3 }} }}
node B {{ tank diesel; demand diesel {{ volume = 600 m3 }} }}
pipe P: A -> B {{
  fill = 200 m3 of diesel; rate = 100 m3/h; pumping = 0.7 USD/m3
  tariff {{ during = 0 h..4 h; pumping = 0.6 USD/m3 }}
}}
"""
PERIODS, RUNS = "periods = 6", "runs = 3"
both_time_models = pytest.mark.parametrize("time", [PERIODS, RUNS])


def solve_stage(time, objectives, *flags):
    Path("n.pnet").write_text(NETWORK.format(time=time, objectives=objectives))
    compiled = run("compile", "n.pnet", "-o", "m.mps", *flags)
    highs = highs_model("m.mps")
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.run()
    highs.writeSolution("m.sol", 0)
    return compiled


def decoded(exits=0):
    return run("decode", "n.pnet", "m.sol", "--map", "m.mps.map.json", "--json", exits=exits).json


@both_time_models
@pytest.mark.parametrize("objectives", ["cost", "cost then makespan", "makespan"])
@pytest.mark.parametrize(("most", "hours"), [("420", 10), ("540 USD", 8), ("1_000.25 USD", 6)])
def test_a_higher_limit_buys_an_earlier_end_and_proves_nothing_of_the_network(time, objectives, most, hours):
    compiled = solve_stage(time, objectives, "--objective", "makespan", "--cost-at-most", most)
    answer, limit = decoded(), json.loads(Path("m.mps.map.json").read_text())["cost_at_most"]
    assert "the least makespan of a schedule that costs at most" in compiled.err
    assert limit == float(most.removesuffix(" USD"))
    assert (answer["status"], answer["bound"], answer["makespan"]) == ("feasible", None, pytest.approx(hours))
    assert answer["costs"]["total"] <= limit + 1e-4
    assert "has a lower makespan. That is no proof of the network's least" in answer["notes"][0]


@both_time_models
@pytest.mark.parametrize("objective", ["cost", "makespan"])
@pytest.mark.parametrize("most", ["419.99", "0"])
def test_a_limit_that_nothing_meets_is_no_infeasible_network(time, objective, most):
    solve_stage(time, "cost", "--objective", objective, "--cost-at-most", most)
    answer = decoded(exits=4)
    assert answer["status"] == "unknown"
    assert answer["notes"][0] == f"The model holds no schedule that costs at most {most} USD."
    run("decode", "n.pnet", "m.sol", "--objective", objective, "--cost-at-most", most, exits=4)


def test_a_limit_cuts_off_no_cheapest_schedule():
    solve_stage(PERIODS, "cost", "--cost-at-most", "500")
    assert (decoded()["status"], decoded()["objective"]) == ("optimal", pytest.approx(420))


@both_time_models
def test_the_cost_as_the_objective_of_a_network_that_is_in_a_hurry(time):
    solve_stage(time, "makespan", "--objective", "cost")
    answer = decoded()
    assert (answer["status"], answer["bound"], answer["costs"]["total"]) == ("feasible", None, pytest.approx(420))
    assert "has a lower cost. That is no proof of the network's least makespan." in answer["notes"][0]


@both_time_models
def test_without_its_map_a_limited_optimum_does_not_pass_for_the_networks(time):
    solve_stage(time, "makespan", "--cost-at-most", "420")
    network = pnetc.load("n.pnet")
    try:
        status = pnetc.decode(network, "m.sol").status
    except pnetc.InputError:
        status = "refused"
    assert status in ("feasible", "refused")
    assert pnetc.decode(network, "m.sol", cost_at_most=420).objective == pytest.approx(10)


@both_time_models
def test_an_infeasible_file_that_names_the_limit_is_not_of_the_network(time):
    solve_stage(time, "cost", "--cost-at-most", "100")
    Path("m.sol").write_text("Infeasible - objective value 420\n**     77 limited.all      4.2      0\n")
    assert "m.sol:2:11: error: the solution is of another model" in run("decode", "n.pnet", "m.sol", exits=1).err
    assert decoded(exits=4)["status"] == "unknown"


def test_a_map_of_another_limit_is_refused():
    solve_stage(PERIODS, "cost", "--cost-at-most", "500")
    flags = ("--map", "m.mps.map.json", "--cost-at-most")
    run("decode", "n.pnet", "m.sol", *flags, "500 USD")
    assert "compiled with 500" in run("decode", "n.pnet", "m.sol", *flags, "600", exits=2).err
    with pytest.raises(pnetc.InputError, match="another limit"):
        pnetc.decode(pnetc.compile(pnetc.load("n.pnet"), cost_at_most=600), "m.sol", name_map="m.mps.map.json")


@pytest.mark.parametrize("most", ["-5", "5 EUR", "5 h", "cheap", "", "nan", "1e30", "$5", "1,5"])
def test_a_limit_that_is_no_money(most):
    assert "--cost-at-most" in run("compile", "first.pnet", "-o", "m.mps", "--cost-at-most", most, exits=2).err
    assert not Path("m.mps").exists()


def test_a_schedule_that_only_the_rows_find_cheap_enough_is_noted():
    text = NETWORK.format(time=RUNS, objectives="cost")
    network = pnetc.loads(text.replace("volume = 600 m3", "volume = uniform(130 m3, 770 m3); shortage = 9 USD/m3"))
    pnetc.write(pnetc.compile(network, objective="makespan", cost_at_most=1234.5), "m.mps")
    highs = highs_model("m.mps")
    highs.run()
    highs.writeSolution("m.sol", 0)
    answer = pnetc.decode(network, "m.sol", name_map="m.mps.map.json")
    assert (answer.status, answer.replay.costs.total > 1234.5) == ("feasible", True)
    assert "over the model's limit of 1,234.50 USD" in answer.notes[0]


@both_time_models
def test_the_first_stage_is_a_start_for_the_second(time):
    network = pnetc.loads(NETWORK.format(time=time, objectives="cost"))
    plan = pnetc.solve(network, strategy="direct", threads=1)
    model = pnetc.compile(network, start=plan, objective="makespan", cost_at_most=plan.objective)
    pnetc.write(model, "m.mps", start_file="start.sol")
    start = pnetc.decode(network, "start.sol", name_map="m.mps.map.json")
    assert (start.status, start.objective) == ("feasible", pytest.approx(plan.objective))
