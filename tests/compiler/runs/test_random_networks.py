"""The rows against the replay, both ways, on seeded random networks."""

from itertools import count
from math import inf

import numpy as np
import pytest

from pnetc.compiler.compiled import BuildOptions, Frozen
from pnetc.compiler.runs.build import CompiledRuns, compile_runs
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import default_widths, full_widths
from pnetc.compiler.runs.prepare.observed import observe
from pnetc.compiler.runs.prepare.slots import lay_out, with_slots_by_run
from pnetc.compiler.runs.relaxations.aggregate.build import AggregateModel
from pnetc.compiler.runs.spec import RELAXED, RELAXED_LOOSE, ModelSpec
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.random_runs import random_network, random_plan
from support.run_models import tangent_error
from support.shared import seeds

SEEDS = seeds(8)
EXACT = SolverOptions(gap=0.0, time_limit=60)


def optimum(model, objective):
    outcome = solve(model.problem(objective), EXACT)
    assert outcome.stop in ("optimal", "infeasible")
    return inf if outcome.values is None else outcome.objective


def solved_cost(network):
    """The least cost, after checking that the schedule passes the replay at that cost, even with 8 digits."""
    compiled = compile_runs(network, BuildOptions())
    outcome = solve(compiled.model.problem(), EXACT)
    if outcome.values is None:
        assert outcome.stop == "infeasible"
        return inf
    replayed = replay(network, compiled.decode(np.array([float(f"{value:.8g}") for value in outcome.values])))
    assert not replayed.violations
    assert -1e-3 <= replayed.costs.total - outcome.objective <= 1e-3 + tangent_error(network)
    return outcome.objective


@pytest.mark.parametrize("seed", SEEDS)
def test_solved_schedules_pass_the_replay_above_the_bound_and_gain_from_a_run(seed):
    fewer, more = (solved_cost(random_network(seed, runs)) for runs in (1, 2))
    network = random_network(seed)
    aggregate = AggregateModel(Capacity(network))
    assert more <= fewer + 1e-3
    assert optimum(aggregate.model, aggregate.objectives["cost"]) <= more + 1e-3 + tangent_error(network)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_model_that_gives_a_proof_holds_any_schedule_that_the_replay_accepts(seed):
    replayed = random_plan(seed, runs=4, rarity=2)
    network, capacity = replayed.network, Capacity(replayed.network).exact
    layout, most = lay_out(capacity, full_widths(capacity, replayed.runs)), replayed.costs.total + 1e-3
    compiled = CompiledRuns(capacity, BuildOptions(), ModelSpec(replayed.runs, layout, variant=RELAXED))
    fixed = compiled.encode(replayed.schedule)
    runs = [run for run in observe(network, replayed.schedule) if run.entered or compiled.builder.may_idle]
    problem = compiled.model.problem()
    for at, run in enumerate(runs):
        fixed[compiled.builder.length.column[at]] = run.end - run.start
        for name, stream in compiled.streams.items():
            fixed[stream.volume.column[at]] = run.volume(name) / capacity.unit
    assert solve(problem.fixing(fixed), EXACT).objective <= most

    aggregate = AggregateModel(capacity, replayed.runs)
    hours = replayed.schedule.makespan + 1e-5
    assert solve(aggregate.model.problem().capping(aggregate.objectives["makespan"], hours), EXACT).objective <= most
    loose = CompiledRuns(capacity, BuildOptions(), ModelSpec(1, layout, variant=RELAXED_LOOSE))
    totals = loose.model.problem().capping(loose.objectives["makespan"], hours)
    volumes = np.full(totals.column_count, np.nan)
    for name, stream in loose.streams.items():
        volumes[stream.volume.column] = sum(run.volume(name) for run in runs) / capacity.unit
    assert solve(totals.fixing(volumes), SolverOptions(gap=0.0)).objective <= most


@pytest.mark.parametrize("seed", [*SEEDS, 294])  # its last frozen run crosses a tariff's edge at a middling rate
def test_frozen_pumping_is_kept_at_no_more_than_its_own_cost(seed):
    old = random_plan(seed, runs=2, rarity=2)
    network, until = old.network, old.schedule.makespan + seed % 3
    compiled = compile_runs(network, BuildOptions(frozen=Frozen(old.schedule, until)))
    outcome = solve(compiled.model.problem(), EXACT)
    new = replay(network, compiled.decode(outcome.values))
    assert not new.violations
    assert keeps_pumping(network, new.schedule, old.schedule, until)
    assert outcome.objective <= old.costs.total + 1e-3


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slot_for_each_run_gives_the_same_optimum(seed):
    capacities = (Capacity(random_plan(drawn, runs=2, rarity=1.5).network) for drawn in count(seed, 50))
    layouts = ((each, lay_out(each, default_widths(each, 2))) for each in capacities)
    capacity, packed = next(pair for pair in layouts if with_slots_by_run(*pair, 2).by_run)
    models = [
        CompiledRuns(capacity, BuildOptions(), ModelSpec(2, each))
        for each in (packed, with_slots_by_run(capacity, packed, 2))
    ]
    usual, by_run = (optimum(each.model, each.objectives["cost"]) for each in models)
    assert by_run == pytest.approx(usual, abs=1e-3)
