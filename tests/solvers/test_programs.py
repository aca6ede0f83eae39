"""`--solver-command`, and the commercial programs as mocks that record what they are told."""

import json
import shutil

import numpy as np
import pytest

from pnetc.solvers import SolverError, SolverOptions, routes
from pnetc.solvers.routes import list_solvers, require_route
from pnetc.solvers.solve import solve
from support.problems import MIXED_OPTIMUM, approx, mixed_model
from support.solutions import SOLUTIONS

PROBLEM = mixed_model().problem()
START = np.array([2, 1, np.nan, 0])


@pytest.fixture
def mock_solver(mock_program, tmp_path, monkeypatch):
    """Makes a program that prints a log and writes files. Gives what it heard: arguments, input and start."""

    def make(name, log="", files=None, status=0):
        source = f"""
            import json
            starts = [open(file).read() for file in os.listdir() if file.startswith("start.")]
            heard = dict(arguments=sys.argv[1:], input=sys.stdin.read().splitlines(), start="".join(starts))
            json.dump(heard, open(HERE + "/heard", "w"))
            print({log!r})
            for file, text in {files or {}!r}.items():
                open(file, "w").write(text)
            sys.exit({status})
        """
        monkeypatch.setenv(f"PNETC_{name.upper()}", mock_program(source))
        return lambda: json.loads((tmp_path / "heard").read_text())

    return make


def short(format):
    text = SOLUTIONS[format]
    for number, name in enumerate(["item.x", "item.y", "item.z", "item.unused"], 1):
        text = text.replace(name, f"c{number}")
    return text


def solve_with(name, **raw):
    return solve(PROBLEM, SolverOptions(name, time_limit=1000, gap=0.01, threads=3, seed=7, raw=raw), start=START)


def test_gurobi_cl(mock_solver):
    heard = mock_solver("gurobi", files={"solution.json": short("gurobi.json")})
    outcome = solve_with("gurobi", mipgap="0.5")
    assert (outcome.stop, outcome.objective, outcome.bound) == ("optimal", MIXED_OPTIMUM, 67.999)
    limit, *rest = heard()["arguments"]
    assert 900 < float(limit.removeprefix("TimeLimit=")) < 1000
    assert rest == ["Threads=3", "Seed=7", "mipgap=0.5", "InputFile=start.mst", "ResultFile=solution.json", "model.mps"]
    assert heard()["start"] == "c1 2\nc2 1\nc4 0\nconstant 1\n"


def test_the_cplex_program(mock_solver):
    log = "MIP - Time limit exceeded, integer feasible:  Objective = 68\nCurrent MIP best bound =  6.05e+01 (gap = 7)"
    heard = mock_solver("cplex", log, {"solution.sol": short("cplex").replace('"101"', '"107"')})
    outcome = solve_with("cplex", **{"emphasis.mip": "1"})
    assert (outcome.stop, outcome.objective, outcome.bound) == ("limit", MIXED_OPTIMUM, 60.5)
    assert heard()["input"][1:] == [
        *("set mip tolerances mipgap 0.01", "set threads 3", "set randomseed 7", "set emphasis mip 1"),
        *("read model.mps", "read start.mst", "optimize", "write solution.sol", "quit"),
    ]
    assert '<variable name="c1" value="2"/>' in heard()["start"]


def test_the_xpress_program(mock_solver):
    heard = mock_solver("xpress", "[xpress] pnetc status 1 bound 67.9", {"solution.slx": short("xpress")})
    outcome = solve_with("xpress", cutdepth="2")
    assert (outcome.stop, outcome.objective, outcome.bound) == ("optimal", MIXED_OPTIMUM, 67.9)
    assert {"MIPRELSTOP=0.01", "CUTDEPTH=2", "readslxsol start.slx", "mipoptimize"} <= set(heard()["input"])


@pytest.mark.parametrize(
    ("name", "log", "files", "stop"),
    [
        ("gurobi", "", {"solution.json": '{"SolutionInfo": {"Status": 3, "SolCount": 0}}'}, "infeasible"),
        ("gurobi", "", {"solution.json": '{"SolutionInfo": {"Status": 9, "ObjVal": 1e100, "SolCount": 0}}'}, "limit"),
        ("cplex", "MIP - Integer infeasible.", {}, "infeasible"),
        ("cplex", "MIP - Time limit exceeded, no integer solution.", {}, "limit"),
        ("xpress", "pnetc status 3 bound 1e40", {"solution.slx": "ENDATA\n"}, "infeasible"),
        ("xpress", "pnetc status 0 bound 60", {"solution.slx": "NAME\n C c1 7.25\nENDATA\n"}, "limit"),
    ],
)
def test_a_program_without_a_solution(mock_solver, name, log, files, stop):
    mock_solver(name, log, files)
    outcome = solve_with(name)
    assert (outcome.stop, outcome.values) == (stop, None)


@pytest.mark.parametrize("name", ["gurobi", "cplex", "xpress", "scip", "glpk"])
def test_a_failure_shows_the_programs_last_words(mock_solver, name):
    mock_solver(name, "No licence found", status=1)
    with pytest.raises(SolverError, match=rf"{name} ended without an answer \(exit status 1\)\n  No licence found"):
        solve_with(name)


