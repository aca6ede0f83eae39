"""Constraints on every measure: the rows against the replay, both ways."""

from dataclasses import replace
from functools import cache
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
from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.loader import loads
from pnetc.network.measures import MEASURES
from pnetc.network.time.window import Window
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.constraints import constrained, constraints_around, extremes, terms_of
from support.random_runs import random_plan
from support.run_models import model_of, with_pumping
from support.shared import seeds

SEEDS = seeds(len(MEASURES) + 1)
EXACT, ROUGH = SolverOptions(gap=0.0, threads=1), SolverOptions(gap=0.2, threads=1)
SPUR = """
horizon { length = 40 h; runs = 3 }
product a, b
interface a <-> b { volume = 2 m3 }
node S { tank a, b { mode = send; stock = 500 m3; sending = 1 USD/m3 } }
node T { tank a, b { mode = receive } }
pipe P: S -> T { fill = 20 m3 of a; rate = 1 m3/h..10 m3/h; min_batch = 5 m3 }
"""


@cache
def planted(seed):
    """A valid schedule with lifts, on a network with constraints that it just keeps. Each measure has its turn."""
    old, random = random_plan(seed, runs=3, rarity=2), Random(seed)
    mixing = {pair: replace(each, volume=random.choice([1.0, 2.5])) for pair, each in old.network.interfaces.items()}
    network = replace(old.network, interfaces=mixing)
    compiled = model_of(old.network, old.schedule, DETAILED)
    lifting = solve(with_pumping(compiled, old.schedule), EXACT).values
    replayed = replay(network, old.schedule if lifting is None else compiled.decode(lifting))
    names = list(MEASURES)
    if seed % (len(names) + 1) < len(names):
        drawn = constraints_around(network, replayed.schedule, seed, 1, [names[seed % (len(names) + 1)]])
    else:
        drawn = [of_several_dimensions(replayed, kinds, random) for kinds in (["flow"], ["level"])]
    more = constraints_around(network, replayed.schedule, -seed, 1)
    drawn = [replace(each, name=f"c{at}") for at, each in enumerate([*drawn, *more])]
    return replay(constrained(network, drawn), replayed.schedule)


def of_several_dimensions(replayed, measures, random):
    terms = [random.choice(terms_of(replayed.network, measure)) for measure in (*measures, "moving", "receiving")]
    terms, during = tuple(replace(term, weight=random.choice([-3, 1, 2])) for term in terms), (Window(5.0, 30.0),)
    return Constraint("constraint", terms, (Allowance(during, *extremes(replayed, terms, during)),))


def check_in_replay(compiled, values):
    replayed = replay(compiled.network, compiled.decode(values))
    assert replayed.violations == ()
    if all(each.uniform_low is None for tank in compiled.network.tanks() for each in tank.demands):
        assert replayed.costs.total <= compiled.model.cost.value(values) + 1e-3
    return replayed


@pytest.mark.parametrize("seed", SEEDS)
def test_a_planted_schedule_fits_the_rows_and_their_solutions_keep_the_constraints(seed):
    old = planted(seed)
    network, schedule, most = old.network, old.schedule, old.costs.total + 1e-3
    assert old.valid
    assert solve(with_pumping(model_of(network, schedule, RELAXED), schedule), EXACT).objective <= most
    loose = model_of(network, schedule, RELAXED_LOOSE)
    volumes = np.full(loose.model.column_count, np.nan)
    for name, stream in loose.streams.items():
        volumes[stream.volume.column] = sum(run.volume(name) for run in observe(network, schedule)) / loose.builder.unit
    assert solve(loose.model.problem().fixing(volumes), EXACT).objective <= most
    assert solve(AggregateModel(Capacity(network)).model.problem(), EXACT).objective <= most

    detailed = model_of(network, schedule, DETAILED)
    outcome = solve(with_pumping(detailed, schedule), EXACT)
    if outcome.values is None:
        assert any("split" in each for each in detailed.restrictions)
    else:
        assert check_in_replay(detailed, outcome.values).costs.total <= most + 0.1

    # With only its valves kept, it is pushed against the limits.
    free, random = model_of(network, schedule, WITH_GAPS), Random(seed)
    pushed = [free.builder.length, *(stream.volume for stream in free.streams.values())]
    push = total((each * [random.uniform(-9, 9) for _ in free.builder.runs]).sum() for each in pushed)
    outcome = solve(free.model.problem(free.model.cost + push).fixing(free.encode(schedule)), ROUGH)
    assert free.restrictions if outcome.values is None else check_in_replay(free, outcome.values)


