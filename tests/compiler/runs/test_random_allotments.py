"""The rows of allotments against the replay, both ways, on seeded random plans."""

from dataclasses import replace
from functools import cache
from random import Random

import numpy as np
import pytest

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.runs.build import compile_runs
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.relaxations.aggregate.build import AggregateModel
from pnetc.compiler.runs.spec import RELAXED, RELAXED_LOOSE
from pnetc.network.loader import loads
from pnetc.planning.handover.fit import compile_around
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions, presets
from pnetc.solvers.solve import solve
from support.random_allotments import may_be_odd, plan_with_allotments
from support.run_models import model_of, tangent_error, with_pumping
from support.shared import seeds

SEEDS = seeds(4)
EXACT = SolverOptions(gap=0.0, threads=1, time_limit=10, tuning=presets.SHORT_SOLVES)
planted = cache(plan_with_allotments)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_is_above_the_cost_of_a_valid_plan(seed):
    plan = planted(seed)
    network, most = plan.network, plan.costs.total + 1e-3
    assert solve(with_pumping(model_of(network, plan.schedule, RELAXED), plan.schedule), EXACT).objective <= most
    loose, aggregate = model_of(network, plan.schedule, RELAXED_LOOSE), AggregateModel(Capacity(network), plan.runs)
    for model in (loose, aggregate):
        problem = model.model.problem().capping(model.objectives["makespan"], plan.schedule.makespan + 1e-5)
        assert solve(problem.capping(model.objectives["cost"], most), replace(EXACT, gap=1.0)).objective <= most


@pytest.mark.parametrize("seed", SEEDS)
def test_a_compiled_file_holds_only_schedules_at_their_cost_and_says_if_it_leaves_the_plan_out(seed):
    """With the plan's valves, which makes it quick. Random prices lead to solutions that no optimum would show."""
    plan = planted(seed)
    compiled = compile_runs(plan.network, BuildOptions(objective="cost"))
    problem = compiled.problem.fixing(compiled.encode(plan.schedule))
    best = solve(problem, EXACT)
    assert compiled.restrictions or best.objective <= plan.costs.total + 1e-3
    prices = np.random.default_rng(seed).normal(size=problem.column_count)
    for block in compiled.model.column_blocks:
        prices[block.first : block.first + block.count] *= block.family.name in ("part_taken", "batch_place", "volume")
    for outcome in (best, solve(replace(problem, cost=prices), replace(EXACT, gap=0.3))):
        assert outcome.values is not None or outcome.stop == "infeasible"
        for values in () if outcome.values is None else (outcome.values,):
            settled = solve(problem.fixing(np.where(problem.integer, np.round(values), np.nan)), EXACT)
            replayed = replay(plan.network, compiled.decode(settled.values))
            assert not replayed.violations
            assert not replay(plan.network, compiled.decode(values)).violations
            assert replayed.costs.total <= settled.objective + 1e-3 + tangent_error(plan.network)
            if outcome is best and replayed.runs == plan.runs:  # else the model paid for a pause of no length
                assert replayed.costs.total >= best.objective - 1e-3


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if not may_be_odd(seed)])
def test_a_file_can_be_made_to_hold_a_plan(seed):
    plan = planted(seed)
    compiled, notes = compile_around(plan, BuildOptions())
    held = replay(plan.network, compiled.decode(compiled.start))
    assert (held.violations, notes) == ((), [])
    assert [each.received for each in held.allotments] == pytest.approx(
        [each.received for each in plan.allotments], abs=1e-3
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_nominations_to_nodes_without_tanks_replay_at_the_cost_of_the_solver(seed):
    """With periods for one seed in three. The windows suit neither the periods nor the runs."""
    random, periods = Random(seed), seed % 3 == 0
    rates = ["4 m3/h"] * 2 if periods else [f"{random.uniform(0.5, 2):.2f} m3/h..{each} m3/h" for each in (4, 3)]
    text = f"""
        horizon {{ length = 12 h; {"periods = 12" if periods else "runs = 2"} }}
        product a
        node S {{ tank a {{ mode = send; stock = 500 m3; sending = 1 USD/m3 }} }}
        node M, T
        pipe P: S -> M {{ fill = 8 m3 of a; rate = {rates[0]} }}
        pipe Q: M -> T {{ fill = 4 m3 of a; rate = {rates[1]} }}
    """
    for number in range(3):
        start, segregated = random.choice([0, random.uniform(0, 7)]), not periods and random.random() < 0.3
        text += f"""nomination N{number} {{
            product = a; volume = {random.uniform(3, 17):.2f} m3; destination = {random.choice("MT")}
            during = {start:.2f} h..{start + random.uniform(2, 8):.2f} h
            shortage = {random.uniform(3, 9):.2f} USD/m3; segregated = {str(segregated).lower()}
        }}\n"""
    compiled = compile_network(loads(text), BuildOptions())
    outcome = solve(compiled.problem, EXACT)
    replayed = replay(compiled.network, compiled.decode(outcome.values))
    assert not replayed.violations
    assert replayed.costs.total == pytest.approx(outcome.objective, abs=1e-3)
