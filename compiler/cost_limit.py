"""A limit on the whole cost, as the second stage of `minimize cost then makespan` has it.

    cost <= most x limited,   limited = 1

The column marks the model's solutions, so that none passes for the optimum of the model without the limit.
"""

from pnetc.compiler.ir import Expr, Family, Model

LIMITED = Family("limited", "fixed at 1, in a model with a limit on its cost", "number")
COST_LIMIT = Family("cost_limit", "the cost is at most what `--cost-at-most` gave", "money")

_ROOM = 1e-9  # relative: an optimum that is given as the limit was summed in another order


def add_cost_limit(model: Model, cost: Expr, most: float) -> None:
    limited = model.variables(LIMITED, (), lower=1.0, upper=1.0)
    model.require(COST_LIMIT, (), cost.sum() <= most * (1 + _ROOM) * limited)
