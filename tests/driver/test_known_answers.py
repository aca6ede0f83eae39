"""Published and independently computed optima, through the command, with both bundled solvers."""

from pathlib import Path

import pytest

from support.command import EXAMPLES, run
from support.shared import CASES, cases, stated_optimum

both_solvers = pytest.mark.parametrize("solver", ["highs", pytest.param("cbc", marks=pytest.mark.slow)])

EXACT = ("--gap", "1e-7")

TWO_DEPOTS = """
horizon { length = 60 h; periods = 12 }
unit pack = 5000 m3
let restart = 20000 USD
product gasoline, diesel, jet
interface gasoline <-> diesel, gasoline <-> jet { volume = 30 m3; cost = 100 USD/m3 }
forbid diesel <-> jet
node Refinery {
  tank gasoline, diesel, jet { stock = 8 pack; max = 20 pack }
  supply diesel { rate = 500 m3/h; during = 0 h..30 h }
}
node Midway, Coast {
  tank gasoline, diesel { mode = receive; max = 4 pack; holding = 0.01 USD/m3/h }
  demand diesel { volume = 1 pack }
}
node Coast {
  tank jet { max = 3 pack }
  demand jet { volume = 2 pack; during = 40 h..60 h; shortage = 200 USD/m3 }
}
pipe Main: Refinery -> Midway { fill = 1 pack of gasoline, 2 pack of diesel }
pipe Spur: Midway -> Coast { fill = 2 pack of gasoline }
pipe Main, Spur { rate = 1000 m3/h; pumping = 3 USD/m3; start = restart }
scenario costly_restarts { let restart = 90000 USD }
"""


def solved(path, solver, *flags, exits=0):
    """One thread and one plain solve, so that it is the solver that finds the answer, with the same work each time."""
    plain = ("--solver", solver, "--strategy", "direct", "--threads", "1")
    return run("solve", path, *plain, *flags, "--json", exits=exits).json


def assert_optimum(expected, answer):
    assert answer["status"] == "optimal"
    assert answer["objective"] == pytest.approx(expected, abs=0.01)
    assert answer["costs"]["total"] == pytest.approx(expected, abs=0.01)


@both_solvers
@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], 3_104_250),
        (["--scenario", "medium"], 3_140_162.5),
        (["--scenario", "high"], 3_019_622.5),
        (["-D", "no_standing_interfaces=false"], 2_504_362.5),
    ],
    ids=["base", "medium", "high", "standing"],
)
def test_osbra(solver, flags, expected):
    assert_optimum(expected, solved(EXAMPLES / "osbra.pnet", solver, *flags, *EXACT))


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_osbra_by_the_usual_strategy(solver):
    assert_optimum(3_104_250, run("solve", EXAMPLES / "osbra.pnet", "--solver", solver, "--json").json)


@both_solvers
@pytest.mark.parametrize(("flags", "expected"), [([], 250_500), (["--scenario", "costly_restarts"], 390_500)])
def test_two_depots(solver, flags, expected):
    Path("depots.pnet").write_text(TWO_DEPOTS)
    assert_optimum(expected, solved("depots.pnet", solver, *flags, *EXACT))


@both_solvers
@pytest.mark.parametrize("path", cases("small/*.pnet"))
def test_small_case(solver, path):
    expected = stated_optimum(path)
    if expected is None:
        assert solved(path, solver, exits=3)["status"] == "infeasible"
    else:
        assert_optimum(expected, solved(path, solver, *EXACT))


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [("herran", [], 2_739_875), ("herran-high_demand", ["--scenario", "high_demand"], 3_202_425)],
)
def test_herran_example_costs_the_reference_schedules(name, flags, expected):
    answer = run("verify", EXAMPLES / "herran.pnet", CASES / f"{name}.schedule.json", *flags, "--json").json
    assert answer["objective"] == pytest.approx(expected, abs=0.01)
