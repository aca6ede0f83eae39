import gzip
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pnetc.compiler.ir import Expr
from pnetc.grammar.diagnostics import InputError
from pnetc.solvers.readers.formats import open_solution, read_stated
from pnetc.solvers.readers.solution import BrokenSolution, read_solution
from support.problems import MIXED_OPTIMUM, approx, fine_numbers, mixed_model
from support.shared import ROOT
from support.solutions import SOLUTIONS

VALUES = [7, 1, 2.5, 0]
every_format = pytest.mark.parametrize("format", SOLUTIONS)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("solutions") / "answer"

    usual = mixed_model()
    problem = usual.problem()

    def read(content, model=None):
        path.unlink(missing_ok=True)  # ext4 waits for the disk when a file is overwritten
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_solution(path, model or usual, model.problem() if model else problem)

    return read


@every_format
def test_each_format_is_recognised_and_omitted_columns_are_zero(read, format):
    outcome = read(SOLUTIONS[format])
    assert outcome.values.tolist() == VALUES
    assert outcome.objective == approx(MIXED_OPTIMUM)
    assert outcome.stop == ("limit" if format in ("gurobi", "xpress") else "optimal")  # those two hold no status


def test_a_bound_is_given_only_where_the_file_proves_one(read):
    assert [read(SOLUTIONS[format]).bound for format in ("scip", "gurobi.json", "highs")] == [68, 67.999, None]


@every_format
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
        lambda text: f"\n\n{text}".rstrip(),
        lambda text: re.sub(r"item\.(\w+)", lambda name: f"c{['x', 'y', 'z', 'unused'].index(name[1]) + 1}", text),
    ],
    ids=["windows", "powershell", "gzip", "margins", "short names"],
)
def test_other_ways_to_save_it(read, format, saved):
    assert read(saved(SOLUTIONS[format])).values.tolist() == VALUES


@pytest.mark.parametrize("format", [format for format in SOLUTIONS if "json" not in format])
def test_decimal_commas_of_a_german_locale(read, format):
    assert read(re.sub(r'(?<=\d)\.(?=\d)(?!0" enc)', ",", SOLUTIONS[format])).values.tolist() == VALUES


@pytest.mark.parametrize(
    "text",
    [
        "item.x = 7\nitem.y = 1\nitem.z = 2.5",
        "=obj= 68\nitem.x;7\nitem.y,1\nitem.z\t2,5",
        "name,value\nitem.x,7\nitem.y,1\nitem.z,2.5\n",
        "sep=;\nVariable name;Value;\nitem.x;7;\n;;\nitem.y;1;\nitem.z;2,5;\n",
        '"VarName","X"\n"item.x","7"\n"item.y","1",\n"item.z","2,5"\n',
    ],
)
def test_plain_names_and_values(read, text):
    assert read(text).values.tolist() == VALUES


def test_eight_digits_and_marks(read):
    text = "Optimal - objective value 1.38482716\n**  0 item.x 1234567.9 0\n**1 item.y 0.49382716 0\n2 constant 1 0\n"
    assert read(text, fine_numbers()[0]).values.tolist() == [1234567.9, 0.49382716]


def test_integers_are_rounded_and_bounds_kept(read):
    assert read("item.x 6.9999999\nitem.y 1.0000001\nitem.z 2.5000001\nitem.unused -1e-9").values.tolist() == VALUES


@pytest.mark.parametrize(
    ("format", "status", "stopped"),
    [
        ("cbc", "Optimal", "Stopped on time"),
        ("cbc", "Optimal", "Stopped on iterations"),
        ("cbc", "Optimal", "Optimal (within gap tolerance)"),
        ("highs", "Optimal", "Time limit reached"),
        ("highs, sparse", "67.9999", "60"),
        ("scip", "optimal solution found", "time limit reached"),
        ("scip", "optimal solution found", "gap limit reached"),
        ("glpk", " o 68", " f 68"),
        ("glpk report", "OPTIMAL", "NON-OPTIMAL"),
        ("gurobi.json", '"Status": 2', '"Status": 9'),
        ("gurobi.json", "67.999", "60"),
        ("cplex", "101", "107"),
        ("cplex", "101", "102"),
    ],
)
def test_a_run_stopped_at_a_limit_is_not_optimal(read, format, status, stopped):
    outcome = read(SOLUTIONS[format].replace(status, stopped))
    assert (outcome.stop, outcome.values.tolist()) == ("limit", VALUES)
    assert outcome.bound is None or outcome.bound < MIXED_OPTIMUM