@pytest.mark.parametrize("name", ["cplex", "xpress", "scip"])
@pytest.mark.parametrize("raw", [{"a": "1\nquit"}, {"a": "[quit]"}, {"quit;a": "1"}])
def test_an_option_cannot_become_a_command_of_the_solvers_console(mock_solver, tmp_path, name, raw):
    mock_solver(name)
    with pytest.raises(SolverError, match="option"):
        solve_with(name, **raw)
    assert not (tmp_path / "heard").exists()


def writing(mock_program, text, placeholders=""):
    program = mock_program(f"open(sys.argv[2], 'w').write({text!r})")
    return SolverOptions(command=f"'{program}' {{model}} {{solution}} {placeholders}")


@pytest.mark.parametrize(
    "command",
    [
        "cbc {model} -ratioGap {gap} -solve -solution {solution}",
        "glpsol --lp {model_lp} --tmlim {time_limit} -w {solution}",
    ],
)
def test_a_real_solver_as_a_command(command):
    if not shutil.which(command.split()[0]):
        pytest.skip("the program is absent")
    outcome = solve(PROBLEM, SolverOptions(command=command))
    assert (outcome.stop, outcome.objective) == ("optimal", approx(MIXED_OPTIMUM))


def test_no_shell_sees_the_command_and_it_runs_in_the_users_folder(mock_program, tmp_path, monkeypatch):
    source = """
        open("heard", "w").write("|".join([*sys.argv[3:], os.environ["LC_NUMERIC"], os.environ["LC_ALL"]]))
        open(sys.argv[2].removeprefix("--out="), "w").write("c1 7\\nc2 1\\n")
    """
    mock_program(source, "my solver")
    (tmp_path / "a b'c").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "a b'c"))
    monkeypatch.setenv("LC_ALL", "de_DE.UTF-8")
    monkeypatch.chdir(tmp_path)
    outcome = solve(PROBLEM, SolverOptions(command="'./my solver' {model} --out={solution} $HOME ; > * {threads}"))
    assert (outcome.stop, outcome.objective, outcome.bound) == ("limit", 73.5, None)
    assert (tmp_path / "heard").read_text() == "$HOME|;|>|*|1|C|"


def test_a_gap_is_a_proof_only_if_it_was_ours(mock_program):
    text = short("cbc").replace("Optimal", "Optimal (within gap tolerance)")
    assert solve(PROBLEM, writing(mock_program, text)).stop == "limit"
    outcome = solve(PROBLEM, writing(mock_program, text, "{gap}"))
    assert (outcome.stop, outcome.bound) == ("optimal", approx(MIXED_OPTIMUM * (1 - 1e-4)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Optimal - objective value 40\n0 c1 20 0\n4 constant 1 0\n", "an optimum that is no solution: row"),
        ("c1 20\n", "values that are no solution: row"),
        ("what?\n", "no solution file of a known format"),
        ("x17 1\n", "another model"),
    ],
)
def test_a_wrong_answer_is_an_error(mock_program, text, message):
    with pytest.raises(SolverError, match=message):
        solve(PROBLEM, writing(mock_program, text))


def test_a_command_hands_over_its_best_when_time_is_up(mock_program):
    source = """
        signal.signal(signal.SIGINT, lambda *_: sys.exit(not open(sys.argv[2], "w").write("c1 7\\nc2 1\\n")))
        time.sleep(300)
    """
    outcome = solve(PROBLEM, SolverOptions(command=f"'{mock_program(source)}' {{model}} {{solution}}", time_limit=1.5))
    assert (outcome.stop, outcome.objective) == ("limit", 73.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (SolverOptions(command=" "), "names no program"),
        (SolverOptions(command="sh 'open"), "no closing quotation"),
        (SolverOptions(command="sh {model}"), "needs {model} and {solution}"),
        (SolverOptions(command="sh {modle} {solution}"), "unknown placeholder {modle}"),
        (SolverOptions(command="no-such-solver {model} {solution}"), "`no-such-solver`, which is not installed"),
        (SolverOptions(command="sh {model} {solution}", raw={"a": "1"}), "write them in the command"),
    ],
)
def test_a_bad_choice_is_refused_before_anything_runs(options, message):
    with pytest.raises(SolverError, match=message):
        require_route(options)


def test_the_listing_shows_route_and_version(mock_program, tmp_path, monkeypatch):
    program = mock_program("print('Gurobi Optimizer version 12.0.1 build v12.0.1rc0')", "gurobi_cl")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(routes, "_has_package", lambda package: package == "highspy")
    listed = {each["name"]: (each["route"], each["source"], each["version"]) for each in list_solvers()}
    assert listed["gurobi"] == ("program", program, "12.0.1")
    assert listed["highs"][:2] == ("python", "highspy")
    assert listed["glpk"] == (None, "", None)
    with pytest.raises(SolverError, match="glpk is not installed: put `glpsol` on PATH"):
        require_route(SolverOptions("glpk"))
