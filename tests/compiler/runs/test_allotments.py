"""Allotments and segregated batches in the run model, on cases that can be worked out by hand."""

from math import inf

import pytest

from pnetc.api.starting_plan import frozen_of, model_holding, read_start
from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions, Frozen
from pnetc.compiler.formats.recorded_plan import plan_record, with_recorded_plan
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import full_widths
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.relaxations.aggregate.build import AggregateModel
from pnetc.compiler.runs.spec import RELAXED, ModelSpec
from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import loads
from pnetc.network.model import Parcel
from pnetc.planning.handover.fit import compile_around
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions, presets
from pnetc.solvers.solve import solve

EXACT = SolverOptions(gap=0.0, threads=1, tuning=presets.SHORT_SOLVES)
RUN = 0.01  # what a run costs; each m3 that is sent costs 1

ONE_PIPE = """
product a, b
node S { tank a, b { mode = send; stock = 500 m3; sending = 1 USD/m3 } }
node T { tank a, b { mode = receive } }
pipe P: S -> T { fill = 13 m3 of a; rate = 1 m3/h..4 m3/h; min_batch = 1 m3 }
"""
ONE_PRODUCT = """
product a
node S { tank a { mode = send; stock = 500 m3; sending = 1 USD/m3 } }
node M, T { tank a { mode = receive } }
pipe P: S -> M { fill = 13 m3 of a; rate = 1 m3/h..4 m3/h; min_batch = 1 m3 }
pipe Q: M -> T { fill = 7 m3 of a; rate = 1 m3/h..4 m3/h; min_batch = 1 m3 }
"""
STRIPPED = "pipe P { batch X { product = a; volume = 9 m3; deliver M { volume = 4 m3 }; deliver T { volume = 5 m3 } } }"


def segregated(name, volume, settings="", to="T", product="a"):
    what = f"product = {product}; volume = {volume} m3; destination = {to}"
    return f"nomination {name} {{ {what}; segregated = true; {settings} }}\n"


def network_of(text, runs=3):
    return loads(f"horizon {{ length = 40 h; runs = {runs}; run_cost = {RUN} USD }}\n{text}")


def best(network, frozen=None):
    """The replay of the optimum of a compiled file, which must be valid at the solver's cost."""
    compiled = compile_network(network, BuildOptions(frozen=frozen))
    outcome = solve(compiled.problem, EXACT)
    if outcome.values is None:
        assert outcome.stop == "infeasible"
        return None
    replayed = replay(network, compiled.decode(outcome.values))
    assert not replayed.violations
    assert replayed.costs.total == pytest.approx(outcome.objective, abs=1e-4)
    return replayed


def least_cost(text, runs=3):
    replayed = best(network_of(text, runs))
    return replayed.costs.total if replayed else inf


def relaxed_cost(network):
    capacity, runs = Capacity(network), network.horizon.runs
    spec = ModelSpec(runs, lay_out(capacity, full_widths(capacity.exact, runs)), RELAXED)
    return solve(CompiledRuns(capacity, BuildOptions(), spec).problem, EXACT).objective


def step(start, end, **pumps):
    parcels = {pipe: tuple(Parcel("a", *each) for each in volumes) for pipe, volumes in pumps.items()}
    return Step(start, end, tuple(Pump(pipe, "forward", each) for pipe, each in parcels.items()))


def test_batches_of_one_product_each_reach_their_own_node_and_are_named_in_each_pipe():
    network = network_of(ONE_PRODUCT + segregated("Far", 9) + segregated("Near", 5, to="M"))
    replayed = best(network)
    # Far is pushed through both pipes, by 7 m3 that follow it into the second. Near follows those.
    assert replayed.costs.total == pytest.approx(13 + 9 + 7 + 5 + 2 * RUN)
    own = {(each.batch, each.node): each.volume for each in replayed.deliveries if each.batch in ("Far", "Near")}
    assert own == pytest.approx({("Far", "T"): 9, ("Near", "M"): 5})
    pumps = [pump for each in replayed.schedule.steps for pump in each.pumps]
    named = {(pump.pipe, parcel.batch) for pump in pumps for parcel in pump.parcels if parcel.batch}
    assert named == {("P", "Far"), ("P", "Near"), ("Q", "Far")}
    assert compile_network(network, BuildOptions()).restrictions == []
    assert relaxed_cost(network) == pytest.approx(replayed.costs.total)


@pytest.mark.parametrize(
    ("settings", "cost"),
    [
        ("shortage = 1 USD/m3", 9),  # it is left out
        ("shortage = 5 USD/m3", 13 + 9 + RUN),
        ("shortage = 5 USD/m3; during = 0 h..5 h", 20 + 5 * 2 + RUN),  # 4 m3/h brings only 7 m3 in time
        ("during = 0 h..5 h", inf),
        ("during = 31 h..34 h", 13 + 9 + 2 * RUN),  # at 1 m3/h it would come too early, so the pipe waits
    ],
)
def test_a_batch_keeps_its_window_or_pays(settings, cost):
    assert least_cost(ONE_PIPE + segregated("X", 9, settings), runs=2) == pytest.approx(cost)


