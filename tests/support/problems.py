"""Small problems for the tests of solvers and model files."""

import numpy as np

from pnetc.compiler.ir import Family, Model, numbered

ITEM = Family("item", "A variable.")
RULE = Family("rule", "A row.")

MIXED_OPTIMUM = 68.0


def mixed_model():
    """A general integer, a binary, a continuous column, an unused one and a constant. x = 7, y = 1, z = 2.5."""
    model = Model()
    x = model.variables(ITEM, ["x"], integer=True)
    y = model.binaries(ITEM, ["y"])
    z = model.variables(ITEM, ["z"], upper=2.5)
    model.variables(ITEM, ["unused"])
    model.require(RULE, ["room"], 2 * x + 3 * y + z <= 20)
    model.require(RULE, ["lead"], x - z >= 1)
    model.require(RULE, ["on"], y == 1)
    model.charge(100 - 3 * x - 5.5 * y - 2.2 * z)
    return model


def market_split(rows=5, columns=40, slack=True):
    """Far too hard to prove. With slack a solution is easy to find; without, that is too hard as well."""
    weights = np.random.default_rng(1).integers(0, 100, (rows, columns))
    model = Model()
    chosen = model.binaries(ITEM, [numbered("x", columns)])
    miss = model.variables(ITEM, [["over", "under"], numbered("r", rows)], where=slack)
    sums = (chosen * weights).sum(-1)
    model.require(RULE, [numbered("r", rows)], sums - miss[0] + miss[1] == weights.sum(-1) // 2)
    model.charge(miss.sum() + 10)
    return model
