"""The order in which a solver should branch, in the file that each solver reads.

What has no time comes first, such as the product of each batch. Then comes each run or period in turn, since what
enters a pipe early settles what can leave it later.
"""

from collections.abc import Iterator

import numpy as np

from pnetc.compiler.formats.starts import StartFormat
from pnetc.compiler.formats.text import Texts, filled, number_texts
from pnetc.compiler.ir import Axis, FamilyBlock, Indices, Model, Problem

_TIME_AXES = ("period", "run")
_MOST_RANKS = 999  # Xpress takes priorities up to 1000, which CBC gives a column that has none

# What comes first, a column's line, what comes last, and whether the highest number goes first.
LAYOUTS: dict[StartFormat, tuple[str, str, str, bool]] = {
    "cbc": ("name,priority\n", "{name},{priority}\n", "", False),
    "gurobi": ("", "{name} {priority}\n", "", True),
    "cplex": ("NAME order\n", "    {name} {priority}\n", "ENDATA\n", True),
    "xpress": ("", " PR {name} {priority}\n", "", False),
}


def priorities_text(model: Model, problem: Problem, columns: Texts, format: StartFormat) -> Iterator[bytes]:
    opening, line, closing, highest_first = LAYOUTS[format]
    ranks = branching_ranks(model, problem)
    priorities = ranks.max(initial=0) + 1 - ranks if highest_first else ranks
    yield opening.encode()
    yield from filled(line, name=columns[problem.integer], priority=number_texts(priorities.astype(float)))
    yield closing.encode()


def branching_ranks(model: Model, problem: Problem) -> Indices:
    """For each integer column, from 1 for the first to be branched on."""
    labels = np.zeros(problem.column_count, object)
    for block in model.column_blocks:
        columns = slice(block.first, block.first + block.count)
        if problem.integer[columns].any():
            labels[columns] = _time_labels(block)
    times, ranks = np.unique(labels[problem.integer].astype(str), return_inverse=True)  # `t01`, `t02`… sort
    return np.asarray(1 + ranks * min(len(times), _MOST_RANKS) // max(1, len(times)), np.int32)


def _time_labels(block: FamilyBlock) -> object:
    """Of each column, or one empty label for all. A block may have only some of the periods."""
    axes = [part for part in block.index if isinstance(part, Axis)]
    for at, axis in enumerate(axes):
        if axis.name in _TIME_AXES:
            return np.array(axis, object)[np.nonzero(block.present)[at]]
    return ""
