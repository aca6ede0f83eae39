"""`classic` for runs: the papers' figures, each mended error, and what it refuses."""

from dataclasses import dataclass, fields, replace

import pytest

import pnetc
from pnetc.api.arguments import OptionError
from pnetc.compiler.runs.classic.settings import ALLOWED
from pnetc.network.model import Pipe
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.command import EXAMPLES, run

LINE = """\
horizon { length = 50 h; runs = 3 }
product a, b, c
node R { tank a, b { mode = send; stock = 41.5 m3; sending = 1 USD/m3 } }
node M, E { tank a, b, c { mode = receive } }
pipe first: R -> M { fill = 10.5 m3 of a; rate = 1 m3/h..2 m3/h }
pipe last: M -> E { fill = 7.25 m3 of c; rate = 1 m3/h..2 m3/h }
"""
ONE_PIPE = """\
horizon { length = 50 h; runs = 2 }
product a, b
interface a -> b { cost = 7 USD }
node R { tank a, b { mode = send; stock = 41.5 m3; sending = 1 USD/m3 } }
node E { tank a, b { mode = receive }; demand b { volume = 3.5 m3 } }
pipe only: R -> E { fill = 10.5 m3 of a; rate = 1 m3/h..2 m3/h }
"""
SPUR = "node F { tank a, b, c { mode = receive } }\npipe spur: M -> F { fill = 4 m3 of c; rate = 1 m3/h..2 m3/h }\n"


def classic(text):
    return pnetc.compile(pnetc.loads(text, "case.pnet"), formulation="classic")


def solved(network, strategy="direct", **options):
    network = pnetc.loads(network) if isinstance(network, str) else network
    return pnetc.solve(network, formulation="classic", strategy=strategy, threads=1, **options)


def least_cost(text):
    """Of the rows alone; None if they have no solution."""
    return solve(classic(text).problem, SolverOptions(gap=0.0)).objective


def test_the_lp_bound_of_mostafaei_is_the_published_one():
    network = pnetc.loads((EXAMPLES / "mostafaei.pnet").read_text() + "horizon { batches = 3 }")
    model = pnetc.compile(network, formulation="classic")
    assert solve(model.problem.relaxed(), SolverOptions()).objective == pytest.approx(7870)
    assert "at most 3 new batches" in model.restrictions


def test_the_motivating_example_takes_the_published_time():
    result = solved(pnetc.load(EXAMPLES / "mostafaei-small.pnet"))
    assert (result.status, result.bound) == ("feasible", None)
    assert (result.objective, result.schedule.makespan) == pytest.approx((102, 75))
    assert "None of those is better, but another may be." in result.notes


@pytest.mark.parametrize(
    "path",
    [*(EXAMPLES / f"{name}.pnet" for name in ("tree", "taherkhani", "taherkhani-uncertain"))]
    + [EXAMPLES / f"{name}.pnet" for name in ("tree-2", "mostafaei-2", "mostafaei-3", "mostafaei-4")],
    ids=lambda path: path.stem,
)
def test_the_papers_networks_compile_with_a_unit_for_each_family(path):
    model = pnetc.compile(pnetc.load(path, defines={"most_runs": "4"}), formulation="classic")
    assert model.scope.startswith("at most 4 runs; ")
    assert {each["unit"] for each in pnetc.stats(model)["variable_families"]} == {"number", "m3", "h"}


@pytest.mark.parametrize("branch", ["", SPUR], ids=["line", "tree"])
class TestMendedErrors:
    def test_unused_runs_are_no_stop(self, branch):
        text = LINE + branch + "node M { demand a { volume = 5.5 m3 } }\npipe first { stop = 90 USD }"
        assert least_cost(text) == pytest.approx(5.5)

    def test_a_batch_without_volume_parts_no_forbidden_pair(self, branch):
        text = LINE + branch + "forbid a -> b\nnode R { tank c { mode = send; stock = 9 m3; sending = 4 USD/m3 } }\n"
        text += "node M { demand b { volume = 2 m3 } }\npipe first { min_batch = 3 m3 }\n"
        assert least_cost(text.replace("runs = 3", "runs = 4")) == pytest.approx(3 * 4 + 10.5 + 2)

    def test_batches_meet_once_the_one_between_is_drawn_off(self, branch):
        text = LINE + branch + "node E { demand b { volume = 2 m3 } }\npipe last { min_batch = 2 m3 }\n"
        text += "node E { tank a { receive_rate = 0 m3/h..0.001 m3/h } }\n"
        text = text.replace("runs = 3", "runs = 3; batches = 1")
        assert least_cost(text) == pytest.approx(10.5 + 7.25 + 2)
        assert least_cost(text + "forbid c -> b") is None


def test_a_line_pays_nothing_for_a_batch_that_is_sent_below_it():
    text = """
    product d
    interface a -> d { cost = 30 USD }
    node M { tank d { mode = send; stock = 9 m3 }; demand a { volume = 10.5 m3 } }
    node E { demand c { volume = 7 m3 } }
    line L { pipes = first }
    """
    assert least_cost(LINE + text) == pytest.approx(10.5)


def test_a_proof_needs_rows_that_leave_nothing_out():
    whole, narrow = solved(ONE_PIPE), solved(ONE_PIPE.replace("runs = 2", "runs = 2; batches = 1"))
    assert (whole.status, whole.objective) == ("optimal", pytest.approx(21))
    assert (narrow.status, narrow.objective, narrow.bound) == ("feasible", pytest.approx(21), None)


