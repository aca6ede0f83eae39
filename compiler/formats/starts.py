"""A solution for a solver to start from, in the file that each solver reads."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from pnetc.compiler.formats.names import CONSTANT
from pnetc.compiler.formats.portable import has_constant_column
from pnetc.compiler.formats.text import Texts, filled, number, number_texts, numbered_texts
from pnetc.compiler.ir import Floats, Problem

StartFormat = Literal["highs", "cbc", "scip", "gurobi", "cplex", "xpress"]

# What comes first, a column's line, and what comes last. No status here lets a start pass for a proof.
_LAYOUTS: dict[StartFormat, tuple[str, str, str]] = {
    "highs": (
        "Model status\nUnknown\n\n# Primal solution values\nFeasible\nObjective {objective}\n# Columns {count}\n",
        "{name} {value}\n",
        "",
    ),
    "cbc": ("Stopped on iterations - objective value {objective}\n", "{place} {name} {value}\n", ""),
    "scip": ("", "{name} {value}\n", ""),
    "gurobi": ("", "{name} {value}\n", ""),
    "cplex": (
        '<?xml version="1.0"?>\n<CPLEXSolution version="1.2">\n<header/>\n<variables>\n',
        '<variable name="{name}" value="{value}"/>\n',
        "</variables>\n</CPLEXSolution>\n",
    ),
    "xpress": ("NAME start\n", " C {name} {value}\n", "ENDATA\n"),
}


def start_text(problem: Problem, columns: Texts, values: Floats, format: StartFormat) -> Iterator[bytes]:
    """For the problem as its model file has it. NaN leaves a column open, which HiGHS's file cannot say."""
    values = np.where(problem.integer, np.rint(values), values)
    objective = number(problem.objective(values))
    if has_constant_column(problem):
        columns, values = np.append(columns, CONSTANT), np.append(values, 1.0)
    places, known = np.append(b"0", numbered_texts(b"", len(columns)))[:-1], ~np.isnan(values)
    texts = np.where(known, number_texts(np.where(known, values, 0.0)), b"unknown")
    listed = known | (format == "scip")  # SCIP takes a column that is not listed for 0
    opening, line, closing = _LAYOUTS[format]
    yield opening.format(objective=objective, count=len(columns)).encode()
    yield from filled(line, place=places[listed], name=columns[listed], value=texts[listed])
    yield closing.encode()
