"""An LP that fills a matrix of volumes, so that sums of them lie within limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from pnetc.compiler.ir import Floats, Indices, Problem
from pnetc.network.model import Range
from pnetc.planning.annealing.runs.kernels.layout import NONE
from pnetc.solvers import SolverError, SolverOptions
from pnetc.solvers.solve import solve


@dataclass(frozen=True, slots=True, eq=False)
class Sums:
    """Each volume counts towards the sum that `members` gives it, or NONE. A sum may leave its range at a `price`."""

    members: Indices
    ranges: Sequence[Range]
    price: float


def shared_out(costs: Floats, aims: Floats, reward: float, sums: Sequence[Sums]) -> Floats | None:
    """A volume with an infinite cost is 0. Up to its aim, each earns the reward instead.

    It is always solved by HiGHS, since there are many, and the user's solver may be slow to start.
    """
    cells = np.flatnonzero(costs < inf)
    aimed = cells[aims.flat[cells] > 0]
    cells, unit = np.append(aimed, cells), float(aims.max()) or 1.0
    firsts = np.cumsum([0, *(len(each.ranges) for each in sums)])
    rows, columns, count = [], [], int(firsts[-1])
    for each, first in zip(sums, firsts, strict=False):
        members = each.members.flat[cells]
        columns.append(np.flatnonzero(members != NONE))
        rows.append(first + members[columns[-1]])
    weights = np.concatenate([np.ones(sum(map(len, rows)) + count), -np.ones(count)])
    entry_rows = np.concatenate([*rows, np.arange(count), np.arange(count)])
    entry_columns = np.concatenate([*columns, len(cells) + np.arange(2 * count)])
    prices = np.repeat([each.price for each in sums], np.diff(firsts))
    cost, upper = np.concatenate([costs.flat[cells], prices, prices]), np.full(len(cells) + 2 * count, inf)
    cost[: len(aimed)] = -reward
    upper[: len(aimed)] = aims.flat[aimed] / unit
    low, high = np.array([(own.low, own.high) for each in sums for own in each.ranges]).T / unit
    order, starts = np.argsort(entry_rows, kind="stable"), np.append(0, np.bincount(entry_rows).cumsum())
    matrix = starts.astype(np.int32), entry_columns[order].astype(np.int32), weights[order]
    problem = Problem(cost, 0.0, np.zeros(len(cost)), upper, np.zeros(len(cost), np.bool_), low, high, *matrix)
    try:
        values = solve(problem, SolverOptions(threads=1)).values
    except SolverError:  # a plan that is not sized can still be annealed
        return None
    if values is None:
        return None
    found = np.where(values > 1e-7, values * unit, 0.0)[: len(cells)]
    return np.bincount(cells, found, costs.size).reshape(costs.shape).astype(np.float64)
