"""No limit that pnetc chose becomes a verdict."""

import json
from pathlib import Path

import highspy
import pytest

import pnetc
from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.network.loader import loads
from pnetc.network.model import Parcel
from pnetc.planning.explain.feasibility import FeasibilityChecker
from pnetc.planning.explain.remedies import Remedies
from pnetc.planning.search import Search, SearchOptions
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.command import run

INPUTS = Path(__file__).parent / "inputs"
CYCLE, NIGHTS = INPUTS / "auto-infeasible" / "cycle.pnet", INPUTS / "auto-optimal" / "three.pnet"
STUB, TINY = INPUTS / "small-flow" / "stub.pnet", INPUTS / "small-flow" / "tiny.pnet"
both_strategies = pytest.mark.parametrize("strategy", ["auto", "direct"])


@pytest.fixture(autouse=True)
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solved(path, *flags, exits=0):
    return run("solve", path, "--threads", "1", *flags, "--json", exits=exits).json


def changed(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    Path("changed.pnet").write_text(text.replace(old, new), encoding="utf-8")
    return Path("changed.pnet")


def solve_file():
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("model.mps")
    highs.run()
    highs.writeSolution("model.sol", 0)


def decoded(path, exits=0):
    run("compile", path, "-o", "model.mps")
    solve_file()
    return run("decode", path, "model.sol", "--map", "model.mps.map.json", "--json", exits=exits).json


@pytest.mark.parametrize("path", [CYCLE, INPUTS / "spare-runs" / "c24.pnet"], ids=["auto", "spare"])
def test_a_small_tank_is_filled_many_times(path):
    answer = solved(path)
    assert (answer["status"], answer["objective"]) == ("optimal", pytest.approx(23_000, rel=1e-4))


def test_explain_finds_the_schedule_that_needs_many_runs():
    assert run("explain", CYCLE, "--json").json["status"] == "feasible"


def test_more_runs_are_suggested_where_they_are_the_cure():
    short = changed(CYCLE, "length = 10 d; runs = auto", "length = 4 d; runs = 2")
    assert "needs at least 4 runs" in " ".join(solved(short, "--time-limit", "30", exits=3)["notes"])
    checker = FeasibilityChecker(pnetc.load(short), SearchOptions(solver=SolverOptions(threads=1)), 120)
    assert [change.text for change in Remedies(checker).more_runs().changes] == ["8 runs are allowed, not 2"]


def test_more_runs_than_a_schedule_may_have_prove_nothing():
    drops = changed(CYCLE, "node Refinery {", "node Refinery { send_volume = 0 m3..2 m3;")
    assert solved(drops, "--time-limit", "1", exits=4)["status"] == "unknown"


@both_strategies
def test_pumping_waits_for_each_night(strategy):
    answer = solved(NIGHTS, "--strategy", strategy)
    assert answer["objective"] == pytest.approx(25_500)
    assert answer["bound"] <= 25_500.01


@both_strategies
@pytest.mark.parametrize(("path", "cost"), [(STUB, 50_000), (TINY, 51_200)], ids=["stub", "tiny"])
def test_a_tiny_flow_beside_a_large_one(strategy, path, cost):
    answer = solved(path, "--strategy", strategy)
    assert (answer["status"], answer["objective"]) == ("optimal", pytest.approx(cost, abs=0.01))


def test_a_compiled_file_holds_ten_batches():
    model = pnetc.compile(pnetc.load(INPUTS / "ten-batches" / "line.pnet"))
    order = [*model.network.products[1:], "f"]
    steps = (Step(at, at + 1, (Pump("P", "forward", (Parcel(product, 100),)),)) for at, product in enumerate(order))
    held = model.problem.fixing(model.encode(Schedule(tuple(steps))))
    assert model.restrictions == []
    assert solve(held, SolverOptions()).objective == pytest.approx(1100)


@pytest.mark.parametrize(("path", "cost"), [(STUB, 50_000), (TINY, 51_200)], ids=["stub", "tiny"])
def test_a_compiled_file_holds_the_optimum(path, cost):
    answer = decoded(path)
    assert (answer["status"], answer["objective"]) == ("optimal", pytest.approx(cost, abs=0.01))


def test_the_optimum_of_a_file_that_leaves_schedules_out_is_only_feasible():
    answer = decoded(changed(NIGHTS, "runs = auto", "runs = 5"))
    assert (answer["status"], answer["objective"], answer["bound"]) == ("feasible", pytest.approx(25_500), None)
    assert "window's edge" in json.dumps(answer["notes"])


def test_such_a_file_proves_no_network_infeasible():
    short = changed(changed(NIGHTS, "runs = auto", "runs = 1"), "24_000 m3", "90_000 m3")
    assert decoded(short, exits=4)["status"] == "unknown"


def test_a_compiled_file_can_deliver_a_small_batch_of_the_fill():
    wanted = changed(TINY, "volume = 12 m3", "volume = 1000 m3; shortage = 1000 USD/m3")
    sliver = changed(wanted, "60 m3 of jet; rate = 1 m3/h..30", "4000 m3 of diesel, 12 m3 of jet; rate = 1 m3/h..3000")
    answer = decoded(sliver)
    assert (answer["status"], answer["objective"]) == ("optimal", pytest.approx(50_000 + 988_000 + 1200, abs=0.01))


@pytest.mark.parametrize(("price", "bound"), [(2, 0), (-2, -70)], ids=["surcharge", "rebate"])
def test_a_bound_is_negative_only_where_a_price_is(price, bound):
    search = Search(pnetc.load(changed(NIGHTS, "pumping = 2 USD", f"pumping = {price} USD")), SearchOptions())
    search.raise_bound(-70.0)
    assert search.result().bound == bound


def test_a_file_whose_least_flow_is_too_large_proves_nothing():
    model = compile_network(pnetc.load(TINY), BuildOptions(trickle=2e-4))
    pnetc.write(model, "model.mps")
    solve_file()
    result = pnetc.decode(model, "model.sol")
    assert (result.status, result.objective) == ("feasible", pytest.approx(52_000))
    assert "no flow under 20 m3" in result.notes[0]


def test_a_solution_of_a_file_with_eight_batches_needs_no_map():
    network = loads("""
        horizon { length = 5 h; runs = 10 }
        product a, b
        node S { tank a, b { stock = 900 m3 } }
        node T { tank a, b; demand a { volume = 300 m3 } }
        pipe P: S -> T { fill = 200 m3 of b; rate = 50 m3/h..200 m3/h; pumping = 2 USD/m3 }
    """)
    pnetc.write(compile_network(network, BuildOptions(batches=8, tightened=False)), "model.mps")
    solve_file()
    result = pnetc.decode(pnetc.compile(network), "model.sol")
    assert (result.status, result.objective) == ("feasible", pytest.approx(1000))
