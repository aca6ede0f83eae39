"""A problem recast so that every reader takes it in the same way."""

import numpy as np

from pnetc.compiler.ir import Floats, Problem

_NEARLY_WHOLE = 1e-6
_NEGLIGIBLE = 1e-9


def whole_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """The column bounds, with those of integers rounded inward. GLPK refuses any others."""
    lower = np.where(problem.integer, np.ceil(problem.lower - _NEARLY_WHOLE), problem.lower)
    upper = np.where(problem.integer, np.floor(problem.upper + _NEARLY_WHOLE), problem.upper)
    return lower + 0.0, upper + 0.0


def has_impossible_row(problem: Problem) -> bool:
    """Whether a row without variables excludes zero."""
    empty = np.diff(problem.row_start) == 0
    return bool((empty & ((problem.row_lower > _NEGLIGIBLE) | (problem.row_upper < -_NEGLIGIBLE))).any())