@pytest.mark.parametrize(
    ("format", "status", "none", "stop"),
    [
        ("cbc", "Optimal", "Stopped on time (no integer solution - continuous used)", "limit"),
        ("cbc", "Optimal", "Integer infeasible", "infeasible"),
        ("glpk", " o 68", " u 68", "limit"),
        ("glpk", " o 68", " n 68", "infeasible"),
        ("glpk report", "OPTIMAL", "UNDEFINED", "limit"),
        ("cplex", "101", "103", "infeasible"),
    ],
)
def test_values_that_follow_a_status_of_no_solution_are_ignored(read, format, status, none, stop):
    outcome = read(SOLUTIONS[format].replace(status, none))
    assert (outcome.stop, outcome.values) == (stop, None)


def test_fractional_values_in_a_file_without_a_status(read):
    with pytest.raises(InputError, match=r"answer:2:5: error: the file holds no solution: `item.x` is 0.25 away"):
        read(SOLUTIONS["xpress"].replace("   7", "7.25"))


@every_format
def test_a_file_cut_anywhere_is_refused_or_has_lost_nothing(read, format):
    text, refused = SOLUTIONS[format], 0
    for length in range(len(text)):
        try:
            assert read(text[:length]).values.tolist() == VALUES, text[:length]
        except InputError as error:
            assert not isinstance(error, BrokenSolution), text[:length]
            refused += 1
    assert refused > len(text) / 2


@pytest.mark.parametrize("format", [format for format in SOLUTIONS if format != "xpress"])
def test_a_stale_file_gives_itself_away_by_its_objective(read, format):
    model = mixed_model()
    model.charge(Expr.of(1.0))
    with pytest.raises(InputError, match="stale.* objective of 68, and its values give 69"):
        read(SOLUTIONS[format], model)


def test_a_stale_file_without_an_objective_breaks_a_row(read):
    with pytest.raises(BrokenSolution, match="row `rule.room` is broken by 1.5") as caught:
        read("c1 8\nc2 1\nc3 2.5\n")
    assert caught.value.values.tolist() == [8, 1, 2.5, 0]


@every_format
def test_a_file_of_another_model(read, format):
    with pytest.raises(InputError, match="another model"):
        read(SOLUTIONS[format], fine_numbers()[0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "answer: error: the solution file is empty"),
        ("item.x 7\nitem.q 1\n", "answer:2:1: error: .* no column `item.q`"),
        ("item.x 7\nitem.y 1.0.0\nitem.z 1", "answer:2:8: error: expected a number, and found `1.0.0`"),
        ("item.x,#N/A\nitem.y,1\n", "answer:1:1: error: expected a name and a value"),
        ("item.x 1e999\n", "answer:1:8: error: expected a number"),
        ("item.x 7\nitem.x 6\n", "answer:2:1: error: `item.x` has another value on line 1"),
        ("NAME pnetc FREE\nROWS\n", "a model file, not a solution"),
        ('{"format": "pnet-schedule"}', "a schedule, not a solver's solution"),
        ('{"SolutionInfo": []}', "not laid out as a solution"),
        (b"\x89PNG\0\1", "no solution file of a known format"),
        (gzip.compress(b"item.x 7\n", mtime=0)[:-9], "compressed file is cut short"),
    ],
)
def test_other_faults_are_located(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InputError, match="cannot read the solution file"):
            read_solution(path, mixed_model(), mixed_model().problem())


SCRAPS = ["", "\n", " ", "-", "nan", "1e308", "9" * 5000, "**", '"', "<", "j", "s", "#", "\0", "²", "0", ":", "= "]


@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(list(SOLUTIONS.values())),
    st.lists(st.tuples(st.integers(0, 700), st.integers(0, 30), st.sampled_from(SCRAPS)), min_size=1, max_size=3),
)
def test_mangled_files_give_only_input_errors(read, text, edits):
    for place, length, scrap in edits:
        place %= len(text) + 1
        text = text[:place] + scrap + text[place + length :]
    with suppress(InputError):
        outcome = read(text)
        assert outcome.values is None or outcome.objective >= MIXED_OPTIMUM - 1e-4


SAMPLES = sorted((ROOT / "tests" / "solvers" / "samples").iterdir())


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_files_that_real_solvers_wrote(path):
    listing = read_stated(open_solution(path))
    case, solver, suffix = path.name.split(".")
    if solver == "xpress" or (solver, suffix) == ("gurobi", "sol"):
        assert (listing.verdict, listing.solved) == ("unknown", "infeasible" not in case)
    elif case == "gap":
        assert listing.solved
        assert not (listing.verdict == "optimal" and listing.exact)
    else:
        verdict = {"optimal": "optimal", "limit_incumbent": "limit", "limit_none": "limit"}.get(case, "infeasible")
        assert (listing.verdict, listing.solved) == (verdict, case in ("optimal", "limit_incumbent"))
    if case == "optimal":
        values = {key: value for key, value, _ in listing.entries}
        assert values.get("third", values.get(4)) == pytest.approx(1234567.8333, rel=1e-5)
