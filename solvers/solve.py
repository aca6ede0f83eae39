"""Solve a problem with any solver, in a child process."""

from dataclasses import replace

import numpy as np

from pnetc.compiler.formats.portable import has_impossible_row, is_finite, whole_bounds
from pnetc.compiler.ir import Floats, Problem
from pnetc.solvers import Outcome, SolverCallbacks, SolverError, SolverOptions, Stop
from pnetc.solvers.adapters import Answer, SolverRequest
from pnetc.solvers.feasibility import SolutionFault
from pnetc.solvers.routes import Route, require_route
from pnetc.solvers.state import SolveState

_CROSSING = 1e-7  # relative: bounds that cross by less are taken to meet
_LARGEST_SEED = 2**30


def solve(
    problem: Problem, options: SolverOptions, *, start: Floats | None = None, callbacks: SolverCallbacks | None = None
) -> Outcome:
    """Safe to call from several threads. `start` may hold NaN where it has no value.

    On KeyboardInterrupt the solver is stopped, its best solution goes to `callbacks.on_solution`, and the interrupt is
    raised again.
    """
    route = require_route(options)
    if not is_finite(problem):
        raise SolverError("the model holds a number that is not finite, so no solver can take it")
    settled = _with_settled_bounds(problem)
    if settled is None or has_impossible_row(problem):
        return Outcome("infeasible")
    state = SolveState(settled, options.time_limit, callbacks or SolverCallbacks())
    request = _request(settled, options, start)
    answer = _ask(route, request, state)
    stop = _conclude(route, request, answer, state)
    if state.interrupt:
        raise state.interrupt
    if state.values is None:
        return Outcome(stop, bound=None if stop == "infeasible" else state.bound)
    bound = None if state.bound is None else min(state.bound, state.objective)
    return Outcome(stop, state.values, state.objective, bound)


def _with_settled_bounds(problem: Problem) -> Problem | None:
    """The problem with bounds that every solver takes, or None if a column has no value between its own."""
    lower, upper = whole_bounds(problem)
    crossed = lower > upper
    if (lower[crossed] - upper[crossed] > _CROSSING * (1 + np.abs(upper[crossed]))).any():
        return None
    return replace(problem, lower=np.minimum(lower, upper), upper=upper)


def _request(problem: Problem, options: SolverOptions, start: Floats | None) -> SolverRequest:
    if start is not None and len(start) != problem.column_count:
        raise ValueError(f"the start has {len(start)} values for {problem.column_count} columns")
    if start is not None and np.isnan(start).all():
        start = None
    tuning = {} if options.command else options.tuning.get(options.name, {})
    seed, raw = options.seed % _LARGEST_SEED, {**tuning, **options.raw}
    return SolverRequest(problem, start, options.gap, max(1, options.threads), seed, options.node_limit, raw)


def _ask(route: Route, request: SolverRequest, state: SolveState) -> Answer:
    if not request.problem.column_count:
        return Answer("optimal", np.zeros(0))
    if state.over:
        return Answer("limit")
    answer = route.run(request, state)
    if answer.verdict != "unbounded":
        return answer
    # Without costs nothing is unbounded, so a second solve tells the two cases apart.
    costless = replace(request.problem, cost=np.zeros_like(request.problem.cost))
    probe = SolveState(costless, state.remaining, SolverCallbacks(state.callbacks.stop))
    answer = route.run(replace(request, problem=costless), probe)
    state.interrupt = state.interrupt or probe.interrupt
    if answer.verdict == "optimal":
        raise SolverError(f"{route.solver} found that the cost can fall without limit")
    return Answer("limit" if answer.verdict == "limit" else "infeasible")


def _conclude(route: Route, request: SolverRequest, answer: Answer, state: SolveState) -> Stop:
    if answer.verdict == "infeasible" and state.values is None:
        return "infeasible"
    fault = None if answer.values is None else state.offer(answer.values)
    if answer.verdict == "optimal" and answer.values is not None and not fault:
        bound = state.objective - request.gap * abs(state.objective) if answer.bound is None else answer.bound
        state.raise_bound(bound if request.has_integers else state.objective)
        return "optimal"
    if answer.verdict in ("optimal", "unknown") and state.values is None:
        _refuse_wrong_answer(route, answer, fault)
    if request.start is not None:
        state.offer(request.start, announce=False)
    if answer.verdict == "limit":
        state.raise_bound(answer.bound)
    return "interrupted" if state.interrupted else "limit"


def _refuse_wrong_answer(route: Route, answer: Answer, fault: SolutionFault | None) -> None:
    """Fractional values without a status are let pass: some solvers write them when time runs out."""
    letter = "r" if fault and fault.kind == "row" else "c"
    wrong = fault.describe(f"{letter}{fault.position + 1}") if fault else "it has no values"
    if answer.verdict == "optimal":
        raise SolverError(f"{route.solver} reported an optimum that is no solution: {wrong}")
    if fault and fault.kind != "integer":
        raise SolverError(f"{route.solver} wrote values that are no solution: {wrong}")
