import pickle

import numpy as np
import pytest

from pnetc.compiler.ir import Axis, AxisError, Expr, Family, Model, concatenate, stack, total

X, ROW = Family("x", "a variable"), Family("row", "a row")
PRODUCTS, PERIODS, CELLS = Axis("product", "ab"), Axis.numbered("period", "t", 3), Axis.numbered("cell", "c", 3)
PRESENT = np.array([[True, False, True], [True, True, True]])
VALUES = np.array([2.0, 3.0, 5.0, 7.0, 11.0])
AS_NUMBERS = np.array([[2.0, 0.0, 3.0], [5.0, 7.0, 11.0]])


@pytest.fixture
def model():
    return Model()


@pytest.fixture
def x(model):
    return model.variables(X, ("label", PRODUCTS, PERIODS), where=PRESENT)


@pytest.fixture
def square(model):
    """Its two axes have the same length."""
    return model.variables(X, (CELLS, PERIODS))


@pytest.mark.parametrize(
    ("operation", "axes", "expected"),
    [
        (lambda x: x * np.array([1.0, 2.0, 3.0]) + 4, "product period", [[6, 4, 13], [9, 18, 37]]),
        (lambda x: Expr.of([1, 2], "product") * x - x[0], "product period", [[0, 0, 0], [8, 14, 19]]),
        (lambda x: 1 - x.at(period=slice(None, None, -1)), "product period", [[-2, 1, -1], [-10, -6, -4]]),
        (lambda x: x.at(product=1, period=[2, 0]), "period", [11, 5]),
        (lambda x: x.sum("product"), "period", [7, 7, 14]),
        (lambda x: x.sum(), "", 28),
        (lambda x: x.sum("period") * Expr.of([1, 10], "side"), "side product", [[5, 23], [50, 230]]),
        (lambda x: x - x.sum("period"), "product period", [[-3, -5, -2], [-18, -16, -12]]),
        (lambda x: x.transpose("period", "product") + x, "period product", [[4, 10], [0, 14], [6, 22]]),
        (lambda x: x[0].over(PERIODS, PRODUCTS), "period product", [[2, 2], [0, 0], [3, 3]]),
        (lambda x: x.rename(period="cell").sum("product"), "cell", [7, 7, 14]),
        (lambda x: x.shift(period=1, pad=[9.0, 8.0]), "product period", [[9, 2, 0], [8, 5, 7]]),
        (lambda x: x.shift(product=-1, pad=x[0]), "product period", [[5, 7, 11], [2, 0, 3]]),
        (lambda x: x.cumulative("period"), "product period", AS_NUMBERS.cumsum(axis=1)),
        (lambda x: x.cumulative("product"), "product period", AS_NUMBERS.cumsum(axis=0)),
        (lambda x: total([x, x, Expr.of(1.0)]), "product period", 2 * AS_NUMBERS + 1),
        (lambda x: stack([x[0], x.sum("product"), 1], "side"), "side period", [[2, 0, 3], [7, 7, 14], [1, 1, 1]]),
        (
            lambda x: concatenate([np.ones((2, 1)), x, (x + x).at(period=0), 6], "period"),
            "product period",
            [[1, 2, 0, 3, 4, 6], [1, 5, 7, 11, 10, 6]],
        ),
    ],
)
def test_expressions_behave_like_arrays_of_their_values(x, operation, axes, expected):
    result = operation(x)
    assert result.axes == tuple(axes.split())
    assert result.value(VALUES).tolist() == np.asarray(expected).tolist()


@pytest.mark.parametrize(
    "mistake",
    [
        lambda square: square.sum("cell") + square.sum("period"),
        lambda square: square.sum("cell") <= square.sum("period"),
        lambda square: square.sum("cell") == Expr.of([1, 2, 3], "cell"),
        lambda square: square + square.at(period=slice(1)),
        lambda square: square * Expr.of([1, 2], "period"),
        lambda square: square.sum("product"),
        lambda square: square.sum(0),
        lambda square: square.sum("cell") * np.ones((3, 3)),
        lambda square: square.sum() + np.ones(3),
        lambda square: Expr.of([1, 2, 3]),
        lambda square: square.at(run=0),
        lambda square: square.rename(cell="period"),
        lambda square: square.shift(period=1, pad=square.sum("cell")),
        lambda square: square.over(PERIODS),
        lambda square: stack([square, square], "cell"),
        lambda square: concatenate([square, square.rename(cell="slot")], "period"),
    ],
)
def test_axes_that_do_not_match_are_an_error_even_if_their_lengths_do(square, mistake):
    with pytest.raises(AxisError):
        mistake(square)


@pytest.mark.parametrize("index", [(CELLS,), (CELLS, PERIODS), (PERIODS[1:],), (list(PERIODS),), ()])
def test_a_row_has_the_axes_of_its_index(model, square, index):
    with pytest.raises(AxisError):
        model.require(ROW, index, square.sum("cell") <= 1)


def test_rows_come_in_the_order_of_their_index(model, square):
    model.require(ROW, (PERIODS, CELLS), square <= 1, where=Expr.of([True, True, False], "period"))
    assert model.problem().entry_column.tolist() == [0, 3, 6, 1, 4, 7]


def test_variables_cannot_be_multiplied(x):
    with pytest.raises(ValueError, match="not linear"):
        x * x


def test_an_axis_keeps_its_name_when_sliced_or_pickled():
    later = pickle.loads(pickle.dumps(PERIODS[1:]))
    assert (later.name, later) == ("period", ["t02", "t03"])


def test_a_row_names_each_column_once_and_drops_those_that_cancel(model, x):
    first, second = x.at(product=0, period=0), x.at(product=1, period=0)
    model.require(ROW, ("one",), first + second + first - second + 1 <= 5)
    problem = model.problem()
    assert (problem.entry_column.tolist(), problem.entry_weight.tolist()) == ([0], [2.0])
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([-np.inf], [4.0])


def test_a_row_without_variables_stays_only_if_it_is_impossible(model, x):
    cases = Axis("case", ["harmless", "impossible"])
    model.require(ROW, (cases,), x.at(product=0, period=1) >= Expr.of([0.0, 1.0], "case"))
    assert model.problem().row_lower.tolist() == [1.0]
    assert model.row_blocks[0].present.tolist() == [False, True]


def test_the_cost_keeps_its_constant(model, x):
    model.charge(x * 2 + 0.5)
    assert model.problem().objective(VALUES) == 2 * VALUES.sum() + 3
