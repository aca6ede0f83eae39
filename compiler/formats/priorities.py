"""The order in which a solver should branch, in the file that each solver reads.

Where the batches lie and what they hold comes first, and the pumps and valves last. Within each of the two the solver
chooses: it does better so than by an order in time, or with the sequence of products ahead of the rest.
"""

from collections.abc import Iterator

import numpy as np

from pnetc.compiler.formats.starts import StartFormat
from pnetc.compiler.formats.text import Texts, filled, number_texts
from pnetc.compiler.ir import Indices, Model, Problem

_PUMPS_AND_VALVES = ("pump", "moves", "run", "sends", "receives", "active")  # families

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
    priorities = 3 - ranks if highest_first else ranks
    yield opening.encode()
    yield from filled(line, name=columns[problem.integer], priority=number_texts(priorities.astype(float)))
    yield closing.encode()


def branching_ranks(model: Model, problem: Problem) -> Indices:
    """For each integer column, 1 if it is to be branched on first, and otherwise 2."""
    ranks = np.ones(problem.column_count, np.int32)
    for block in model.column_blocks:
        if block.family.name in _PUMPS_AND_VALVES:
            ranks[block.first : block.first + block.count] = 2
    return ranks[problem.integer]
