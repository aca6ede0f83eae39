"""Solves the LP of a long schedule some runs at a time, since the work grows faster than their number."""

from collections.abc import Callable, Mapping
from random import Random

import numpy as np

from pnetc.compiler.ir import Flags, Floats, Problem
from pnetc.planning.annealing.runs.tuning import PolishTuning

Solve = Callable[[Problem], Floats | None]


def solve_in_parts(
    problem: Problem, run_of: Mapping[int, int], solve: Solve, random: Random, tuning: PolishTuning
) -> Floats | None:
    """All columns at 0 are a solution. One that belongs to no run is free wherever it meets one that is."""
    if problem.column_count <= tuning.whole_columns or not run_of:
        return solve(problem)
    runs, values, found = np.full(problem.column_count, -1), np.zeros(problem.column_count), False
    runs[list(run_of)] = list(run_of.values())
    width = max(tuning.part_columns * (runs.max() + 1) // len(runs), 20)
    for start in range(-random.randrange(width // 2), runs.max() + 1 - width // 6, width * 5 // 6):
        free = (max(start, 0) <= runs) & (runs < start + width)
        meeting = rows_with(problem, free)[problem.entry_row] & (runs[problem.entry_column] < 0)
        free[problem.entry_column[meeting]] = True
        if (solution := solve(part_of(problem, free, values))) is not None:
            values[free], found = solution, True
    return values if found else None


def rows_with(problem: Problem, columns: Flags) -> Flags:
    return np.bincount(problem.entry_row, columns[problem.entry_column], problem.row_count) > 0


def part_of(problem: Problem, free: Flags, values: Floats, among: Flags | bool = True) -> Problem:
    """With the other columns fixed at their values. Only the rows `among` some count."""
    rows = rows_with(problem, free) & among
    entries = free[problem.entry_column] & rows[problem.entry_row]
    fixed = problem.activities(values * ~free)[rows]
    lengths = np.bincount(problem.entry_row[entries], minlength=problem.row_count)[rows]
    bounds = problem.lower[free], problem.upper[free], problem.integer[free]
    limits = problem.row_lower[rows] - fixed, problem.row_upper[rows] - fixed
    starts = np.append(0, np.cumsum(lengths)).astype(np.int32)
    columns = (np.cumsum(free) - 1)[problem.entry_column[entries]].astype(np.int32)
    return Problem(problem.cost[free], 0.0, *bounds, *limits, starts, columns, problem.entry_weight[entries])
