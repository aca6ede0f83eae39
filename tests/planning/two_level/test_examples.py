"""The bundled run networks, through every command."""

from pathlib import Path

import highspy
import pytest

import pnetc
from pnetc.planning.search import Search, SearchOptions
from pnetc.planning.solve import find_schedule
from pnetc.solvers import SolverOptions
from support.command import EXAMPLES, run

SMALL = EXAMPLES / "mostafaei-small.pnet"

UNCERTAIN = """
horizon { length = 100 h; runs = 2 }
product a
node S { tank a { mode = send; stock = 1000 m3; sending = 3 USD/m3 } }
node T { tank a { mode = receive }; demand a { volume = uniform(100 m3, 800 m3); shortage = 10 USD/m3 } }
pipe P: S -> T { fill = 100 m3 of a; rate = 1 m3/h..10 m3/h }
"""


@pytest.fixture(autouse=True)
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "flags", "cost", "makespan"),
    [
        ("mostafaei-small", [], 102, 75),
        ("mostafaei-small", ["--solver", "cbc"], 102, 75),
        ("mostafaei-small", ["--strategy", "direct"], 102, 75),
        ("tree", [], 8, 90),
        ("mostafaei", [], 12_470, 114.286),
    ],
)
def test_published_optima_are_proven(name, flags, cost, makespan):
    answer = run("solve", EXAMPLES / f"{name}.pnet", *flags, "--json").json
    assert answer["status"] == "optimal"
    assert (answer["objective"], answer["makespan"]) == pytest.approx((cost, makespan), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "known", "margin"),
    [pytest.param("taherkhani", 168_500, 1.05, marks=pytest.mark.slow), ("real-line", 192.37, 1.001)],
)
def test_the_large_examples_come_near_their_best_known_values(name, known, margin):
    def stop_when_near(progress):
        if progress.objective is not None and progress.objective <= known * margin:
            search.stop.set()

    options = SearchOptions(solver=SolverOptions(threads=2, time_limit=280))
    search = Search(pnetc.load(EXAMPLES / f"{name}.pnet"), options, stop_when_near)
    result = find_schedule(search)
    assert result.replay.valid
    assert 0.95 * known <= result.bound <= known + 0.01
    assert result.objective <= known * margin


def test_too_few_runs_are_named_as_the_cause():
    failed = run("solve", SMALL, "-D", "most_runs=1", exits=3)
    assert "at most 1 run" in failed.out + failed.err
    assert "2 runs" in run("explain", SMALL, "-D", "most_runs=1", exits=3).out


@pytest.mark.parametrize("file", ["plan.json", "plan.csv"])
def test_a_plan_can_be_verified_advanced_and_frozen(file):
    run("solve", SMALL, "-o", file)
    assert run("verify", SMALL, file, "--json").json["objective"] == pytest.approx(102)
    run("advance", SMALL, file, "--to", "25 h", "-o", "later.pnet")
    assert run("solve", "later.pnet", "--json").json["makespan"] == pytest.approx(50)
    again = run("solve", SMALL, "-D", "most_runs=3", "--from", file, "--freeze", "10 h", "--json").json
    assert again["objective"] == pytest.approx(102)


def test_a_compiled_file_is_solved_elsewhere_and_decoded():
    run("compile", SMALL, "-o", "model.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("model.mps")
    highs.run()
    highs.writeSolution("model.sol", 0)
    assert run("decode", SMALL, "model.sol", "--json").json["objective"] == pytest.approx(102)
    assert "first_out" in run("stats", SMALL).out


@pytest.mark.parametrize("strategy", ["auto", "direct"])
def test_tangents_are_refined_to_the_exact_expected_shortage(strategy):
    # One more m3 saves 10 (800 - x) / 700 and costs 3, so 590 m3 are best. No standard tangent lies there.
    Path("uncertain.pnet").write_text(UNCERTAIN)
    answer = run("solve", "uncertain.pnet", "--strategy", strategy, "--gap", "1e-6", "--json").json
    lifted = sum(lift["volume"] for step in answer["steps"] for lift in step["lifts"])
    assert answer["status"] == "optimal"
    assert answer["costs"]["shortage"] == pytest.approx(10 * (800 - lifted) ** 2 / 1400)
    assert answer["objective"] == pytest.approx(3 * 590 + 10 * 210**2 / 1400, rel=2e-6)
