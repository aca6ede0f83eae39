"""A proof by cases. The loose run lists the orders of batches that might beat the best schedule, and each is solved.

With its products fixed a detailed model is many times easier, so this wins where interface costs leave few orders.
"""

from dataclasses import replace
from math import inf

import numpy as np

from pnetc.compiler.ir import Expr, Floats, Problem, concatenate
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.spec import ModelSpec
from pnetc.compiler.runs.variants import RELAXED_LOOSE
from pnetc.planning.search import TIE
from pnetc.planning.two_level.workshop import Workshop

MOST_ORDERS = 25


def bound_by_listing(shop: Workshop, shape: ModelSpec, seconds: float) -> float:
    """A bound on the schedules that the shape holds, or -inf if there were too many orders."""
    deadline = shop.search.seconds + seconds
    loose = shop.compile(replace(shape, runs=1, variant=RELAXED_LOOSE))
    detailed = shop.compile(shape)
    orders, cases = shop.problem_of(loose), shop.problem_of(detailed)
    if loose.backlog:
        orders = orders.capping(loose.backlog.runs, shape.runs)
    bound = inf
    for _ in range(MOST_ORDERS):
        to_beat = shop.value - TIE / 2 * max(1.0, shop.value)
        promising = orders.capping(loose.objectives[shop.objective], to_beat)
        listed = shop.solve(promising, deadline - shop.search.seconds, gap=0.02)
        if listed.values is None:
            return min(bound, to_beat) if listed.stop == "infeasible" else -inf
        chosen = np.round(_products(loose).value(listed.values))
        orders = orders.capping(_products(loose) * (2 * chosen - 1), chosen.sum() - 1)
        case = _with_products(detailed, cases, chosen).capping(detailed.objectives[shop.objective], to_beat)
        solved = shop.solve(case, deadline - shop.search.seconds)
        if solved.values is not None:
            shop.offer(detailed, solved.values)
        if solved.stop == "optimal" and solved.bound is not None:
            bound = min(bound, solved.bound)
        elif solved.stop != "infeasible":
            break
    return -inf


def _products(compiled: CompiledRuns) -> Expr:
    return concatenate([carries for slot, carries in compiled.carries.items() if slot.group])


def _with_products(compiled: CompiledRuns, problem: Problem, chosen: Floats) -> Problem:
    products, values = _products(compiled), np.full(problem.column_count, np.nan)
    values[products.column[products.varies]] = chosen[products.varies]
    return problem.fixing(values)
