import numpy as np
import pytest

from pnetc.compiler.ir import Expr, Family, Model, concatenate, numbered, stack, total

X, ROW = Family("x", "a variable"), Family("row", "a row")
PRESENT = np.array([[True, False, True], [True, True, True]])
VALUES = np.array([2.0, 3.0, 5.0, 7.0, 11.0])
AS_NUMBERS = np.array([[2.0, 0.0, 3.0], [5.0, 7.0, 11.0]])


@pytest.fixture
def model():
    return Model()


@pytest.fixture
def x(model):
    return model.variables(X, ("label", ["a", "b"], numbered("t", 3)), where=PRESENT)


@pytest.mark.parametrize(
    "operation",
    [
        lambda a: a * np.array([1.0, 2.0, 3.0]) + 4,
        lambda a: np.array([[1.0], [2.0]]) * a - a[0],
        lambda a: 1 - a[:, ::-1],
        lambda a: a[:, None, :] * np.ones((2, 2, 3)),
        lambda a: a.sum(0),
        lambda a: a.sum(),
    ],
)
def test_expressions_behave_like_arrays_of_their_values(x, operation):
    np.testing.assert_allclose(operation(x).value(VALUES), operation(AS_NUMBERS))


def test_shifting_accumulating_and_joining(x):
    np.testing.assert_allclose(x.previous([9.0, 8.0]).value(VALUES), [[9, 2, 0], [8, 5, 7]])
    np.testing.assert_allclose(x.cumulative().value(VALUES), AS_NUMBERS.cumsum(axis=1))
    np.testing.assert_allclose(total([x, x, Expr.of(1.0)]).value(VALUES), 2 * AS_NUMBERS + 1)
    np.testing.assert_allclose(stack([x[0], x.sum(0)]).value(VALUES), [[2, 0, 3], [7, 7, 14]])
    joined = concatenate([np.ones((2, 1)), x, (x + x)[:, :1]], axis=-1)
    np.testing.assert_allclose(joined.value(VALUES), [[1, 2, 0, 3, 4], [1, 5, 7, 11, 10]])


def test_a_row_names_each_column_once_and_drops_those_that_cancel(model, x):
    model.require(ROW, ("one",), x[0, 0] + x[1, 0] + x[0, 0] - x[1, 0] + 1 <= 5)
    problem = model.problem()
    assert (problem.entry_column.tolist(), problem.entry_weight.tolist()) == ([0], [2.0])
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([-np.inf], [4.0])


def test_a_row_without_variables_stays_only_if_it_is_impossible(model, x):
    model.require(ROW, (["harmless", "impossible"],), x[0, 1] >= np.array([0.0, 1.0]))
    assert model.problem().row_lower.tolist() == [1.0]
    assert model.row_blocks[0].present.tolist() == [False, True]


def test_the_cost_keeps_its_constant(model, x):
    model.charge(x * 2 + 0.5)
    assert model.problem().objective(VALUES) == 2 * VALUES.sum() + 3
