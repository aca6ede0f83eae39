"""Small problems for the tests of solvers and model files."""

import numpy as np
import pytest

from pnetc.compiler.ir import Axis, Expr, Family, Model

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
    chosen = model.binaries(ITEM, [Axis.numbered("item", "x", columns)])
    miss = model.variables(ITEM, [Axis("side", ["over", "under"]), Axis.numbered("row", "r", rows)], where=slack)
    sums = (chosen * Expr.of(weights, "row", "item")).sum("item")
    model.require(RULE, [Axis.numbered("row", "r", rows)], sums - miss[0] + miss[1] == weights.sum(-1) // 2)
    model.charge(miss.sum() + 10)
    return model


def planted_split():
    """A problem whose solution no solver finds in minutes, and that solution, which is optimal at once."""
    random = np.random.default_rng(2)
    weights, planted = random.integers(0, 100, (7, 60)), random.integers(0, 2, 60)
    model = Model()
    chosen = model.binaries(ITEM, [Axis.numbered("item", "x", 60)])
    spare = model.variables(ITEM, ["spare"])
    model.require(
        RULE,
        [Axis.numbered("row", "r", 7)],
        (chosen * Expr.of(weights, "row", "item")).sum("item") == weights @ planted,
    )
    model.require(RULE, ["spare"], spare >= chosen[0] + chosen[1] - 2)
    model.charge(spare + 10)
    return model.problem(), np.append(planted, 0.0)


AWKWARD_LABELS = [
    "T-1",
    "T_1",
    "T 1",
    "T_1_2",
    "São Paulo",
    "Sao_Paulo",
    "東京",
    "大阪",
    "x[a,1]",
    "a.b",
    "95",
    "e5",
    "",
]
AWKWARD_LABELS += ["end", "RHS", "free", "'MARKER'", "$x", "* \\ :", "long" * 80, "long" * 81]
KEYWORDS = ["end", "st", "free", "bounds", "bound", "min", "max", "minimum", "binary", "general", "integer", "semi"]
KEYWORDS += ["sos", "subject", "inf", "inflow", "nan", "e1", "enters", "rhs", "cost", "constant", "marker", "such"]


def awkward_names():
    """Column k is held at k, so the optimum is right only if every name stays apart."""
    model = Model()
    parts = [
        (ITEM, [Axis("label", AWKWARD_LABELS)]),
        (ITEM, ["T-1"]),
        (ITEM, [Axis(name, ["long" * 80, "long" * 81]) for name in "abcd"]),
    ]
    parts += [(Family(word, "A keyword."), index) for word in KEYWORDS for index in ([], ["x"])]
    for family, index in parts:
        first = model.column_count
        columns = model.variables(family, index, integer=True, upper=1000)
        wanted = np.arange(first, model.column_count).reshape(columns.shape)
        model.require(family, index, columns >= wanted - 0.5)
        model.charge(columns)
    return model, float(sum(range(model.column_count)))


def every_bound():
    """Each kind of bound, on a continuous and an integer column, with a cost that pushes against it."""
    kinds = [  # lower, upper, cost, value, and value if integer
        (0, np.inf, -1, 50.5, 50),
        (2.5, np.inf, 1, 2.5, 3),
        (2, np.inf, -1, 50.5, 50),
        (-np.inf, np.inf, 1, -50.5, -50),
        (-np.inf, np.inf, -1, 50.5, 50),
        (-np.inf, -3.5, -1, -3.5, -4),
        (-np.inf, 7, 1, -50.5, -50),
        (-8, -2, 1, -8, -8),
        (-8, 0, -1, 0, 0),
        (0, 1, -1, 1, 1),
        (4, 4, -1, 4, 4),
        (-0.0, 0, -1, 0, 0),
    ]
    lower, upper, sign, *values = np.array(kinds).T[:, :, None]
    model = Model()
    index = [Axis.numbered("kind", "k", len(kinds)), Axis("type", ["real", "whole"])]
    columns = model.variables(ITEM, index, lower=lower, upper=upper, integer=[False, True])
    model.require(RULE, ["up", *index], columns <= 50.5)
    model.require(RULE, ["down", *index], columns >= -50.5)
    cost = sign * np.arange(1, 2 * len(kinds) + 1).reshape(-1, 2)
    model.charge(columns * cost)
    return model, float((cost * np.hstack(values)).sum())


def with_constant(constant):
    model = mixed_model()
    model.charge(Expr.of(constant))
    return model, MIXED_OPTIMUM + constant


def fine_numbers():
    model = Model()
    x = model.variables(ITEM, ["x"])
    y = model.variables(ITEM, ["y"])
    model.require(RULE, ["large"], x >= 1234567.891)
    model.require(RULE, ["small"], y >= 0.0000004 * x)
    model.charge(x - 1234567 + y)
    return model, 0.891 + 0.4938271564


def long_row():
    model = Model()
    columns = model.variables(ITEM, ["a_label_of_some_length", Axis.numbered("item", "x", 400)], upper=1)
    model.require(RULE, ["all"], (columns / 3).sum() >= 100)
    model.charge(columns)
    return model, 300.0


def empty_row(possible):
    """The IR drops an empty row that holds, so a weight that cancels has to make one."""
    model = mixed_model()
    x = model.variables(ITEM, ["cancelled"])
    model.require(RULE, ["empty"], x - x >= (-1 if possible else 1))
    return model, MIXED_OPTIMUM if possible else None


def crossed_bounds(integer):
    model = mixed_model()
    model.variables(ITEM, ["crossed"], lower=0.2, upper=0.8 if integer else -1, integer=integer)
    return model, None


def no_rows():
    model = Model()
    model.charge(model.variables(ITEM, ["x"], lower=3))
    return model, 3.0


def no_columns(possible):
    model = Model()
    model.charge(Expr.of(12.5))
    model.require(RULE, ["empty"], Expr.of(0.0) == (0 if possible else 2))
    return model, 12.5 if possible else None


def no_costs():
    model = Model()
    model.require(RULE, ["some"], model.variables(ITEM, ["x"], integer=True) >= 1.5)
    return model, 0.0


def contradiction(integer):
    model = Model()
    x = model.variables(ITEM, [Axis("item", "xy")], integer=integer, upper=10)
    model.require(RULE, ["odd"], (2 * x).sum() == (7 if integer else 41))
    model.charge(x)
    return model, None


# Each gives a model and its optimum, or None if it has no solution.
CASES = {
    "positive constant": lambda: with_constant(1234567.891),
    "negative constant": lambda: with_constant(-350.0),
    "no constant": lambda: with_constant(-100.0),
    "fine numbers": fine_numbers,
    "awkward names": awkward_names,
    "every bound": every_bound,
    "long row": long_row,
    "empty row": lambda: empty_row(True),
    "impossible empty row": lambda: empty_row(False),
    "crossed bounds": lambda: crossed_bounds(False),
    "no integer within bounds": lambda: crossed_bounds(True),
    "no rows": no_rows,
    "no columns": lambda: no_columns(True),
    "no columns, impossible": lambda: no_columns(False),
    "no costs": no_costs,
    "infeasible": lambda: contradiction(False),
    "integer infeasible": lambda: contradiction(True),
}


def approx(optimum):
    return None if optimum is None else pytest.approx(optimum, rel=1e-9, abs=1e-6)
