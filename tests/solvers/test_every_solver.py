"""One set of promises, held by every solver that is installed."""

from dataclasses import replace

import numpy as np
import pytest

from pnetc.solvers import SolverCallbacks, SolverError, SolverOptions
from pnetc.solvers.feasibility import SolutionFault, check
from pnetc.solvers.solve import solve
from support.problems import CASES, MIXED_OPTIMUM, approx, market_split, mixed_model, planted_split

A_REAL_OPTION = {
    "highs": ("mip_heuristic_effort", "0.1"),
    "cbc": ("passCuts", "3"),
    "scip": ("separating/maxrounds", "3"),
    "glpk": ("memlim", "500"),
    "gurobi": ("Heuristics", "0.1"),
    "cplex": ("mip.limits.cutpasses", "3"),
    "xpress": ("CUTDEPTH", "3"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_known_optimum(solver, case):
    model, optimum = CASES[case]()
    outcome = solve(model.problem(), SolverOptions(solver, gap=0))
    assert outcome.stop == ("infeasible" if optimum is None else "optimal")
    assert outcome.objective == approx(optimum)
    assert outcome.bound == approx(optimum)


def test_values_come_in_the_order_of_the_columns(solver):
    outcome = solve(mixed_model().problem(), SolverOptions(solver, threads=2, seed=-5))
    assert outcome.values == pytest.approx([7, 1, 2.5, 0])


def test_a_pure_lp(solver):
    outcome = solve(mixed_model().problem().relaxed(), SolverOptions(solver), start=np.array([2.0, 1, 0, 0]))
    assert (outcome.stop, outcome.objective, outcome.bound) == ("optimal", approx(67.25), approx(67.25))


@pytest.mark.parametrize("integer", [False, True])
def test_an_unbounded_cost_is_an_error(solver, integer):
    problem = mixed_model().problem()
    problem = replace(problem if integer else problem.relaxed(), cost=np.array([0, 0, 0, -1.0]))
    with pytest.raises(SolverError, match="without limit"):
        solve(problem, SolverOptions(solver))


def test_a_run_stopped_at_its_limit_is_not_optimal(solver):
    problem, seen = market_split().problem(), []
    start = np.concatenate([np.zeros(40), np.zeros(5), problem.row_lower])
    outcome = solve(
        problem, SolverOptions(solver, time_limit=0.4), start=start, callbacks=SolverCallbacks(on_bound=seen.append)
    )
    assert outcome.stop == "limit"
    assert not isinstance(check(problem, outcome.values), SolutionFault)
    assert all(bound <= 10 + 1e-6 for bound in seen)


def test_fractional_values_at_a_limit_are_no_solution(solver):
    outcome = solve(market_split(6, 50, slack=False).problem(), SolverOptions(solver, time_limit=0.3))
    assert (outcome.stop, outcome.values, outcome.objective) == ("limit", None, None)


def test_a_wide_gap_gives_an_honest_bound(solver):
    outcome = solve(replace(market_split().problem(), offset=1000.0), SolverOptions(solver, gap=0.5))
    assert outcome.stop == "optimal"
    assert outcome.bound <= 1000 + 1e-6 < outcome.objective


@pytest.mark.parametrize("partial", [False, True])
def test_a_start_reaches_the_solver(solver, partial):
    if solver == "glpk":
        pytest.skip("GLPK takes no start")
    problem, start = planted_split()
    start[-1] = np.nan if partial else start[-1]
    assert solve(problem, SolverOptions(solver, time_limit=60), start=start).stop == "optimal"


def test_a_start_that_is_no_solution_does_no_harm(solver):
    outcome = solve(mixed_model().problem(), SolverOptions(solver), start=np.array([99, 0.5, np.nan, 0]))
    assert outcome.objective == approx(MIXED_OPTIMUM)


def test_raw_options(solver):
    problem, (name, value) = mixed_model().problem(), A_REAL_OPTION[solver]
    tuning = {solver: {name: "overridden"}, "another": {"nope": "1"}}
    assert solve(problem, SolverOptions(solver, raw={name: value}, tuning=tuning)).objective == approx(MIXED_OPTIMUM)
    with pytest.raises(SolverError, match=f"{solver} has no option 'nope'"):
        solve(problem, SolverOptions(solver, raw={"nope": "1"}))
    with pytest.raises(SolverError, match="many"):
        solve(problem, SolverOptions(solver, raw={name: "many"}))
