"""The operating rules and priced constraints: the rows against the replay, both ways, and cases worked out by hand."""

from random import Random

import numpy as np
import pytest

import pnetc
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import total
from pnetc.compiler.runs.build import compile_runs
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.observed import observe
from pnetc.compiler.runs.relaxations.aggregate.build import AggregateModel
from pnetc.compiler.runs.spec import DETAILED, RELAXED, RELAXED_LOOSE, WITH_GAPS
from pnetc.network.loader import loads
from pnetc.network.measures import MEASURES
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.run_models import model_of, plan_with_rules, with_pumping
from support.shared import seeds

HALF = (len(MEASURES) + 1) // 2  # two tests share the turns of the measures
EXACT, ROUGH = SolverOptions(gap=0.0, threads=1), SolverOptions(gap=0.2, threads=1)


def check_in_replay(compiled, values):
    """Where the model does not say that it only bounds a cost, it has the replay's."""
    replayed, network = replay(compiled.network, compiled.decode(values)), compiled.network
    assert replayed.violations == ()
    certain = all(each.uniform_low is None for tank in network.tanks() for each in tank.demands)
    if certain and not compiled.approximations:
        problem = compiled.model.problem()
        settled = solve(problem.fixing(np.where(problem.integer, np.nan, decided(compiled, values))), EXACT)
        again = replay(network, compiled.decode(settled.values))
        # A run that was made to take time, but in which nothing happens, is no part of the schedule.
        idle = max(0, round(compiled.builder.exists.value(settled.values).sum()) - again.runs)
        assert again.costs.total + idle * network.horizon.run_cost == pytest.approx(settled.objective, abs=0.02)
    return replayed


def decided(compiled, values):
    """The lengths and volumes of the runs."""
    fixed = np.full(len(values), np.nan)
    for each in (compiled.builder.length, *(stream.volume for stream in compiled.streams.values())):
        fixed[each.column] = values[each.column]
    return fixed


@pytest.mark.parametrize("seed", seeds(HALF))
def test_a_planted_schedule_fits_the_rows_and_no_bound_is_above_it(seed):
    old = plan_with_rules(seed, keeps=True)
    network, schedule, most = old.network, old.schedule, old.costs.total + 1e-3
    assert old.valid
    assert solve(with_pumping(model_of(network, schedule, RELAXED), schedule), EXACT).objective <= most
    loose, aggregate = model_of(network, schedule, RELAXED_LOOSE), AggregateModel(Capacity(network), old.runs)
    volumes, hours = np.full(loose.model.column_count, np.nan), schedule.makespan + 1e-5
    totals = aggregate.model.problem().capping(aggregate.objectives["makespan"], hours)
    for name, stream in loose.streams.items():
        volumes[stream.volume.column] = volume = (
            sum(run.volume(name) for run in observe(network, schedule)) / loose.builder.unit
        )
        moved = aggregate.pipes[name].entering.sum()
        totals = totals.capping(moved, volume + 1e-5).capping(-moved, 1e-5 - volume)
    assert (
        solve(loose.model.problem().capping(loose.objectives["makespan"], hours).fixing(volumes), EXACT).objective
        <= most
    )
    assert solve(totals, EXACT).objective <= most

    detailed = model_of(network, schedule, DETAILED)
    outcome = solve(with_pumping(detailed, schedule), EXACT)
    if outcome.values is None:
        assert any("split" in each or "outside its limits" in each for each in detailed.restrictions)
    else:
        assert outcome.objective <= most + 0.1
        check_in_replay(detailed, outcome.values)


@pytest.mark.parametrize("seed", [HALF + each for each in seeds(HALF)])
def test_solutions_that_are_pushed_against_the_rules_keep_them_at_the_solvers_cost(seed):
    old, random = plan_with_rules(seed, keeps=seed % 2), Random(seed)
    compiled = model_of(old.network, old.schedule, WITH_GAPS)
    pushed = [compiled.builder.length, *(stream.volume for stream in compiled.streams.values())]
    push = total((each * [random.uniform(-12, 6) for _ in compiled.builder.runs]).sum() for each in pushed)
    problem, valves = compiled.model.problem(compiled.model.cost + push), compiled.encode(old.schedule)
    valves[compiled.switches[0][:, random.randrange(compiled.spec.runs)].clip(0)] = np.nan  # one run is free
    outcome = solve(problem.fixing(valves), ROUGH)
    if outcome.values is None:
        assert outcome.stop == "infeasible"
        assert compiled.restrictions or not old.valid
    else:
        check_in_replay(compiled, outcome.values)


@pytest.mark.parametrize("seed", [1 + each for each in seeds(2)])  # 0 takes long to prove
def test_the_optimum_of_a_compiled_model_keeps_them_at_the_solvers_cost(seed):
    old = plan_with_rules(seed, keeps=seed % 3, runs=2)
    compiled = compile_runs(old.network, BuildOptions())
    outcome = solve(compiled.model.problem(), EXACT)
    if outcome.values is None:
        assert outcome.stop == "infeasible"
        assert compiled.restrictions or not old.valid
    else:
        check_in_replay(compiled, outcome.values)


SPUR = """
horizon { length = 40 h; runs = auto }
product a, b
node S { tank a, b { mode = send; stock = 500 m3; sending = 1 USD/m3 } }
node T { tank a, b { mode = receive } }
pipe P: S -> T { fill = 20 m3 of a; rate = 2 m3/h..10 m3/h; min_batch = 5 m3 }
"""