def test_rows_without_a_solution_do_not_make_the_network_infeasible():
    text = ONE_PIPE.replace("product a, b", "product a, b, c").replace("runs = 2", "runs = 4; batches = 1")
    text += "forbid a -> b\nnode R { tank c { mode = send; stock = 9 m3 } }\nnode E { tank c { mode = receive } }\n"
    result = solved(text)
    assert result.status == "unknown"
    assert "There is none among those, but there may be others." in result.notes
    assert solved(text.replace("batches = 1", "batches = 4")).status == "optimal"
    assert solved(text.replace("runs = 4; batches = 1", "runs = 3")).status == "infeasible"


def test_any_number_of_runs_is_proven_only_by_the_aggregate_bound():
    text = ONE_PIPE.replace("runs = 2", "runs = auto")
    direct, auto = solved(text), solved(text, "auto")
    assert (direct.status, auto.status) == ("feasible", "optimal")
    assert (direct.objective, auto.objective) == pytest.approx((21, 21))


def test_a_network_without_a_source_stands_still():
    result = solved(LINE.replace("41.5 m3", "0 m3") + "node E { demand c { volume = 2 m3; shortage = 3 USD/m3 } }")
    assert (result.status, result.objective) == ("optimal", pytest.approx(6))


def test_a_solution_file_decodes_with_its_map(tmp_path):
    network, model, solution = (tmp_path / name for name in ("one.pnet", "one.mps", "one.sol"))
    network.write_text(ONE_PIPE)
    written = run("compile", network, "--formulation", "classic", "--set", "horizon.batches=1", "-o", model)
    assert "at most 1 new batch" in written.err
    highs = pytest.importorskip("highspy").Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(model))
    highs.run()
    highs.writeSolution(str(solution), 0)
    decoded = run("decode", network, solution, "--map", f"{model}.map.json").out
    assert "feasible" in decoded and "21 USD" in decoded


@pytest.mark.parametrize(
    ("addition", "named"),
    [
        ("node M { tank a { max = 9 m3 } }", "a tank's `max`"),
        ("node M { tank a { final_min = 1 m3 } }", "a tank's `final_min`"),
        ("node M { tank a { limit { max = 9 m3; during = 1 h..2 h } } }", "a tank's `limit`"),
        ("node R { supply a { rate = 1 m3/h } }", "a tank's `supply`"),
        ("node M { receive_rate = 1 m3/h..2 m3/h }", "a least `receive_rate`"),
        ("node M { min_delivery = 2 m3 }", "a node's `min_delivery`"),
        ("node M { demand a { rate = 0.1 m3/h } }", "a demand's `rate`"),
        ("node M { demand a { volume = 1 m3; during = 1 h..9 h } }", "a demand's `during`"),
        ("node M { demand a { volume = 1 m3 }; demand a { volume = 2 m3 } }", "a second `demand`"),
        ("pipe last { pumping[a] = 1 USD/m3 }", "a pipe's `pumping[a]`"),
        ("pipe last { closed = 1 h..2 h }", "a pipe's `closed`"),
        ("pipe last { tariff { pumping = 1 USD/m3; during = 1 h..2 h } }", "a pipe's `tariff`"),
        ("pipe last { batch B { product = a; volume = 2 m3 } }", "a pipe's `batch`"),
        ("pipe last { one_product_per_run = true }", "`one_product_per_run` inside"),
        ("line L { pipes = first, last; fill_paid = true }", "a line's `fill_paid`"),
        ("constraint few: starts(last) <= 1", "a `constraint`"),
        ("pipe twin: R -> E { fill = 3 m3 of a; rate = 1 m3/h }", "pipes that merge"),
        ("node F { tank a }; pipe twin: R -> F { fill = 3 m3 of a; rate = 1 m3/h }", "a second pipe that no other"),
        (f"product d; node M {{ tank d {{ stock = 5 m3 }} }}\n{SPUR}", "a source where a branch leaves"),
    ],
)
def test_what_the_papers_lack_is_refused_by_name_and_place(addition, named):
    with pytest.raises(pnetc.InputError) as refusal:
        classic(LINE + addition)
    (diagnostic,) = refusal.value.diagnostics
    assert f"does not cover {named}" in diagnostic.message
    assert (diagnostic.span.file, diagnostic.span.line) == ("case.pnet", LINE.count("\n") + 1)


def test_a_setting_that_the_language_gains_is_refused(monkeypatch):
    @dataclass(frozen=True, slots=True)
    class HeatedPipe(Pipe):
        heated: bool = False

    monkeypatch.setitem(ALLOWED, HeatedPipe, ALLOWED[Pipe])
    network = pnetc.loads(ONE_PIPE)
    pipe = HeatedPipe(**{each.name: getattr(network.pipes["only"], each.name) for each in fields(Pipe)}, heated=True)
    with pytest.raises(pnetc.InputError, match="`heated`"):
        pnetc.compile(replace(network, pipes={"only": pipe}), formulation="classic")


def test_a_plan_can_start_a_search_but_not_be_frozen_or_compiled():
    plan = solved(ONE_PIPE)
    assert solved(plan.network, start=plan).status == "optimal"
    with pytest.raises(pnetc.InputError, match="frozen"):
        solved(plan.network, start=plan, freeze=1)
    with pytest.raises(OptionError, match="only `tight` can hold"):
        pnetc.compile(plan.network, formulation="classic", start=plan)


def test_too_many_batches_are_refused_before_any_row_is_made():
    with pytest.raises(pnetc.InputError, match="4000 new batches"):
        classic(ONE_PIPE + "horizon { batches = 4000 }")
