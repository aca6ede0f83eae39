"""The two formulations for runs share no rows, so each checks the other on random lines and trees."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import full_widths
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.spec import DETAILED, RELAXED, ModelSpec
from pnetc.planning.search import bound_of
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions, presets
from pnetc.solvers.solve import solve
from support.random_trees import random_tree
from support.shared import seeds

EXACT = SolverOptions(gap=1e-7, tuning=presets.SHORT_SOLVES)
BRIEF = replace(EXACT, node_limit=300)
CLOSE = 0.01


def classic(network, **options):
    return compile_network(network, BuildOptions("classic", **options))


def tight(network, variant):
    capacity, runs = Capacity(network), network.horizon.runs
    spec = ModelSpec(runs, lay_out(capacity, full_widths(capacity.exact, runs)), variant)
    return CompiledRuns(capacity, BuildOptions(), spec)


def optimum(compiled):
    outcome = solve(compiled.problem, EXACT)
    assert outcome.stop in ("optimal", "infeasible")
    return (inf, None) if outcome.values is None else (outcome.objective, outcome.values)


def settled(problem, values):
    return solve(problem.fixing(np.where(problem.integer, np.round(values), np.nan)).relaxed(), EXACT)


def replayed_cost(compiled, values):
    """Of the best solution with these binaries, after checking that the replay accepts it at the model's cost."""
    network, best = compiled.network, settled(compiled.problem, values)
    replayed = replay(network, compiled.decode(best.values))
    assert not replayed.violations
    uncertain = (each for tank in network.tanks() for each in tank.demands if each.uniform_low is not None)
    tangents = sum(each.price * (each.volume - each.uniform_low) / (8 * 16**2) for each in uncertain)
    assert replayed.costs.total <= best.objective + tangents + CLOSE
    return replayed.costs.total, best.objective


@pytest.mark.parametrize("seed", seeds(6))
def test_the_optimum_of_classic_replays_at_its_cost_and_is_not_under_the_bound_of_tight(seed):
    network = random_tree(seed, runs=2)
    compiled = classic(network)
    value, values = optimum(compiled)
    assert value >= bound_of(solve(tight(network, RELAXED).problem, BRIEF)) - CLOSE
    if values is not None:
        cost, value = replayed_cost(compiled, values)
        # The replay takes the cheapest order of a line's batches that fits, which may need other numbers.
        assert cost >= value - CLOSE or (network.lines and compiled.builder.shape.fed_inside)


@pytest.mark.parametrize("seed", seeds(6))
def test_where_classic_leaves_nothing_out_it_has_the_optimum_of_tight(seed):
    network = random_tree(seed, runs=2 + (seed % 6 < 2), plain=True)
    compiled = classic(network)
    assert not compiled.restrictions
    assert optimum(compiled)[0] == pytest.approx(optimum(tight(network, DETAILED))[0], abs=CLOSE)


@pytest.mark.parametrize("seed", seeds(6))
def test_any_solution_of_classic_is_a_schedule(seed):
    """Run by run, random prices on the flows lead to solutions that no optimum would show."""
    compiled = classic(random_tree(seed, runs=5, required=False))
    builder, random = compiled.builder, np.random.default_rng(seed)
    terminals = (*builder.sources.values(), *builder.depots.values())
    gain = sum((each.volume * random.uniform(-0.5, 1, each.volume.shape)).sum() for each in terminals)
    problem, fixed = compiled.problem.minimizing(-gain), np.full(compiled.problem.column_count, np.nan)
    for active in builder.active.values():
        fixed[active.column] = 0.0
    for run in range(len(builder.runs)):
        fixed[[active.column[run] for active in builder.active.values()]] = np.nan
        values = solve(problem.fixing(fixed), replace(EXACT, gap=0.05)).values
        for on in (each.on.at(run=run) for each in terminals if each.batches.any()):
            fixed[on.column[on.varies]] = np.round(values[on.column[on.varies]])
    assert not replay(compiled.network, compiled.decode(settled(problem, values).values)).violations
    replayed_cost(compiled, values)
