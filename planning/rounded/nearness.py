"""What both time models share: how near a schedule stays to the rows of a plan, and the LP that keeps it near."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pnetc.compiler.ir import Floats, Problem
from pnetc.network.deadline import check_time, time_is_up
from pnetc.planning.annealing.runs.polish.in_parts import part_of, rows_with
from pnetc.planning.annealing.runs.polish.linear import Linear, LinearProgram
from pnetc.planning.stopping import StopSignal
from pnetc.schedule.result import Replay
from pnetc.solvers import SolverCallbacks, SolverError, SolverOptions
from pnetc.solvers.solve import solve

CHANGE = 0.01  # for each unit by which any column moves
WINDOW, FEWEST_RUNS = 1200, 30  # the columns and the runs of one LP
MOST_BACK = 4  # windows that are opened again at a dead end
STALLED = 10.0  # seconds for an LP over runs. It mostly needs less than one, but slivers can stall the solver
SERVING = 0.3  # the gain from lifting what has a shortage price


@dataclass(frozen=True, slots=True)
class Mending:
    """A schedule near the rows of a plan."""

    replay: Replay  # with no tolerance
    excess: float  # the most volume, or time at the top rate, by which it leaves a row beyond the row's rounding


@dataclass(frozen=True, slots=True)
class MendingWeights:
    """What a mending pays for each unit by which it breaks a tank's rule, or leaves a row beyond its rounding."""

    tank: float
    row: float
    worst_row: float


# Between them lies the price of the pipes' rules, 1e4. A node's balance costs 1e5.
KEEP_ROWS, KEEP_RULES = MendingWeights(10.0, 3e4, 0.0), MendingWeights(1e4, 1.0, 10.0)
KEEP_PIPES = MendingWeights(1.0, 100.0, 0.0)  # rows give way to a rounded fill, but not to a tank


class Deviations:
    """The differences between a schedule and the rows of a plan, in an LP. Each is free within its leeway."""

    def __init__(self, program: LinearProgram, unit: float, weights: MendingWeights) -> None:
        self._program, self._unit, self._prices = program, unit, weights
        self._excesses: list[Linear] = []

    def add(self, off: Linear, under: float, over: float | None) -> None:
        sides = [off * -1.0 - under, *([] if over is None else [off - over])]
        self._program.charge_above(sides, self._unit, self._prices.row / self._unit)
        self._excesses += sides

    def prefer(self, off: Linear, leeway: float) -> None:
        """A difference that is allowed, and costs a little beyond its leeway."""
        price = min(self._prices.tank / 5, self._prices.row / 10)  # it gives way to both
        self._program.charge_above([off - leeway, off * -1.0 - leeway], self._unit, price / self._unit)

    def problem(self) -> Problem:
        if self._prices.worst_row:
            self._program.charge_above(self._excesses, self._unit, self._prices.worst_row / self._unit)
        return self._program.problem()

    def excess(self, changes: list[float]) -> float:
        return max([0.0, *(each.at(changes) for each in self._excesses)])


def least_change_in_turn(problem: Problem, run_of: Mapping[int, int], window: int) -> Floats | None:
    """A window of runs at a time, with the past fixed and the future left out. A dead end frees more of the past."""
    if problem.column_count <= 2 * window or not run_of:
        return least_change(problem, STALLED * max(1.0, problem.column_count / (4 * WINDOW)))
    runs, values = np.full(problem.column_count, -1), np.zeros(problem.column_count)
    runs[list(run_of)] = list(run_of.values())
    last_runs = np.maximum.reduceat(runs[problem.entry_column], problem.row_start[:-1])
    width = max(window * (runs.max() + 1) // len(runs), FEWEST_RUNS)
    loose = runs[problem.entry_column] < 0  # a column of no run is free wherever it meets one that is
    for stop in range(width, runs.max() + 1 + width - width // 3, width - width // 3):
        rows, back, solution = last_runs < stop, width, None
        while solution is None:
            free = (max(0, stop - back) <= runs) & (runs < stop)
            for _ in range(2):
                free[problem.entry_column[(rows & rows_with(problem, free))[problem.entry_row] & loose]] = True
            solution = least_change(part_of(problem, free, values, rows), STALLED)
            if solution is None and back >= min(stop, MOST_BACK * width):
                return None
            back *= 2
        values[free] = solution
    return values


def least_change(problem: Problem, time_limit: float | None = None) -> Floats | None:
    """The solution, when each column also pays for how far it is from 0. It is split into a rise and a fall."""
    count = problem.column_count
    split = replace(
        problem,
        cost=np.concatenate([CHANGE + problem.cost, CHANGE - problem.cost]),
        lower=np.concatenate([np.maximum(0.0, problem.lower), np.maximum(0.0, -problem.upper)]),
        upper=np.concatenate([np.maximum(0.0, problem.upper), np.maximum(0.0, -problem.lower)]),
        integer=np.zeros(2 * count, np.bool_),
        row_start=2 * problem.row_start,
        entry_column=np.stack([problem.entry_column, problem.entry_column + count], axis=1).ravel(),
        entry_weight=np.stack([problem.entry_weight, -problem.entry_weight], axis=1).ravel(),
    )
    with suppress(SolverError):  # the plan is then judged as it was typed
        options = SolverOptions(time_limit=time_limit)
        values = solve(split, options, callbacks=SolverCallbacks(StopSignal(time_is_up))).values
        check_time()
        return None if values is None else values[:count] - values[count:]
    return None
