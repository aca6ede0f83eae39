"""Each solver, given a start and a branching order in files, and stopped at its first solution.

Each writes `answer` and gives the order that it read, if it can tell: a number by name, the least going first.
"""

import re
import subprocess
import warnings

import pytest

from support.readers import highs_model, system_program


def _run(program, *arguments):
    return subprocess.run([program, *arguments], capture_output=True, text=True, timeout=120, check=True).stdout


def _highs(model, start, _priorities):
    import highspy

    highs = highs_model(model)
    assert highs.readSolution(start, 0) == highspy.HighsStatus.kOk
    highs.setOptionValue("mip_max_nodes", 0)
    highs.run()
    highs.writeSolution("answer.sol", 0)
    return "answer.sol", None


def _cbc(model, start, priorities, program=None, option="-priorityIn"):
    files = ["-mipstart", start, option, priorities]
    log = _run(
        program or system_program("cbc"), model, *files, "-maxSolutions", "1", "-solve", "-solution", "answer.sol"
    )
    with open(priorities) as lines:  # noqa: PTH123
        assert f"2 fields and {len(lines.readlines()) - 1} records" in log, log
    assert re.search("MIPStart (provided s|.* S)olution with cost", log), log
    assert not re.search("(?i)did not match|No match|not valid", log), log
    return "answer.sol", None


def _bundled_cbc(model, start, priorities):
    return _cbc(model, start, priorities, pytest.importorskip("cbcbox").cbc_bin_path(), "-readPriorities")


def _scip(model, start, _priorities):
    commands = [f"read {model}", f"read {start}", "set limits solutions 1", "optimize", "write solution answer.sol"]
    log = _run(system_program("scip"), *(word for command in (*commands, "quit") for word in ("-c", command)))
    assert "1/1 feasible solution given" in log, log
    return "answer.sol", None


def _pyscipopt(model, start, _priorities):
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(model)
    scip.readSol(start)
    scip.setParam("limits/solutions", 1)
    scip.optimize()
    scip.writeBestSol("answer.sol")
    return "answer.sol", None


def _gurobi(model, start, priorities):
    gurobipy = pytest.importorskip("gurobipy")
    try:
        environment = gurobipy.Env(params={"OutputFlag": 0, "SolutionLimit": 1, "Threads": 1})
    except gurobipy.GurobiError as error:
        pytest.skip(f"Gurobi has no licence: {error}")
    with environment, gurobipy.read(model, environment) as gurobi:
        gurobi.read(start)
        gurobi.read(priorities)
        gurobi.optimize()
        gurobi.write("answer.json")
        return "answer.json", {each.VarName: -each.BranchPriority for each in gurobi.getVars() if each.BranchPriority}


def _cplex(model, start, priorities):
    with pytest.importorskip("cplex").Cplex() as cplex:
        cplex.set_results_stream(None)
        cplex.set_log_stream(None)
        cplex.read(model)
        cplex.MIP_starts.read(start)
        cplex.order.read(priorities)
        cplex.parameters.mip.limits.solutions.set(1)
        cplex.solve()
        cplex.solution.write("answer.sol")
        return "answer.sol", {cplex.variables.get_names(column): -rank for column, rank, _ in cplex.order.get()}


def _xpress(model, start, priorities):
    with warnings.catch_warnings(action="ignore"):
        xpress = pytest.importorskip("xpress").problem()
    xpress.setControl({"outputlog": 0, "maxmipsol": 1, "threads": 1})
    xpress.readProb(model)
    xpress.readSlxSol(start)
    xpress.readDirs(priorities)
    columns, ranks, *_ = xpress.getDirs()
    order = {xpress.getVariable(column).name: rank for column, rank in zip(columns, ranks, strict=True)}
    xpress.optimize()
    xpress.writeSlxSol("answer.slx")
    return "answer.slx", order


# The format, the names of its two files, and the solver.
STARTERS = {
    "highs": ("highs", "start.sol", None, _highs),
    "cbc": ("cbc", "start.sol", "order.csv", _cbc),
    "bundled-cbc": ("cbc", "start.sol", "order.csv", _bundled_cbc),
    "scip": ("scip", "start.sol", None, _scip),
    "pyscipopt": ("scip", "start.sol", None, _pyscipopt),
    "gurobi": ("gurobi", "start.mst", "order.ord", _gurobi),
    "cplex": ("cplex", "start.mst", "order.ord", _cplex),
    "xpress": ("xpress", "start.slx", "order.dir", _xpress),
}