@pytest.mark.parametrize("side", ["least", "most"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_rows_refuse_a_schedule_that_just_breaks_a_constraint(seed, side):
    """Other lifts, or other products in the same volumes, may mend it."""
    old = planted(seed)
    constraint = old.network.constraints[0]
    during = constraint.allowances[-1].during
    least, most = extremes(old, constraint.terms, during)
    stricter = Allowance(during, **{side: least + 0.05 if side == "least" else most - 0.05})
    network = constrained(old.network, [replace(constraint, allowances=(stricter,))])
    assert not replay(network, old.schedule).valid
    compiled = model_of(network, old.schedule, WITH_GAPS)
    outcome = solve(with_pumping(compiled, old.schedule), ROUGH)
    assert outcome.stop == "infeasible" or check_in_replay(compiled, outcome.values)


def spur(*constraints):
    """Each is its terms, a window and its limits."""
    made = (
        Constraint("constraint", tuple(Term(*term) for term in terms), (Allowance((Window(*during),), **limits),))
        for terms, during, limits in constraints
    )
    return constrained(loads(SPUR), made)


# Lower limits, which make a schedule do what no demand asks for, and the least cost.
BY_HAND = {
    "pumping for its own sake": ([([("pumped", "P", "b")], (10, 20), {"least": 30})], 30),
    "moving to the horizon's end": ([([("moving", "P")], (30, 40), {"least": 1})], 10),
    "a rate": ([([("flow", "P")], (10, 20), {"least": 4})], 40),
    "hours at the slowest rate": ([([("hours", "P")], (0, 40), {"least": 12})], 12),
    "three batches": ([([("transmix", "P")], (0, 40), {"least": 6})], 15),
    "a level after the last run": ([([("level", "T", "b")], (35, 40), {"least": 7})], 27),
    "a rate beside a level": ([([("flow", "P"), ("level", "T", "b")], (0, 10), {"least": 1})], 10),
}


@pytest.mark.parametrize(("constraints", "cost"), BY_HAND.values(), ids=BY_HAND)
def test_a_lower_limit_is_met_at_the_least_cost(constraints, cost):
    compiled = compile_runs(spur(*constraints), BuildOptions())
    outcome = solve(compiled.model.problem(), EXACT)
    assert check_in_replay(compiled, outcome.values).costs.total == pytest.approx(cost)


@pytest.mark.parametrize("term", [("starts", "P"), ("deliveries", "T", "a")], ids=lambda term: term[0])
def test_a_second_beginning_needs_a_real_pause(term):
    compiled = compile_runs(spur(([term], (0, 40), {"least": 2})), BuildOptions())
    values = solve(compiled.model.problem(compiled.objectives["makespan"]), EXACT).values
    assert check_in_replay(compiled, values).runs == 3
    assert any("where a constraint depends on it" in each for each in compiled.restrictions)


def test_a_limit_on_a_whole_total_restricts_nothing_and_is_proven():
    network = spur(([("pumped", "P", "b")], (0, 40), {"least": 30}))
    assert compile_runs(network, BuildOptions()).restrictions == []
    result = pnetc.solve(network, strategy="direct", threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(30))


def test_what_only_a_middling_rate_keeps_is_not_called_infeasible():
    halves = (([("pumped", "P", "a")], during, {"least": 100, "most": 100}) for during in ((0, 20), (20, 40)))
    network = spur(*halves)
    network = replace(network, horizon=replace(network.horizon, runs=1))
    assert solve(compile_runs(network, BuildOptions()).model.problem(), EXACT).stop == "infeasible"
    result = pnetc.solve(network, strategy="direct", threads=1)
    assert result.status != "infeasible"
    assert result.bound == pytest.approx(200)