def spur(text, runs="auto", wanted=0):
    demand = f"node T {{ demand a {{ volume = {wanted} m3 }} }}\n" * bool(wanted)
    return loads(f"{SPUR.replace('auto', str(runs))}{demand}{text}\n")


# What is added, the runs, the volume of `a` that is wanted, and the least cost.
BY_HAND = {
    "min_run": ("pipe P { min_run = 15 h; closed = 30 h..40 h }", 2, 10, 30),
    "min_run cut by the horizon": ("pipe P { min_run = 15 h }", 2, 10, 10),
    "min_run under way": ("pipe P { min_run = 15 h; state = forward; state_for = 4 h }", 2, 0, 22),
    "min_stop under way": (
        "pipe P { min_stop = 9 h; state_for = 2 h; tariff { pumping = 1 USD/m3; during = 8 h..40 h } }",
        2,
        30,
        50,
    ),
    "max_batch": ("pipe P { max_batch = 25 m3 }", 5, 50, 55),
    "max_batch under way": ("pipe P { max_batch[a] = 25 m3; open_batch = 30 m3 }", 4, 25, 30),
    "a small batch of one product": ("pipe P { max_batch = 25 m3; min_batch[b] = 2 m3 }", 5, 50, 52),
    "a faster product": ("pipe P { rate[a] = 2 m3/h..12 m3/h }", 1, 450, 450),
    "a faster window": ("pipe P { limit { rate = 11 m3/h..15 m3/h; during = 0 h..10 h } }", 2, 450, 450),
    "a tariff for one product": ("pipe P { tariff { pumping[a] = 2 USD/m3; during = 1 h..40 h } }", 2, 50, 90),
    "a pipe's own interface": (
        "interface a <-> b { cost = 50 USD }\npipe P { max_batch = 25 m3; interface a -> b { cost = 3 USD } }",
        2,
        45,
        48,
    ),
    "a closed node": (
        "node T { closed = 0 h..30 h }\npipe P { tariff { pumping = 1 USD/m3; during = 30 h..40 h } }",
        2,
        10,
        20,
    ),
    "a priced total": ("constraint c: pumped(P) <= 30 m3 { price = 2 USD/m3 }", 1, 50, 90),
    "a priced rate": ("constraint c: flow(P) <= 4 m3/h { price = 2 USD/(m3/h)/h }", 1, 200, 280),
    "a priced standstill": ("constraint c: moving(P) >= 1 { during = 10 h..20 h; price = 1.5 USD/h }", 2, 0, 15),
}


@pytest.mark.parametrize(("text", "runs", "wanted", "cost"), BY_HAND.values(), ids=BY_HAND)
def test_the_least_cost_is_proven(text, runs, wanted, cost):
    result = pnetc.solve(spur(text, runs, wanted), strategy="direct", threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost, abs=1e-3))


def test_auto_reaches_the_runs_that_max_batch_calls_for():
    result = pnetc.solve(spur("pipe P { max_batch = 25 m3 }", wanted=50), strategy="direct", threads=1)
    assert result.objective == pytest.approx(55)
    assert result.bound <= 55 + 1e-6


@pytest.mark.parametrize(
    "text",
    [
        "pipe P { max_batch = 25 m3; forbid a -> b }",
        "constraint c: pumped(P) <= 10 m3 { each = 10 h }",
        "constraint c: hours(P) <= 4 h",
        "constraint c: starts(P) = 0",
        "node T { closed = 0 h..36 h }",
    ],
)
def test_the_aggregate_proves_that_no_number_of_runs_will_do(text):
    assert solve(AggregateModel(Capacity(spur(text, wanted=50))).model.problem(), EXACT).stop == "infeasible"


def test_the_price_of_a_level_is_bounded_from_below_and_the_model_says_so():
    network = spur("constraint c: level(T, a) >= 15 m3 { price = 1 USD/m3/h }", runs=1)
    compiled = compile_runs(network, BuildOptions())
    outcome = solve(compiled.problem, EXACT)
    assert compiled.approximations == ["a lower bound on the price of a constraint on a level"]
    assert 15 <= outcome.objective <= 15 + 15 * 1.5 / 2


def test_a_run_that_only_a_well_timed_product_allows_is_not_called_infeasible():
    """One run at 15 m3/h, in which `b` enters Q only during its limit."""
    network = loads("""
        horizon { length = 10 h; runs = 1 }
        product a, b
        node S { tank a { mode = send; stock = 500 m3 } }
        node M
        node T { tank a, b { mode = receive }; demand a { volume = 120 m3 } }
        pipe P: S -> M { fill = 10 m3 of a, 30 m3 of b; rate = 15 m3/h }
        pipe Q: M -> T {
          fill = 200 m3 of a; rate = 10 m3/h; rate[a] = 15 m3/h; limit { rate = 15 m3/h; during = 0 h..3 h }
        }
    """)
    compiled = compile_runs(network, BuildOptions())
    assert solve(compiled.problem, EXACT).stop == "infeasible"
    assert any("outside its limits" in each for each in compiled.restrictions)
    assert pnetc.solve(network, strategy="direct", threads=1).status == "optimal"
