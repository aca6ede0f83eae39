"""Whether a solver's values really are a solution."""

from typing import Literal, NamedTuple

import numpy as np

from pnetc.compiler.ir import Floats, Problem

# Solvers allow themselves up to 1e-5, and some write only 8 digits. The replay has the last word on a schedule.
_FEASIBILITY = 1e-5
_INTEGRALITY = 1e-4


class SolutionFault(NamedTuple):
    """The first column or row that some values get wrong, and by how much."""

    kind: Literal["number", "integer", "bound", "row"]
    position: int
    amount: float

    def describe(self, name: str) -> str:
        return {
            "number": f"{name} is not a finite number",
            "integer": f"{name} is {self.amount:.6g} away from a whole number",
            "bound": f"{name} is {self.amount:.6g} outside its bounds",
            "row": f"row {name} is broken by {self.amount:.6g}",
        }[self.kind]


def check(problem: Problem, values: Floats) -> Floats | SolutionFault:
    """The values with whole integers and inside their bounds, or what is wrong with them."""
    if not np.isfinite(values).all():
        return SolutionFault("number", int(np.argmin(np.isfinite(values))), np.inf)
    whole = np.where(problem.integer, np.rint(values), values)
    inside = np.clip(whole, problem.lower, problem.upper) + 0.0
    return (
        _first("integer", np.abs(values - whole), _INTEGRALITY + 1e-7 * np.abs(values))
        or _first("bound", np.abs(inside - whole), _FEASIBILITY * (1 + np.abs(inside)))
        or _broken_row(problem, whole)
        or inside
    )


def _broken_row(problem: Problem, values: Floats) -> SolutionFault | None:
    activities = problem.activities(values)
    excess = np.maximum(problem.row_lower - activities, activities - problem.row_upper)
    if not (excess > _FEASIBILITY).any():
        return None
    # Rounding an integer moves a row by the solver's tolerance times the weight, even where the value is 0.
    sizes = np.abs(problem.entry_weight) * (np.abs(values) + problem.integer)[problem.entry_column]
    row_sizes = np.bincount(problem.entry_row, sizes, problem.row_count).astype(np.float64)
    return _first("row", excess, _FEASIBILITY * (1 + row_sizes))


def _first(kind: Literal["integer", "bound", "row"], amounts: Floats, allowed: Floats) -> SolutionFault | None:
    wrong = np.flatnonzero(amounts > allowed)
    return SolutionFault(kind, int(wrong[0]), float(amounts[wrong[0]])) if len(wrong) else None
