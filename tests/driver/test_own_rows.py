"""What a user adds to a model: rows in their own units, and columns."""

from pathlib import Path

import highspy
import pytest

import pnetc
from support.command import run

LINE = """
horizon { length = 48 h; runs = 2 }
unit truck = 250 bbl
product diesel
node Refinery { tank diesel { stock = 61_500 bbl } }
node Coast { tank diesel; demand diesel { volume = 9_340 bbl; shortage = 7 USD/bbl } }
pipe Main: Refinery -> Coast { fill = 5_215 bbl of diesel; rate = 350 bbl/h..910 bbl/h; pumping = 1 USD/bbl }
"""


@pytest.fixture(scope="module")
def model():
    return pnetc.compile(pnetc.loads(LINE))


@pytest.fixture
def problem(model):
    pytest.importorskip("mip")
    return pnetc.to_mip(model)


def named(problem, prefix):
    return [each for each in problem.vars if each.name.startswith(prefix)]


@pytest.mark.parametrize(
    ("prefix", "unit", "most", "barrels"),
    [("volume.", "bbl", 5000, 5000), ("deliver.", "truck", 3, 750), ("length.", "min", 90, 1365)],
)
def test_a_row_in_the_users_unit_binds(model, problem, prefix, unit, most, barrels):
    problem += pnetc.mip_sum(model, named(problem, prefix), unit) <= most
    problem.add_var("spare", lb=2, obj=50)
    problem.optimize()
    result = pnetc.decode(model, problem)
    assert result.objective == pytest.approx(barrels + 7 * (9340 - barrels))
    assert "ignored: `spare`" in result.notes[-1]


@pytest.mark.parametrize(
    ("prefix", "unit", "message"),
    [
        ("volume.", "h", "expected a volume"),
        ("volume.", "barrels", "did you mean `bbl`"),
        ("volume.", "", "expected a volume"),
        ("volume.", "bbl * 0", "no unit"),
        ("moves.", "bbl", "its unit is `number`"),
        ("volumes.", "bbl", "is empty"),
        ("spare", "bbl", "not of this model"),
    ],
)
def test_a_sum_that_would_mislead_is_refused(model, problem, prefix, unit, message):
    problem.add_var("spare")
    with pytest.raises(ValueError, match=message):
        pnetc.mip_sum(model, named(problem, prefix), unit)


@pytest.mark.parametrize("runs", [1, 3])
def test_a_mip_model_of_another_network_is_refused(problem, runs):
    with pytest.raises(ValueError, match="another model"):
        pnetc.decode(pnetc.compile(pnetc.loads(LINE.replace("runs = 2", f"runs = {runs}"))), problem)


def solve_with_column(model, name, least, names="readable", style=0):
    pnetc.write(model, "m.mps", names=names)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel("m.mps")
    solver.addCol(50.0, least, 9.0, 0, [], [])
    solver.passColName(solver.getNumCol() - 1, name)
    solver.run()
    solver.writeSolution("m.sol", style)


@pytest.mark.parametrize(("names", "name"), [("readable", "c7"), ("readable", "X.1"), ("short", "spare")])
@pytest.mark.parametrize("least", [0.0, 2.0])
def test_an_added_column_is_ignored_and_voids_the_proof(model, names, name, least):
    solve_with_column(model, name, least, names)
    result = pnetc.decode(model, "m.sol", name_map="m.mps.map.json")
    assert (result.status, result.objective, result.bound) == ("feasible", pytest.approx(9340), None)
    assert f"ignored: `{name}`" in result.notes[-1]


@pytest.mark.parametrize(("names", "name"), [("readable", "volume.Main.r03"), ("short", "c999")])
def test_a_column_that_looks_like_ours_is_of_another_model(model, names, name):
    solve_with_column(model, name, 2.0, names)
    with pytest.raises(pnetc.InputError, match="another model"):
        pnetc.decode(model, "m.sol")


def test_an_added_column_at_zero_leaves_the_check_of_the_objective(model):
    solve_with_column(model, "spare", 0.0)
    with pytest.raises(pnetc.InputError, match="stale"):
        pnetc.decode(pnetc.loads(LINE.replace("1 USD/bbl", "2 USD/bbl")), "m.sol")


def test_a_file_of_foreign_columns_alone_is_refused(model):
    Path("m.sol").write_text("x 1\ny 2\n")
    with pytest.raises(pnetc.InputError, match="another model"):
        pnetc.decode(model, "m.sol")


@pytest.mark.parametrize("format", ["mps", "lp"])
def test_the_header_repeats_the_notes_and_states_the_scale(format):
    Path("n.pnet").write_text(LINE + "minimize cost then makespan\ndisplay { volume = bbl }")
    notes = run("compile", "n.pnet", "-o", f"m.{format}").err.replace("pnetc: note", "note").splitlines()
    lines = [line[2:].removeprefix(". ") for line in Path(f"m.{format}").read_text().splitlines() if line[0] in "*\\"]
    assert len(notes) == 3
    for expected in (*notes, "Columns in which 1 is 82.911874305 m3, or 521.5 bbl: volume,"):
        assert expected in " ".join(lines)
    assert "a model file, not a solution" in run("decode", "n.pnet", f"m.{format}", exits=1).err
