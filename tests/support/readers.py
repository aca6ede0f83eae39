"""Other people's readers of model files. Each gives the optimum of a file, or None if it is infeasible."""

import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest


def system_program(name):
    """Not the one beside this Python, where python-mip puts a `cbc` of its own."""
    folders = [folder for folder in os.get_exec_path() if Path(folder) != Path(sys.executable).parent]
    return shutil.which(name, path=os.pathsep.join(folders)) or pytest.skip(f"{name} is not installed")


def _run(program, *arguments):
    command = [system_program(program), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def _cbc(path, program="cbc"):
    solution = path.with_suffix(".sol")
    log = _run(program, path, "-solve", "-solution", solution)
    assert not re.search(r"Coin300\dW|###|Bad image|No match", log), log  # it renames what it dislikes, and goes on
    status = solution.read_text().splitlines()[0]
    if "nfeasible" in status or (status.startswith("Status unknown") and "infeasible" in log.lower()):
        return None
    return float(re.fullmatch(r"Optimal.* value (\S+)", status)[1])


def _bundled_cbc(path):
    return _cbc(path, pytest.importorskip("cbcbox").cbc_bin_path())


def _glpsol(path):
    solution = path.with_suffix(".sol")
    log = _run("glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "-w", solution)
    if re.search(r"NO (PRIMAL |INTEGER )?FEASIBLE", log):
        return None
    return float(re.search(r"(?m)^s \w+ \d+ \d+ (?:o|f f) (\S+)", solution.read_text())[1])


def _scip(path):
    log = _run("scip", "-f", path)
    if "[infeasible]" in log:
        return None
    assert "[optimal solution found]" in log, log
    return float(re.search(r"Primal Bound\s*: (\S+)", log)[1])


def _pyscipopt(path):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return {"infeasible": lambda: None, "optimal": model.getObjVal}[model.getStatus()]()


def highs_model(path):
    import highspy

    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    assert model.readModel(str(path)) != highspy.HighsStatus.kError
    return model


def _highs(path):
    model = highs_model(path)
    model.setOptionValue("mip_rel_gap", 0.0)
    model.resetGlobalScheduler(True)
    model.run()
    return {"Infeasible": None, "Optimal": model.getObjectiveValue()}[model.modelStatusToString(model.getModelStatus())]


def _gurobi(path):
    gurobipy = pytest.importorskip("gurobipy")
    try:
        environment = gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0, "DualReductions": 0})
    except gurobipy.GurobiError as error:
        pytest.skip(f"Gurobi has no licence: {error}")
    with environment, gurobipy.read(str(path), environment) as model:
        model.optimize()
        return {3: lambda: None, 2: lambda: model.ObjVal}[model.Status]()


def _cplex(path):
    with pytest.importorskip("cplex").Cplex() as model:
        model.set_results_stream(None)
        model.read(str(path))
        model.parameters.mip.tolerances.mipgap.set(0)
        model.solve()
        return None if model.solution.get_status() in (3, 103) else model.solution.get_objective_value()


def _xpress(path):
    with warnings.catch_warnings(action="ignore"):
        model = pytest.importorskip("xpress").problem()
    model.setControl({"outputlog": 0, "miprelstop": 0, "miprelcutoff": 0})
    model.readProb(str(path))
    return {3: lambda: None, 1: lambda: model.attributes.objval}[int(model.optimize()[1])]()


READERS = {
    "cbc": _cbc,
    "bundled-cbc": _bundled_cbc,
    "glpsol": _glpsol,
    "scip": _scip,
    "pyscipopt": _pyscipopt,
    "highs": _highs,
    "gurobi": _gurobi,
    "cplex": _cplex,
    "xpress": _xpress,
}
