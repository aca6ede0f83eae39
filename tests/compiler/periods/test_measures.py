"""The period model's measures against the replay's, and its optimum under constraints against an exhaustive search."""

import os
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import pnetc
from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import total
from pnetc.compiler.periods.measures import PeriodMeasures
from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.loader import loads
from pnetc.network.measures import MEASURES
from pnetc.network.time.window import Window
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.constraints import constrained, constraints_around, extremes, terms_of
from support.exhaustive import best_replay
from support.lifts import CHORDS
from support.random_periods import small, tiny
from support.random_schedules import random_schedules

SEEDS = range(int(os.environ.get("PNETC_SEEDS", "80")) * len(MEASURES) // 80)
FORMULATIONS = ("tight", "classic")
GAP = 1e-5


def drawn(seed):
    """A tiny network with constraints drawn around one of its schedules. Every fourth has some from two, which may
    leave it none. The first constraint is on the seed's own measure, and forbids the best schedule if it can.
    """
    text, schedules = next(
        (text, found)
        for text in map(tiny, range(1000 + 20 * seed, 1020 + 20 * seed))
        if len(found := random_schedules(text, count=3, seed=seed, tries=30)) == 3
    )
    network, measure = loads(text), list(MEASURES)[seed % len(MEASURES)]
    best = best_replay(network).schedule
    for attempt in range(40):
        schedule = schedules[attempt % 3]
        own = constraints_around(network, schedule, f"{seed} {attempt}", count=1, measures=(measure,))
        if not replay(constrained(network, own), best).valid:
            break
    others = constraints_around(network, schedules[0] if seed % 4 == 3 else schedule, seed, count=2)
    return constrained(network, [replace(own[0], name="own"), *others])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_under_constraints_is_that_of_an_exhaustive_search(seed):
    network = drawn(seed)
    best = best_replay(network)
    uncertain = [each for tank in network.tanks() for each in tank.demands if each.uniform_low is not None]
    error = 1e-3 + sum(each.price * (each.volume - each.uniform_low) / (8 * CHORDS**2) for each in uncertain)
    for formulation in FORMULATIONS:
        result = pnetc.solve(network, strategy="direct", formulation=formulation, gap=GAP)
        assert result.status == ("optimal" if best else "infeasible")
        for objective in network.objectives if best else ():
            found = replay(network, result.schedule).value(objective)
            assert found == pytest.approx(best.value(objective), abs=error, rel=2 * GAP)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_the_pumping_leaves_no_measure_any_play(seed, formulation):
    """A randomly weighted sum of all that lifts do not change has one value, the replay's, however it is pushed."""
    text, random = small(seed, strict=False), Random(seed)
    network = loads(text)
    replayed = replay(network, random_schedules(text, count=2, seed=seed, tries=20)[-1])
    compiled = compile_network(network, BuildOptions(formulation))
    measures, parts, expected = PeriodMeasures(compiled.builder), [], 0.0
    for measure in sorted(MEASURES.keys() - {"level", "lifted"}):
        for term in terms_of(network, measure):
            start, end = sorted(random.sample(range(3 * network.horizon.periods + 1), 2))
            during = [Window(*(tick * compiled.builder.grid.hours / 3 for tick in (start, end)))]
            if MEASURES[measure].instant:
                part = measures.at_instants([term], during, 1.0)[0].value.sum()
                periods = map(compiled.builder.grid.window, compiled.builder.grid.touched(during[0]))
                value = sum(extremes(replayed, [term], [period])[0] for period in periods)
            else:
                part, value = measures.total(term, during, 1.0), extremes(replayed, [term], during)[0]
            weight = random.uniform(-1, 1) / (np.abs(part.weights).max(initial=0.0) or 1.0)
            parts.append(part * weight)
            expected += value * weight
    for sign in (1, -1):
        problem = compiled.model.problem(total(parts) * sign).fixing(compiled.encode(replayed.schedule))
        assert solve(problem, SolverOptions(gap=0)).objective * sign == pytest.approx(expected, abs=1e-4)


def families(network, *terms, most=1.0):
    whole = (Window(0.0, network.horizon.length),)
    constraints = [Constraint("constraint", (term,), (Allowance(whole, most=most),)) for term in terms]
    model = compile_network(constrained(network, constraints)).model
    return [block.family.name for block in (*model.column_blocks, *model.row_blocks)]


def test_a_measure_gets_variables_once_and_only_if_it_needs_them():
    network = loads(small(0))
    pipe, plain = next(iter(network.pipes)), families(network)
    assert families(network, Term("hours", pipe)) == [*plain, "at_most"]
    assert "at_most" not in families(network, Term("hours", pipe), most=0)  # a ban
    once, twice = (families(network, *[Term("starts", pipe)] * times).count("begins") for times in (1, 2))
    assert once == twice > plain.count("begins") == 0