def test_one_run_can_serve_two_windows():
    early, late = segregated("X", 8, "during = 3 h..5.25 h"), segregated("Y", 9, "during = 6 h..9 h")
    assert least_cost(ONE_PIPE + early + late, runs=1) == pytest.approx(4 * 6 + 9 + RUN)


@pytest.mark.parametrize(
    ("settings", "cost"),
    [
        ("", 9 + 4 + 9 + 2 * RUN),  # C helps to push X, and what follows C must be of another product
        ("sequence = X, C", 9 + 4 + 9 + 2 * RUN),
        ("sequence = C, X", 4 + 9 + 13 + RUN),
        ("sequence = C, X; cycle = a, b; min_batch[b] = 20 m3", 4 + 9 + 13 + RUN),
        ("open_kind = other; open_batch = 2 m3; sequence = C", inf),
        ("open_kind = other; open_batch = 2 m3; sequence = X, C", 9 + 4 + 9 + 2 * RUN),
        ("open_kind = committed; open_batch = 2 m3; sequence = C, X", 4 + 9 + 13 + RUN),
        ("other_batches = false", inf),
    ],
)
def test_only_a_segregated_batch_may_touch_uncommitted_product(settings, cost):
    text = ONE_PIPE + segregated("X", 9) + f"pipe P {{ batch C {{ product = a; volume = 4 m3 }}; {settings} }}"
    assert least_cost(text, runs=2) == pytest.approx(cost)


def test_a_batch_that_is_left_out_takes_no_step_in_the_sequence():
    text = ONE_PIPE + "interface a <-> b { cost = 50 USD }\npipe P { sequence = Cheap, X }\n"
    network = network_of(text + segregated("Cheap", 3, "shortage = 2 USD/m3", product="b") + segregated("X", 9))
    assert best(network).costs.total == pytest.approx(3 * 2 + 9 + 13 + RUN)
    aggregate = AggregateModel(Capacity(network))
    assert solve(aggregate.model.problem(), EXACT).objective == pytest.approx(3 * 2 + 9 + 13 + RUN)


def test_a_named_parcel_of_the_first_fill_is_followed():
    fill = "fill = 5 m3 of a, 6 m3 of a as Old, 2 m3 of a; batch Old { deliver T { volume = 6 m3 } }"
    assert least_cost(ONE_PRODUCT.replace("fill = 13 m3 of a", fill)) == pytest.approx(2 + 6 + 7 + RUN)


def test_a_file_holds_a_plan_that_strips_across_the_end_of_a_batch():
    fill = "fill = 4 m3 of a, 9 m3 of a as X; batch X { deliver M { volume = 3 m3 }; deliver T { volume = 6 m3 } }"
    network = network_of(ONE_PRODUCT.replace("fill = 13 m3 of a", fill), runs=1)
    plan = replay(network, Schedule((step(0, 7, P=[(21,)], Q=[(14,)]),)))
    assert plan.valid
    assert "no run that splits the stream at M" in compile_network(network, BuildOptions()).scope
    assert best(network) is None
    assert relaxed_cost(network) <= plan.costs.total
    compiled, _ = compile_around(plan, BuildOptions())
    assert compiled.problem.objective(compiled.start) == pytest.approx(plan.costs.total)
    assert replay(network, compiled.decode(solve(compiled.problem, EXACT).values)).valid


def test_a_file_holds_a_plan_that_sends_product_between_two_parts_of_a_batch():
    text = ONE_PRODUCT.replace("node M, T {", "node M { tank a { stock = 50 m3 } }\nnode T {")
    network = network_of(text + segregated("X", 9, "origin = S"))
    steps = step(0, 6, P=[(9, "X"), (8,)], Q=[(17,)]), step(6, 7, Q=[(2,)]), step(7, 11, P=[(12,)], Q=[(12,)])
    plan = replay(network, Schedule((*steps, Step(11, 12, (), (Lift("T", "a", 9),)))))
    assert plan.valid
    assert "nothing sent into Q between two parts" in compile_network(network, BuildOptions()).scope
    compiled, _ = compile_around(plan, BuildOptions())
    held = replay(network, compiled.decode(compiled.start))
    assert held.valid
    assert [each.volume for each in held.deliveries if each.batch == "X"] == pytest.approx([4, 5])
    assert (
        with_recorded_plan(BuildOptions(), plan_record(compiled.options), network).planned == compiled.options.planned
    )


