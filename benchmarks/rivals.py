"""One step of compile.py in a process of its own: another tool builds and writes the rows, or HiGHS reads them.

    python benchmarks/rivals.py TOOL FOLDER NETWORK

Each tool gets the finished arrays and names for free, and its imports are not timed.
The last line of output is JSON: the wall and CPU seconds of each phase.
"""

import json
import operator
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pnetc.compiler.build import compile_network
from pnetc.compiler.formats.names import model_names
from pnetc.compiler.formats.portable import portable
from pnetc.compiler.formats.python_mip import build_mip
from pnetc.network.loader import load

FORMATS = ("mps", "lp")
PHASES = {}


@contextmanager
def timed(phase):
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    PHASES[phase] = {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}


def rows_of(network):
    compiled = compile_network(load(network))
    return compiled.model, portable(compiled.problem, model_names(compiled.model, compiled.problem))


def python_mip(folder, network):
    """Each row straight from its lists of variables and weights, which is the fastest way."""
    import mip.cbc  # noqa: F401

    _, rows = rows_of(network)
    with timed("build"):
        model = build_mip(rows)
    write_with_mip(model, folder)


def python_mip_xsum(folder, network):
    """The way that python-mip's manual teaches."""
    import mip
    import mip.cbc

    rows = rows_of(network)[1]
    problem = rows.problem
    names, kinds = rows.columns.astype(str).tolist(), np.where(problem.integer, "I", "C").tolist()
    columns = zip(names, problem.lower.tolist(), problem.upper.tolist(), problem.cost.tolist(), kinds, strict=True)
    starts, terms = (
        problem.row_start.tolist(),
        list(zip(problem.entry_weight.tolist(), problem.entry_column.tolist(), strict=True)),
    )
    sides = zip(rows.rows.astype(str).tolist(), rows.senses.tolist(), rows.sides.tolist(), strict=True)
    with timed("build"):
        model = mip.Model(solver_name="CBC")
        x = [model.add_var(*column) for column in columns]
        for row, (name, sense, side) in enumerate(sides):
            total = mip.xsum(weight * x[column] for weight, column in terms[starts[row] : starts[row + 1]])
            model.add_constr((operator.le, operator.eq, operator.ge)[sense](total, side), name)
    write_with_mip(model, folder)


def write_with_mip(model, folder):
    for format in FORMATS:
        with timed(format):
            model.write(str(folder / f"mip.{format}"))


def pyomo(folder, network):
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression

    problem = rows_of(network)[1].problem
    bounds = list(zip(problem.lower.tolist(), problem.upper.tolist(), strict=True))
    domains = [pyo.Integers if integer else pyo.Reals for integer in problem.integer]
    starts, columns, weights = (
        each.tolist() for each in (problem.row_start, problem.entry_column, problem.entry_weight)
    )
    lower, upper, costed = problem.row_lower.tolist(), problem.row_upper.tolist(), np.flatnonzero(problem.cost)

    def linear(weights, columns):
        return LinearExpression(linear_coefs=weights, linear_vars=[variables[column] for column in columns])

    def row(_, i):
        terms = linear(weights[starts[i] : starts[i + 1]], columns[starts[i] : starts[i + 1]])
        return (terms, upper[i]) if lower[i] == upper[i] else (lower[i], terms, upper[i])

    with timed("build"):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(bounds)), bounds=lambda _, j: bounds[j], domain=lambda _, j: domains[j])
        variables = list(model.x.values())
        model.rows = pyo.Constraint(range(problem.row_count), rule=row)
        model.cost = pyo.Objective(expr=linear(problem.cost[costed].tolist(), costed.tolist()))
    for format in FORMATS:
        with timed(format):
            model.write(str(folder / f"pyomo.{format}"))


def linopy(folder, network):
    import linopy
    import xarray as xr

    rows = rows_of(network)[1]
    problem, lengths, senses, sides = rows.problem, np.diff(rows.problem.row_start), rows.senses, rows.sides

    def linear(weights, columns, dimensions):
        arrays = {"coeffs": (dimensions, weights), "vars": (dimensions, labels[columns])}
        return linopy.LinearExpression(xr.Dataset(arrays), model)

    with timed("build"):
        model, labels = linopy.Model(), np.empty(problem.column_count, int)
        for integer in np.unique(problem.integer).tolist():
            chosen, name = problem.integer == integer, f"columns{integer}"
            lower, upper = (xr.DataArray(each[chosen], dims=name) for each in (problem.lower, problem.upper))
            labels[chosen] = model.add_variables(lower, upper, name=name, integer=integer).labels.values
        # Rows of one length and sense make one dense array, with no padding.
        for kind in np.unique((3 * lengths + senses)[lengths > 0]).tolist():
            chosen, name = np.flatnonzero(3 * lengths + senses == kind), f"rows{kind}"
            entries = problem.row_start[chosen, None] + np.arange(kind // 3)
            terms = linear(problem.entry_weight[entries], problem.entry_column[entries], (name, "_term"))
            model.add_constraints(terms, ("<=", "=", ">=")[kind % 3], xr.DataArray(sides[chosen], dims=name), name=name)
        costed = np.flatnonzero(problem.cost)
        model.add_objective(linear(problem.cost[costed], costed, ("_term",)))
    for format in FORMATS:
        with timed(format):
            model.to_file(folder / f"linopy.{format}", progress=False)


def highs(folder, _network):
    import highspy

    for format in FORMATS:
        reader = highspy.Highs()
        reader.setOptionValue("output_flag", False)
        with timed(format):
            status = reader.readModel(str(folder / f"pnetc.{format}"))
        if status == highspy.HighsStatus.kError:
            sys.exit(f"HiGHS could not read pnetc.{format}")


if __name__ == "__main__":
    tools = {"mip": python_mip, "xsum": python_mip_xsum, "pyomo": pyomo, "linopy": linopy, "highs": highs}
    tools[sys.argv[1]](Path(sys.argv[2]), sys.argv[3])
    print("\n" + json.dumps(PHASES))
