"""Compile, solve elsewhere, decode."""

import json
import re
from pathlib import Path

import highspy
import pytest

from support.command import run


def solve_elsewhere(*flags, model="m.mps", **settings):
    run("compile", "first.pnet", "-o", model, *flags)
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **settings}.items():
        highs.setOptionValue(name, value)
    highs.readModel(model)
    highs.run()
    highs.writeSolution("m.sol", 0)


def edit(name, old, new):
    text, count = re.subn(old, new, Path(name).read_text(), count=1)
    assert count
    Path(name).write_text(text)


@pytest.mark.parametrize("model", ["m.mps", "m.lp"])
@pytest.mark.parametrize("names", ["readable", "short"])
def test_the_decoded_optimum_is_that_of_solve(model, names, plan):
    solve_elsewhere("--names", names, model=model)
    answer = run("decode", "first.pnet", "m.sol", "--json", "-o", "decoded.csv").json
    assert answer["status"] == "optimal"
    assert answer["objective"] == pytest.approx(json.loads(plan.read_bytes())["objective"])
    run("verify", "first.pnet", "decoded.csv")


def test_the_map_supplies_the_flags():
    flags = ("--scenario", "cold_snap", "-D", "restart=70 USD", "--formulation", "classic")
    solve_elsewhere(*flags)
    answer = run("decode", "first.pnet", "m.sol", "--map", "m.mps.map.json", "--json").json
    assert answer["objective"] == pytest.approx(run("solve", "first.pnet", *flags, "--json").json["objective"])
    run("decode", "first.pnet", "m.sol", "--map", "m.mps.map.json", *flags)
    run("decode", "first.pnet", "m.sol", "--map", "m.mps.map.json", "--formulation", "tight", exits=2)
    run("decode", "first.pnet", "m.sol", "--map", "m.mps.map.json", "-D", "restart=71 USD", exits=1)


def test_the_map_refuses_a_changed_network_but_not_a_new_comment():
    solve_elsewhere()
    edit("first.pnet", "made up", "invented")
    run("decode", "first.pnet", "m.sol", "--map", "m.mps.map.json")
    edit("first.pnet", "3000 USD", "3001 USD")
    assert "has changed" in run("decode", "first.pnet", "m.sol", "--map", "m.mps.map.json", exits=1).err


def test_without_a_map_a_stale_solution_is_still_refused():
    solve_elsewhere()
    run("decode", "first.pnet", "m.sol", "--scenario", "costly_restarts", "-o", "plan.json", exits=1)
    assert not Path("plan.json").exists()


def test_a_run_that_was_stopped_is_not_optimal():
    solve_elsewhere()
    edit("m.sol", "Optimal", "Time limit reached")
    assert run("decode", "first.pnet", "m.sol", "--json").json["status"] == "feasible"
    assert "proves no optimum" in run("decode", "first.pnet", "m.sol").out


def test_values_that_break_a_rule_write_nothing():
    solve_elsewhere()
    done = run("decode", "first.pnet", "m.sol", "-D", "harbour_diesel=9000 m3", "-o", "plan.json", exits=3)
    assert "Harbour" in done.err
    assert not done.out
    assert not Path("plan.json").exists()


def test_a_file_without_a_solution():
    solve_elsewhere("-D", "harbour_diesel=40000 m3")
    answer = run("decode", "first.pnet", "m.sol", "--map", "m.mps.map.json", "--json", exits=3).json
    assert answer["status"] == "infeasible"
    solve_elsewhere(time_limit=1e-9)
    assert run("decode", "first.pnet", "m.sol", "--json", exits=4).json["status"] == "unknown"


def test_compile_says_that_it_writes_the_first_objective_only():
    edit("first.pnet", "\nproduct", "\nminimize makespan\nproduct")
    assert "first objective, makespan" in run("compile", "first.pnet", "-o", "m.lp").err
    solve_elsewhere()
    answer = run("decode", "first.pnet", "m.sol", "--json").json
    assert (answer["status"], answer["objective"]) == ("optimal", answer["makespan"])


def test_compile_says_what_it_only_bounds():
    edit("first.pnet", "periods = 8", "runs = 2")
    notes = run("compile", "first.pnet", "-o", "m.lp").err
    assert "only schedules of at most 2 runs" in notes
    assert "only a lower bound on the cost of `holding`" in notes


def test_compile_refuses_an_open_number_of_runs():
    edit("first.pnet", "periods = 8", "runs = auto")
    assert re.match(r"first.pnet:3:\d+: error: `runs = auto`", run("compile", "first.pnet", "-o", "m.lp", exits=1).err)


@pytest.mark.parametrize(("model", "spelling"), [("periods = 8", ".3f"), ("runs = 3", ".6g"), ("runs = 3", ".4g")])
def test_values_with_few_digits_give_the_schedule(model, spelling):
    edit("first.pnet", "periods = 8", model)
    flags = ("-D", "harbour_diesel=3333.337 m3")
    solve_elsewhere(*flags)
    exact = run("decode", "first.pnet", "m.sol", "--json", *flags).json["objective"]
    columns = Path("m.sol").read_text().partition("# Columns")[2].partition("# Rows")[0].splitlines()[1:]
    Path("short.sol").write_text(
        "".join(f"{name} {float(value):{spelling}}\n" for name, value in map(str.split, columns))
    )
    answer = run("decode", "first.pnet", "short.sol", "--json", *flags).json
    assert (answer["status"], answer["objective"]) == ("feasible", pytest.approx(exact, rel=1e-3))
