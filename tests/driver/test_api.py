"""The public API. Its worked examples are run by the test of docs/python.md."""

import ast
import inspect
import io
import json
import re
from math import nan
from pathlib import Path

import pytest

import pnetc
from pnetc.planning import solve as planning
from pnetc.planning.search import Search, SearchOptions
from pnetc.solvers import SolverOptions
from support.command import run
from support.shared import ROOT


@pytest.fixture
def network():
    return pnetc.load("first.pnet")


def test_the_manual_names_exactly_what_is_public():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    functions = set(re.findall(r"^\| `(\w+)\(", manual.partition("\n## Results")[0], re.MULTILINE))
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
    options = SearchOptions("direct", SolverOptions("cbc"))
    search = Search(pnetc.load("first.pnet"), options, lambda progress: seen.append((progress.objective, search.best)))
    assert planning.find_schedule(search).objective == pytest.approx(85_200)
    assert [cost for cost, schedule in seen if cost and not schedule]


def test_a_type_checker_sees_the_same_names():
    tree = ast.parse(Path(pnetc.__file__).read_text(encoding="utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.module != "importlib"]
    seen = {(node.module, alias.asname) for node in imports for alias in node.names}
    assert seen == {(f"pnetc.{module}", name) for module, names in pnetc._MODULES.items() for name in names}


def test_the_manual_names_every_argument():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in filter(str.islower, pnetc.__all__):
        shown = " ".join(re.findall(rf"^\| `{name}\((.*?)\)` \|", manual, re.MULTILINE))
        parameters = inspect.signature(getattr(pnetc, name)).parameters.values()
        assert {each.name for each in parameters if each.kind != each.VAR_KEYWORD} <= set(re.findall(r"\w+", shown))


def test_check_returns_what_the_command_prints():
    assert pnetc.check(Path("first.pnet")) == []
    (obstacle, *_) = pnetc.check("first.pnet", defines={"harbour_diesel": "90000 m3"})
    assert (obstacle.severity, obstacle.span.file) == ("warning", "first.pnet")
    assert pnetc.check("first.pnet", defines={"harbour_diesel": "90000 m3"}, strict=True)[0].severity == "error"
    assert [each.span.file for each in pnetc.check(["gone.pnet", "first.pnet", "gone.pnet"])] == ["gone.pnet"]


def test_the_plain_data_is_what_the_commands_print(network, plan, capsys):
    result = pnetc.verify(network, plan)
    assert pnetc.to_dict(result)["costs"] == run("verify", "first.pnet", plan, "--json").json["costs"]
    assert pnetc.report(result) == run("report", "first.pnet", plan).out
    assert pnetc.stats(pnetc.compile(network)) == run("stats", "first.pnet", "--json").json
    pnetc.write(result, ["a.svg", Path("a.csv")], chart="levels", depfile="a.d", inputs=[plan])
    assert Path("a.svg").read_text(encoding="utf-8") == pnetc.report(result, "svg", chart="levels")
    assert Path("a.csv").read_text(encoding="utf-8-sig") == pnetc.report(result, "csv")
    assert Path("a.d").read_text().startswith("a.svg a.csv: first.pnet plan.json\n")
    with pytest.raises(pnetc.InputError, match="is an input"):
        pnetc.write(result, plan, inputs=[plan])
    assert capsys.readouterr() == ("", "")


def test_a_start_is_read_and_frozen_as_the_flags_say(network, plan):
    pnetc.write(pnetc.verify(network, plan), "plan.csv")
    Path("plan.csv").write_text("Monday's plan\n" + Path("plan.csv").read_text(encoding="utf-8-sig"))
    result = pnetc.solve(network, start="plan.csv", header=2, tolerance="1 m3", freeze="1 d", time_limit=0)
    assert result.objective == pytest.approx(85_200)
    cold = pnetc.load("first.pnet", scenario="cold_snap")
    why = pnetc.explain(pnetc.solve(cold, start=result, freeze=48), start=result, freeze=48, time_limit=0)
    pnetc.write(why, ["why.json", "why.txt"])
    assert json.loads(Path("why.json").read_bytes())["status"] == why.status == "infeasible"
    assert Path("why.txt").read_text().startswith("No schedule exists")


def test_advance_writes_only_when_asked_and_refuses_a_broken_past(network, plan):
    before = set(Path().iterdir())
    later = pnetc.advance(network, plan, 16)
    assert (later.rest.status, later.notes, set(Path().iterdir())) == ("feasible", (), before)
    assert later.text == run("advance", "first.pnet", plan, "--to", "16 h").out
    cold = pnetc.load("first.pnet", scenario="cold_snap")
    assert "later on" in pnetc.advance(cold, plan, 4).notes[0]
    Path("first.pnet").write_text(Path("first.pnet").read_text().replace("gasoline", "petrol"))
    with pytest.raises(pnetc.InvalidSchedule) as refusal:
        pnetc.advance(pnetc.load("first.pnet"), later.rest, 8, output="next.pnet")
    assert refusal.value.violations
    assert not Path("next.pnet").exists()


def test_a_sweep_reports_each_case_and_solves_like_ones_once():
    counts, notes = [], []
    options = {"vary": {"restart": ["1000 USD", "2 * 500 USD", "3 h"]}, "jobs": 1, "cache": "kept"}
    swept = pnetc.sweep("first.pnet", on_progress=lambda each: counts.append((each.finished, each.total)), **options)
    assert counts == [(1, 3), (3, 3)]
    assert [case["status"] for case in swept.cases] == ["optimal", "optimal", "error"]
    assert pnetc.sweep("first.pnet", output="t.csv", on_note=notes.append, **options).cases == swept.cases
    assert notes == ["1 of 1 cases were finished before, and are not solved again"]
    assert Path("t.csv").read_text(encoding="utf-8-sig") == pnetc.report(swept, "csv")


def test_a_model_goes_to_a_stream_with_its_map_and_notes():
    Path("first.pnet").write_text(Path("first.pnet").read_text() + "\nminimize cost then makespan\n")
    model, stream, notes = pnetc.compile(pnetc.load("first.pnet")), io.BytesIO(), []
    pnetc.write(model, stream, format="lp", name_map="m.json", on_note=notes.append)
    assert stream.getvalue() == run("compile", "first.pnet", "-o", "-", "--format", "lp").data
    assert "only the first objective" in notes[0]
    with pytest.raises(ValueError, match="compiled with none"):
        pnetc.load("first.pnet", scenario="cold_snap", name_map="m.json")


def test_examples_and_formatting():
    assert pnetc.example("first").read_bytes() == Path("first.pnet").read_bytes()
    assert Path("copy/orders.csv") in pnetc.copy_example("make", "copy")
    Path("a.pnet").write_text("product   a,b")
    assert [pnetc.fmt("a.pnet", check=True), pnetc.fmt("a.pnet"), pnetc.fmt("a.pnet")] == [True, True, False]
    assert Path("a.pnet").read_text() == pnetc.fmt_text("product a ,b") == "product a, b\n"


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("path: must be a path", lambda network: pnetc.check(network)),
        ("max_size: must be 1", lambda network: pnetc.check("first.pnet", max_size=0)),
        ("network: must be", lambda network: pnetc.explain("first.pnet")),
        ("nothing to explain", lambda network: pnetc.explain(pnetc.verify(network, "plan.json"))),
        ("limit: is no option of `explain`", lambda network: pnetc.explain(network, limit=1)),
        ("relift: applies to the schedule of `start`", lambda network: pnetc.solve(network, relift=True)),
        ("dates: `ymd` is not", lambda network: pnetc.verify(network, "plan.json", dates="ymd")),
        ("to: expected a time", lambda network: pnetc.advance(network, "plan.json", "3 m3")),
        ("to: must be a number", lambda network: pnetc.advance(network, "plan.json", None)),
        ("vary: must be a list", lambda network: pnetc.sweep("first.pnet", vary={"restart": "1 USD"})),
        ("scenarios: must be a list", lambda network: pnetc.sweep("first.pnet", scenarios="cold_snap")),
        ("jobs: must be 1", lambda network: pnetc.sweep("first.pnet", jobs=0)),
        ("format: `xlsx` is not", lambda network: pnetc.report(pnetc.verify(network, "plan.json"), "xlsx")),
        ("chart: needs", lambda network: pnetc.write(pnetc.verify(network, "plan.json"), "a.txt", chart="levels")),
        ("subject: must be", lambda network: pnetc.to_dict(network)),
        ("model: must be", lambda network: pnetc.stats(network)),
        ("formulation: applies", lambda network: pnetc.decode(pnetc.compile(network), "m.sol", formulation="tight")),
        ("text: must be", lambda network: pnetc.fmt_text(b"")),
        ("name: must be", lambda network: pnetc.example(None)),
    ],
)
def test_an_argument_is_refused_by_its_name(words, call, network, plan):
    with pytest.raises(ValueError, match=words):
        call(network)
