"""The values of all columns that are nearest to a plan, and cheapest among those.

The replay forgives more than a solver does, so no volume or time is fixed: each pays for its distance from the plan.
Only counts limit the solver, never the clock, so the same input gives the same values.
"""

from dataclasses import replace

import numpy as np

from pnetc.compiler.compiled import Compiled
from pnetc.compiler.ir import Flags, Floats, Problem, total
from pnetc.planning.annealing.runs.polish.in_parts import part_of, rows_with
from pnetc.planning.handover.slots import NOISE
from pnetc.planning.handover.targets import Targets
from pnetc.solvers import SolverOptions, presets
from pnetc.solvers.solve import solve

NEAR = 1e-3  # in the model's unit, or hours: a hundred times what the replay forgives
DISTANCE = 100.0  # the price of a unit of distance, in units of the dearest column
EXACT = 1e-7  # by which a row may be missed: the least of the solvers' usual tolerances
NODES = 500
HUGE = 500_000  # columns, beyond which a solver takes many minutes unless the times of the runs are fixed

_SEARCH = SolverOptions(gap=0.0, node_limit=NODES, tuning=presets.SHORT_SOLVES)
_BRIEF = SolverOptions(raw={"simplex_iteration_limit": "20000"})
_FINE = SolverOptions(raw={"primal_feasibility_tolerance": "1e-9"})


def is_huge(compiled: Compiled) -> bool:
    return compiled.model.column_count > HUGE


def nearest_values(compiled: Compiled, targets: Targets) -> Floats | None:
    """They have been checked against the rows."""
    priced = compiled.problem.minimizing(total(each.sum() for each in compiled.objectives.values()))
    problem, count = _with_distances(priced, targets), priced.column_count
    for fixed in targets.fixings[: 2 if is_huge(compiled) else None]:
        found = _solved(_fixing(problem, fixed), _SEARCH)
        if found is not None and fixed is not targets.fixings[0] and _miss(priced, found[:count]) > EXACT:
            whole = _fixing(problem, fixed).fixing(np.where(problem.integer, found, np.nan)).relaxed()
            finer = _solved(whole, _FINE)
            found = _solved(whole, SolverOptions()) if finer is None else finer
        if found is not None and _miss(priced, found[:count]) <= EXACT:
            return found[:count]
    return None


def most_broken_row(compiled: Compiled, targets: Targets) -> int | None:
    """Of the inequalities, when all of them may give way and the plan may not."""
    problem = _with_distances(replace(compiled.problem, cost=np.zeros_like(compiled.problem.cost)), targets)
    problem = _fixing(problem, targets.placed)
    count, open_sided = problem.column_count, problem.row_lower < problem.row_upper
    rows = np.flatnonzero(open_sided[: compiled.problem.row_count])
    ends, slacks = problem.row_start[rows + 1], np.arange(count, count + len(rows))
    elastic = replace(
        _with_columns(problem, np.ones(len(rows))),
        row_start=problem.row_start + np.searchsorted(rows, np.arange(problem.row_count + 1)).astype(np.int32),
        entry_column=np.insert(problem.entry_column, ends, slacks),
        entry_weight=np.insert(problem.entry_weight, ends, np.where(problem.row_upper[rows] < np.inf, -1.0, 1.0)),
    )
    values = _solved(elastic.relaxed(), _BRIEF)
    return None if values is None or values[count:].max(initial=0.0) <= EXACT else int(rows[values[count:].argmax()])


def _fixing(problem: Problem, values: Floats) -> Problem:
    return problem.fixing(np.pad(values, (0, problem.column_count - len(values)), constant_values=np.nan))


def _solved(problem: Problem, options: SolverOptions) -> Floats | None:
    """Most columns are fixed, and the solver is spared them."""
    free, values = problem.lower != problem.upper, np.where(problem.lower == problem.upper, problem.lower, 0.0)
    if (problem.lower > problem.upper + EXACT).any() or _miss(problem, values, ~rows_with(problem, free)) > EXACT:
        return None
    found = solve(part_of(problem, free, values), options).values
    if found is None:
        return None
    values[free] = found
    return values


def _miss(problem: Problem, values: Floats, rows: Flags | bool = True) -> float:
    activities = problem.activities(values)
    return float(
        np.maximum(problem.row_lower - activities, activities - problem.row_upper).max(initial=0.0, where=rows)
    )


def _with_distances(problem: Problem, targets: Targets) -> Problem:
    """With a last column for each amount that is not 0. One that is 0 is its own distance."""
    price, cost = DISTANCE * max(1.0, np.abs(problem.cost).max(initial=0.0)), problem.cost.copy()
    columns, weights, lengths, sides, limits, count = [], [], [], [], list[float](), problem.column_count
    # The model may have to lift otherwise than the plan, since it has one lift for each run and interval.
    for amount, wanted, most in [
        *((*each, NEAR) for each in targets.pumping),
        *((*each, np.inf) for each in targets.lifts),
    ]:
        cost[amount.columns[amount.used & (wanted <= NOISE)[..., None]]] += price
        held = amount.varies & (wanted > NOISE)
        distances = np.arange(count, count := count + int(held.sum()), dtype=np.int32)[:, None]
        used = np.hstack([amount.used[held], np.ones_like(distances, bool)])
        limits += [most] * len(distances)
        for sign in (1.0, -1.0):
            columns.append(np.hstack([amount.columns[held], distances])[used])
            weights.append(np.hstack([sign * amount.weights[held], -np.ones_like(distances)])[used])
            lengths.append(used.sum(axis=1))
            sides.append(sign * (wanted - amount.constant)[held])
    wider = _with_columns(replace(problem, cost=cost), np.full(count - problem.column_count, price))
    wider.upper[problem.column_count :] = limits
    return wider.with_rows(*map(np.concatenate, (columns, weights, lengths, sides))) if columns else wider


def _with_columns(problem: Problem, costs: Floats) -> Problem:
    return replace(
        problem,
        cost=np.append(problem.cost, costs),
        lower=np.append(problem.lower, np.zeros(len(costs))),
        upper=np.append(problem.upper, np.full(len(costs), np.inf)),
        integer=np.append(problem.integer, np.zeros(len(costs), bool)),
    )
