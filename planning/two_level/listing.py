"""A proof by cases. The loose run lists the orders of batches that might beat the best schedule, and each is solved.

With its products fixed a detailed model is many times easier, so this wins where interface costs leave few orders.
"""

from dataclasses import replace
from math import inf

import numpy as np

from pnetc.compiler.ir import Expr, Floats, Problem, concatenate
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.spec import RELAXED_LOOSE, ModelSpec
from pnetc.planning.search import TIE
from pnetc.planning.two_level.models import RunModels


def bound_by_listing(models: RunModels, spec: ModelSpec, seconds: float) -> float:
    """A bound on the schedules that the spec holds, or -inf if there were too many orders."""
    search, deadline = models.search, models.search.seconds + seconds
    loose = models.compile(replace(spec, runs=1, variant=RELAXED_LOOSE))
    detailed = models.compile(spec)
    orders, cases = models.problem(loose), models.problem(detailed)
    if loose.backlog:
        orders = orders.capping(loose.backlog.runs, spec.runs)
    bound = inf
    for _ in range(models.tuning.most_orders):
        to_beat = search.goal_value - TIE / 2 * max(1.0, search.goal_value)
        promising = orders.capping(loose.objectives[search.goal], to_beat)
        listed = models.solve(promising, deadline - search.seconds, gap=0.02)
        if listed.values is None:
            return min(bound, to_beat) if listed.stop == "infeasible" else -inf
        chosen = np.round(_products(loose).value(listed.values))
        orders = orders.capping(_products(loose) * (2 * chosen - 1), chosen.sum() - 1)
        case = _with_products(detailed, cases, chosen).capping(detailed.objectives[search.goal], to_beat)
        solved, _ = models.solve_and_offer(detailed, case, deadline - search.seconds)
        if solved.stop == "optimal" and solved.bound is not None:
            bound = min(bound, solved.bound)
        elif solved.stop != "infeasible":
            break
    return -inf


def _products(compiled: CompiledRuns) -> Expr:
    return concatenate([carries for slot, carries in compiled.carries.items() if slot.group], "product")


def _with_products(compiled: CompiledRuns, problem: Problem, chosen: Floats) -> Problem:
    products, values = _products(compiled), np.full(problem.column_count, np.nan)
    values[products.column[products.varies]] = chosen[products.varies]
    return problem.fixing(values)
