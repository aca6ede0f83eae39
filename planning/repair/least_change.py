"""Solves an LP with a price on how far some of its columns move."""

import numpy as np

from pnetc.compiler.ir import Floats, Problem
from pnetc.planning.annealing.runs.polish.in_parts import Solve


def near_centres(problem: Problem, centres: Floats, prices: Floats, solve: Solve) -> Floats | None:
    """Each column with a price becomes a rise from its centre and a fall, which takes no more rows."""
    centres, split = np.clip(centres, problem.lower, problem.upper), np.flatnonzero(prices)
    falls = np.full(problem.column_count, -1)
    falls[split] = problem.column_count + np.arange(len(split))
    own = falls[problem.entry_column] >= 0
    rows = np.append(problem.entry_row, problem.entry_row[own])
    order, shift = np.argsort(rows, kind="stable"), problem.activities(centres)
    widened = Problem(
        np.append(problem.cost + prices, (prices - problem.cost)[split]),
        0.0,
        np.append(np.where(prices > 0, 0.0, problem.lower), np.zeros(len(split))),
        np.append(problem.upper - centres, (centres - problem.lower)[split]),
        np.zeros(problem.column_count + len(split), np.bool_),
        problem.row_lower - shift,
        problem.row_upper - shift,
        np.append(0, np.cumsum(np.bincount(rows, minlength=problem.row_count))).astype(np.int32),
        np.append(problem.entry_column, falls[problem.entry_column[own]])[order].astype(np.int32),
        np.append(problem.entry_weight, -problem.entry_weight[own])[order],
    )
    if (values := solve(widened)) is None:
        return None
    changes: Floats = centres + values[: problem.column_count]
    changes[split] -= values[problem.column_count :]
    return changes