def test_a_batch_goes_into_its_branch_while_a_tank_feeds_the_other_as_fast():
    text = ONE_PRODUCT.replace("node M, T {", "node M { tank a { mode = send; stock = 50 m3 } }\nnode T, U {")
    text += "pipe R: M -> U { fill = 3 m3 of a; rate = 4 m3/h }\nnode T { demand a { volume = 25 m3 } }\n"
    replayed = best(network_of(text + segregated("X", 9, "origin = S", to="U"), runs=1))
    assert [(each.node, each.volume) for each in replayed.deliveries if each.batch == "X"] == [("U", pytest.approx(9))]


@pytest.mark.parametrize("horizon", ["runs = 1", "periods = 20"])
def test_product_leaves_a_node_without_a_tank_as_it_arrives_across_the_edges_of_windows(horizon):
    network = loads(f"""
        horizon {{ length = 10 h; {horizon} }}
        product a
        node S {{ tank a {{ mode = send; stock = 500 m3; sending = 1 USD/m3 }} }}
        node T
        pipe P: S -> T {{ fill = 6 m3 of a; rate = 4 m3/h }}
        nomination X {{ product = a; volume = 10 m3; destination = T; during = 0 h..3.5 h }}
        nomination Y {{ product = a; volume = 14 m3; destination = T; during = 1.5 h..6 h }}
        nomination Z {{ product = a; volume = 30 m3; destination = T; during = 5 h..8 h; shortage = 2 USD/m3 }}
    """)
    replayed = best(network)
    assert {each.nomination.name: each.delivered for each in replayed.nominations} == pytest.approx(
        {"X": 10, "Y": 14, "Z": 8}
    )


@pytest.mark.parametrize(("text", "word"), [(segregated("X", 9), "nomination"), (STRIPPED, "deliver")])
def test_classic_refuses_them_where_they_are_written(text, word):
    with pytest.raises(InputError, match=f"7:\\d+: error: .* does not cover a `{word}`"):
        compile_network(network_of(ONE_PRODUCT.lstrip() + text), BuildOptions(formulation="classic"))


NO_TANK = ONE_PIPE.replace("node T { tank a, b { mode = receive } }", "node T")
NO_TANK += "nomination Fill { product = a; volume = 13 m3; destination = T; during = 0..3.25 h }\n"


def test_without_a_tank_a_segregated_batch_serves_no_other_nomination():
    """Only 9 m3 can come in the window, and the sequence makes 7 of them X's."""
    other = "nomination Any { product = a; volume = 5 m3; destination = T; during = 0..5.5 h; shortage = 9 USD/m3 }\n"
    network = network_of(NO_TANK + other + segregated("X", 7) + "pipe P { sequence = X }", runs=1)
    cost = 13 + 7 + 2 + 9 * 3 + RUN
    assert (best(network).costs.total, relaxed_cost(network)) == pytest.approx((cost, cost), abs=1e-4)


def test_a_priced_batch_that_stays_behind_empties_no_tank():
    full = "node T { tank a { max = 0 m3 } }\nnomination B { product = b; volume = 3 m3; destination = T }\n"
    assert least_cost(ONE_PIPE + full + segregated("X", 13, "shortage = 1 USD/m3")) == inf


@pytest.mark.parametrize("until", [1.0, 2.5, 3.5])
def test_frozen_batches_of_one_product_keep_their_places(until):
    """Behind X, only 2 m3 of Y can be in time."""
    network = network_of(ONE_PIPE + segregated("X", 7) + segregated("Y", 5, "during = 0..5.5 h; shortage = 9 USD/m3"))
    parcels = (Parcel("a", 7, "X"), Parcel("a", 5, "Y"), Parcel("a", 4))
    old = Schedule((Step(0, 4, (Pump("P", "forward", parcels),)),))
    assert best(network).costs.shortage == pytest.approx(0)
    replayed = best(network, Frozen(old, until))
    assert (replayed.nominations[0].start, replayed.costs.shortage) == pytest.approx((3.25, 9 * 3), abs=1e-3)


def test_a_file_keeps_frozen_batches_in_their_places_and_its_map_records_them(tmp_path):
    network = network_of(ONE_PIPE + segregated("X", 7) + segregated("Y", 5, "during = 0..5.5 h; shortage = 9 USD/m3"))
    rows = "action,place,product,volume [m3],rate [m3/h],batch\npump,P,a,7,4,X\npump,P,a,5,4,Y\npump,P,a,4,4,\n"
    (tmp_path / "old.csv").write_text(rows, encoding="utf-8")
    start = read_start(network, tmp_path / "old.csv", 3.5)
    compiled = model_holding(start, frozen_of(network, start, 3.5), BuildOptions(), "old.csv", lambda note: None)
    recorded = with_recorded_plan(BuildOptions(), plan_record(compiled.options), network)
    assert recorded.frozen == compiled.options.frozen
    replayed = replay(network, compiled.decode(solve(compiled.problem, EXACT).values))
    assert replayed.costs.shortage == pytest.approx(9 * 3, abs=1e-3)
