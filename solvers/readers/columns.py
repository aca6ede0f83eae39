"""Match the entries of a solution file with the columns of a model."""

import numpy as np

from pnetc.compiler.formats.names import CONSTANT
from pnetc.compiler.formats.portable import has_constant_column
from pnetc.compiler.formats.text import Texts, number
from pnetc.compiler.ir import Floats, Problem
from pnetc.solvers.readers.file import SolutionFile, StatedSolution, shown

SAME_MODEL = "decode with the network, scenario, -D and formulation that were compiled (--map does), or solve again"

_OBJECTIVE_TOLERANCE = 1e-5  # relative to the size of its terms, which may have only 6 digits


def match(file: SolutionFile, stated: StatedSolution, columns: Texts, problem: Problem) -> Floats:
    """The value of each column. One that is not listed is 0."""
    names = [name.decode() for name in columns.tolist()] + [CONSTANT.decode()] * has_constant_column(problem)
    values = _listed_values(file, stated, names)
    if stated.column_count not in (None, len(names)):
        message = f"the solution is of another model: it has {stated.column_count:,} columns, not {len(names):,}"
        raise file.error(0, message, SAME_MODEL)
    missing = np.isnan(values)
    if stated.zeros and missing.any():
        raise file.error(0, f"the file has no value for `{names[int(missing.argmax())]}`")
    if stated.whole and has_constant_column(problem) and missing[-1]:
        message = f"the file is cut short, or of another model: it has no value for `{names[-1]}`"
        raise file.error(0, message, SAME_MODEL)
    values = np.where(missing, 0.0, values)[: problem.column_count]
    _require_stated_objective(file, stated, problem, values)
    return values


def _listed_values(file: SolutionFile, stated: StatedSolution, names: list[str]) -> Floats:
    positions = {name: position for position, name in enumerate(names)}
    values = np.full(len(names), np.nan)
    lines: dict[int, int] = {}
    for key, value, line in stated.entries:
        position = key if isinstance(key, int) else positions.get(key, -1)
        if not 0 <= position < len(names):
            column = f"number {key + 1}" if isinstance(key, int) else shown(key)
            message = f"the solution is of another model: this one has no column {column}"
            raise file.error(line, message, SAME_MODEL, word=str(key))
        if position in lines and values[position] != value:
            raise file.error(line, f"`{names[position]}` has another value on line {lines[position]}")
        values[position], lines[position] = value, line
    return values


def _require_stated_objective(file: SolutionFile, stated: StatedSolution, problem: Problem, values: Floats) -> None:
    if stated.objective is None:
        return
    with np.errstate(all="ignore"):
        objective = problem.objective(values)
        size = float(np.abs(problem.cost) @ np.abs(values)) + abs(problem.offset)
    if not abs(objective - stated.objective) <= _OBJECTIVE_TOLERANCE * (1 + size):
        raise file.error(
            stated.objective_line,
            f"the file is stale, cut short or edited: it states an objective of {number(stated.objective)}, "
            f"and its values give {objective:.10g} in this model",
            SAME_MODEL,
        )
