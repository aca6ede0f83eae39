"""A problem as a python-mip model, and its values back."""

from typing import Any, TypeAlias

import numpy as np

from pnetc.compiler.formats.names import CONSTANT, NameStyle, model_names
from pnetc.compiler.formats.portable import Portable, portable
from pnetc.compiler.ir import Floats, Model, Problem

MipModel: TypeAlias = Any  # python-mip ships no types
_STYLES: tuple[NameStyle, ...] = ("readable", "short")


def to_mip(model: Model, problem: Problem) -> MipModel:
    """A silent `mip.Model` for CBC, with the names of the model files."""
    return build_mip(portable(problem, model_names(model, problem)))


def build_mip(source: Portable) -> MipModel:
    import mip

    problem = source.problem
    target = mip.Model("pnetc", solver_name="CBC")  # left to choose, python-mip takes Gurobi if it finds it
    target.verbose = 0
    kinds = np.where(problem.integer, mip.INTEGER, mip.CONTINUOUS)
    fields = (source.columns.astype(str), problem.lower, problem.upper, problem.cost, kinds)
    variables = [target.add_var(*column) for column in zip(*(each.tolist() for each in fields), strict=True)]
    members = [variables[column] for column in problem.entry_column.tolist()]
    weights, starts = problem.entry_weight.tolist(), problem.row_start.tolist()
    rows = zip(source.rows.astype(str).tolist(), source.senses.tolist(), source.sides.tolist(), strict=True)
    for (name, sense, side), first, last in zip(rows, starts, starts[1:], strict=False):
        target.add_constr(mip.LinExpr(members[first:last], weights[first:last], -side, "<=>"[sense]), name)
    return target


def added_variables(target: MipModel, model: Model, problem: Problem) -> list[str] | None:
    """The names of those that follow the model's own; None if it does not start with these."""
    names, count = [variable.name for variable in target.vars], problem.column_count
    if all(names[:count] != model_names(model, problem, style).columns.astype(str).tolist() for style in _STYLES):
        return None
    return [name for name in names[count:] if name != CONSTANT.decode()]


def mip_values(solved: MipModel, problem: Problem) -> Floats | None:
    """The values of the problem's own columns, which come before any that a user added; None without a solution."""
    if solved.status.name not in ("OPTIMAL", "FEASIBLE"):
        return None
    return np.array([solved.vars[column].x for column in range(problem.column_count)], np.float64)
