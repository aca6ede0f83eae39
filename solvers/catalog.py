"""The solvers that pnetc knows. Light enough for the command line to import at once."""

from typing import NamedTuple


class KnownSolver(NamedTuple):
    """Where a solver is found. The file of its name in adapters/ runs it."""

    package: str | None  # the maker's Python package, which is preferred
    program: str | None
    hint: str  # how to get it


GET_MIP = "pip install mip, if it has a build of CBC for this system"

SOLVERS = {
    "highs": KnownSolver("highspy", None, "pip install highspy"),
    "cbc": KnownSolver("mip", None, f"{GET_MIP}; or run the `cbc` program by --solver-command"),
    "scip": KnownSolver("pyscipopt", "scip", "pip install pyscipopt, or put `scip` on PATH"),
    "glpk": KnownSolver(None, "glpsol", "put `glpsol` on PATH (Debian: glpk-utils)"),
    "gurobi": KnownSolver("gurobipy", "gurobi_cl", "pip install gurobipy, or put `gurobi_cl` on PATH"),
    "cplex": KnownSolver("cplex", "cplex", "pip install cplex, or put `cplex` on PATH"),
    "xpress": KnownSolver("xpress", "optimizer", "pip install xpress, or put `optimizer` on PATH"),
}
