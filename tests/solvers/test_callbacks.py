"""The line to a running solver, and the warm workers."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from pnetc.solvers import SolverCallbacks, SolverError, SolverOptions
from pnetc.solvers.processes.pool import POOL
from pnetc.solvers.solve import solve
from support.problems import MIXED_OPTIMUM, approx, market_split, mixed_model, planted_split

bundled = pytest.mark.parametrize("name", ["highs", "cbc"])


@bundled
def test_a_stop_keeps_the_incumbent(name):
    callbacks = SolverCallbacks(on_solution=lambda _: callbacks.stop.set(), on_objective=lambda _: callbacks.stop.set())
    outcome = solve(market_split().problem(), SolverOptions(name), callbacks=callbacks)
    assert outcome.stop == "interrupted"
    assert outcome.objective > 10


@bundled
def test_ctrl_c_delivers_the_incumbent_and_is_raised_again(name):
    problem, solutions, pressed = market_split().problem(), [], []

    def press_once(_):
        if not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    def on_solution(values):
        solutions.append(values)
        press_once(values)

    with pytest.raises(KeyboardInterrupt):
        solve(problem, SolverOptions(name), callbacks=SolverCallbacks(on_solution=on_solution, on_objective=press_once))
    assert problem.activities(solutions[-1]) == pytest.approx(problem.row_lower)


@bundled
def test_bounds_come_while_the_solver_runs(name):
    callbacks = SolverCallbacks(on_bound=lambda _: callbacks.stop.set())
    outcome = solve(market_split().problem(), SolverOptions(name), callbacks=callbacks)
    assert (outcome.stop, outcome.bound) == ("interrupted", pytest.approx(10))


@pytest.mark.parametrize("seconds", [0.01, 0.03, 0.06, 0.1, 0.2])
def test_cbc_cut_off_at_the_root_claims_no_bound_that_it_lacks(seconds):
    problem = market_split().problem()
    solve(mixed_model().problem(), SolverOptions("cbc"))  # so that the limit is not spent on starting it
    outcome = solve(problem, SolverOptions("cbc", time_limit=seconds), start=np.append(np.zeros(45), problem.row_lower))
    assert outcome.stop == "limit"
    assert outcome.bound is None or outcome.bound == pytest.approx(10)


def test_highs_takes_a_solution_in_the_middle_of_its_run():
    problem, planted = planted_split()
    ready = []
    callbacks = SolverCallbacks(
        on_bound=lambda _: ready.append(planted), better_start=lambda: ready.pop() if ready else None
    )
    assert solve(problem, SolverOptions(time_limit=60), callbacks=callbacks).stop == "optimal"


def test_the_bounds_of_completing_a_partial_start_are_not_reported():
    problem, bounds = market_split(2, 12).problem(), []
    start = np.concatenate([np.ones(8), np.full(8, np.nan)])
    outcome = solve(problem, SolverOptions(), start=start, callbacks=SolverCallbacks(on_bound=bounds.append))
    assert max(bounds) <= outcome.objective + 1e-6


def test_a_stop_that_is_already_set_and_a_limit_of_zero_start_nothing():
    callbacks = SolverCallbacks()
    callbacks.stop.set()
    assert solve(mixed_model().problem(), SolverOptions(), callbacks=callbacks).stop == "interrupted"
    assert solve(mixed_model().problem(), SolverOptions(time_limit=0)).stop == "limit"


def test_a_node_limit_is_a_limit():
    assert solve(market_split().problem(), SolverOptions(node_limit=1)).stop == "limit"


def test_two_threads_share_two_workers_and_get_their_own_answers():
    POOL.close()
    problem = mixed_model().problem()

    def shifted(by):
        return solve(replace(problem, offset=problem.offset + by), SolverOptions(threads=1 + by % 2)).objective - by

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(shifted, range(40))) == [approx(MIXED_OPTIMUM)] * 40
    assert len(POOL._all) <= 2


def test_a_worker_that_died_while_idle_is_replaced():
    solve(mixed_model().problem(), SolverOptions())
    for worker in POOL._all:
        worker.end()
    assert solve(mixed_model().problem(), SolverOptions()).objective == approx(MIXED_OPTIMUM)


def test_a_worker_that_dies_in_a_solve_is_an_error():
    callbacks = SolverCallbacks(on_bound=lambda _: [worker.end() for worker in POOL._all])
    with pytest.raises(SolverError, match="highs ended without an answer"):
        solve(market_split(6, 50, slack=False).problem(), SolverOptions(), callbacks=callbacks)


def test_a_nan_never_reaches_a_solver():
    with pytest.raises(SolverError, match="not finite"):
        solve(replace(mixed_model().problem(), cost=np.full(4, np.nan)), SolverOptions("cbc"))
