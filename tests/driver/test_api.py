"""The public API. Its worked examples are run by the test of docs/python.md."""

import re
from math import nan
from pathlib import Path

import pytest

import pnetc
from pnetc.planning import plan as planning
from pnetc.planning.search import PlanOptions, Search
from pnetc.solvers import SolverOptions
from support.shared import ROOT


@pytest.fixture
def network():
    return pnetc.load("first.pnet")


def test_the_manual_names_exactly_what_is_public():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    functions = set(re.findall(r"^\| `(\w+)\(", manual, re.MULTILINE))
    classes = set(re.findall(r"`([A-Z][a-z]\w+)`", manual)) - {"None", "ValueError", "TypeError", "Decimal", "Fraction"}
    assert functions | classes == set(pnetc.__all__)
    assert all(callable(getattr(pnetc, name)) for name in pnetc.__all__)


@pytest.mark.parametrize("options", [{"gap": nan}, {"solver": "simplex"}, {"freeze": 4}, {"formulation": "loose"}])
def test_a_wrong_argument_is_a_value_error(network, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        pnetc.solve(network, **options)


def test_a_result_serves_as_a_start_and_can_be_verified_elsewhere(network):
    seen = []
    result = pnetc.solve(network, on_progress=seen.append)
    assert result.objective in [progress.objective for progress in seen]
    assert pnetc.solve(network, start=result, time_limit=0).objective == result.objective
    assert pnetc.verify(pnetc.load("first.pnet", scenario="cold_snap"), result).status == "invalid"


def test_only_json_is_written_without_a_schedule(network):
    result = pnetc.solve(network, time_limit=0)
    pnetc.write(result, Path("none.json"))
    assert '"unknown"' in Path("none.json").read_text()
    with pytest.raises(ValueError, match="no schedule"):
        pnetc.write(result, "none.csv")


def test_nothing_is_claimed_about_a_model_that_the_user_could_change(network):
    model = pnetc.compile(network)
    problem = pnetc.to_mip(model)
    assert pnetc.decode(model, problem).status == "unknown"
    problem.optimize()
    result = pnetc.decode(model, problem)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == pytest.approx(problem.objective_value)
    problem += problem.objective <= 1
    problem.optimize()
    assert pnetc.decode(model, problem).status == "unknown"


def test_progress_shows_a_cost_that_cbc_has_before_it_hands_over_the_schedule():
    seen = []
    options = PlanOptions("direct", SolverOptions("cbc"))
    search = Search(pnetc.load("first.pnet"), options, lambda progress: seen.append((progress.objective, search.best)))
    assert planning.plan(search).objective == pytest.approx(85_200)
    assert [cost for cost, schedule in seen if cost and not schedule]
