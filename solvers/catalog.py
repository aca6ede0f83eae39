"""The solvers that pnetc knows. Light enough for the command line to import at once."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Solver:
    package: str | None  # the maker's Python package, which is preferred
    program: str | None
    hint: str  # how to get it


GET_MIP = "pip install mip, if it has a build of CBC for this system"

SOLVERS = {
    "highs": Solver("highspy", None, "pip install highspy"),
    "cbc": Solver("mip", None, f"{GET_MIP}; or run the `cbc` program by --solver-command"),
    "scip": Solver("pyscipopt", "scip", "pip install pyscipopt, or put `scip` on PATH"),
    "glpk": Solver(None, "glpsol", "put `glpsol` on PATH (Debian: glpk-utils)"),
    "gurobi": Solver("gurobipy", "gurobi_cl", "pip install gurobipy, or put `gurobi_cl` on PATH"),
    "cplex": Solver("cplex", "cplex", "pip install cplex, or put `cplex` on PATH"),
    "xpress": Solver("xpress", "optimizer", "pip install xpress, or put `optimizer` on PATH"),
}
SOLVER_NAMES = tuple(SOLVERS)
