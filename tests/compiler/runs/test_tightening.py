"""The rows that a compiled file has beyond the core: they raise the bound, and cut off no schedule."""

from itertools import count
from random import Random

import numpy as np
import pytest

import pnetc
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import total
from pnetc.compiler.runs.build import compile_runs
from pnetc.network.loader import loads
from pnetc.planning.handover.fit import compile_around
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions, presets
from pnetc.solvers.solve import solve
from support.random_runs import random_network, random_schedule
from support.shared import seeds

BRIEF = SolverOptions(gap=0.2, node_limit=5, threads=1, tuning=presets.SHORT_SOLVES)

# Each product is cheap to reach only from the one before it.
CHAIN = """
horizon { length = 90 h; runs = 5; batches = 5 }
product a, b, c, d
interface a <-> b, b <-> c, c <-> d { cost = 110 USD }
interface a <-> c, a <-> d, b <-> d { cost = 730 USD }
node S { tank a, b, c, d { mode = send; stock = 95 m3 } }
node T { tank a, b, c, d { mode = receive }; demand d { volume = 17 m3 } }
pipe P: S -> T { fill = 31 m3 of a; rate = 1 m3/h..10 m3/h; min_batch = 3 m3 }
"""


def bound(network, tightened):
    return solve(compile_runs(network, BuildOptions(tightened=tightened)).problem.relaxed(), SolverOptions()).objective


def odd_solution(compiled, seed):
    """Under prices that reward pumping and changes of product, so it is far from any cheap one."""
    random, builder = np.random.default_rng(seed), compiled.builder
    parts = [*(each.entering for each in builder.streams.values()), *(4 * each for each in builder.carries.values())]
    prices = total((part * random.uniform(-1.0, 0.4, part.shape)).sum() for part in parts)
    return solve(compiled.model.problem(prices + 0.01 * compiled.model.cost), BRIEF).values


def pumping(compiled):
    builder = compiled.builder
    flows = [flow for each in builder.streams.values() for flow in (each.entering, each.leaving, each.moves)]
    return np.concatenate([each.columns[each.used] for each in (*flows, builder.length, *builder.carries.values())])


@pytest.mark.parametrize("tightened", [False, True])
@pytest.mark.parametrize("seed", seeds(2))
def test_the_rows_and_the_core_hold_the_same_schedules_at_the_same_cost(seed, tightened):
    for drawn in count(seed, 1000):
        network = random_network(drawn, runs=3, rarity=2.5)
        one, other = (compile_runs(network, BuildOptions(tightened=each)) for each in (tightened, not tightened))
        if len(network.pipes) > 1 and (values := odd_solution(one, drawn)) is not None:
            break
    assert not replay(network, one.decode(values)).violations
    costs = []
    for compiled in (one, other):
        fixed = np.full(compiled.model.column_count, np.nan)
        fixed[pumping(compiled)] = values[pumping(one)].round(9)
        outcome = solve(compiled.model.problem().fixing(fixed), SolverOptions(gap=0.0, threads=1))
        assert outcome.stop == "optimal"
        costs.append(outcome.objective)
    assert costs[0] == pytest.approx(costs[1], abs=1e-3)


def stations(seed):
    """Three pipes in a row, whose inner nodes send and receive. Stocks and needs are small enough to bind."""
    random = Random(seed)

    def volume(most):
        return f"{random.uniform(most / 5, most):.1f} m3"

    text = ["horizon { length = 70 h; runs = auto }", "product x, y, z"]
    text += [f"interface {a} -> {b} {{ cost = {random.randint(1, 30)} USD }}" for a in "xyz" for b in "xyz" if a != b]
    for node in "ABCD":
        parts = [f"boost = {random.choice(['true', 'false'])}"] if node in "BC" else []
        parts += [f"send_volume = 3 m3..{random.choice([17, 25])} m3"] if node != "D" else []
        for product in "xyz":
            parts.append(f"tank {product} {{ stock = {volume(60) if node == 'A' or random.random() < 0.5 else 0} }}")
            if node != "A" and random.random() < 0.6:
                parts.append(f"demand {product} {{ volume = {volume(40)}; shortage = 9 USD/m3 }}")
        text.append(f"node {node} {{ {'; '.join(parts)} }}")
    for a, b in ("AB", "BC", "CD"):
        fill = ", ".join(f"{volume(16)} of {random.choice('xyz')}" for _ in range(random.choice([1, 2])))
        text.append(f"pipe {a}{b}: {a} -> {b} {{ fill = {fill}; rate = 0 m3/h..3 m3/h }}")
    return loads("\n".join([*text, "line L { pipes = AB, BC, CD }" * (seed % 4 > 0)]))


def plan_on_stations(seed):
    plans = (replay(network := stations(drawn), random_schedule(network, drawn, 25)) for drawn in count(seed, 1000))
    return next(plan for plan in plans if plan.runs >= 3)


def cost_of_pumping(plan, tightened):
    """The least with the plan's pumping, so with all the lifts that it allows."""
    compiled, _ = compile_around(plan, BuildOptions(tightened=tightened))
    fixed = np.full(compiled.model.column_count, np.nan)
    fixed[pumping(compiled)] = compiled.start[pumping(compiled)]
    return solve(compiled.problem.fixing(fixed), SolverOptions(gap=0.0, threads=1)).objective


@pytest.mark.parametrize("seed", seeds(8))
def test_a_plan_with_batches_sent_at_inner_nodes_keeps_the_rows(seed):
    plan = plan_on_stations(seed)
    assert cost_of_pumping(plan, tightened=True) == pytest.approx(cost_of_pumping(plan, tightened=False), abs=1e-3)


def test_the_bound_pays_for_the_whole_way_to_a_product():
    network = loads(CHAIN)
    assert bound(network, tightened=False) < 300
    assert bound(network, tightened=True) == pytest.approx(3 * 110)


def test_the_bound_of_a_line_with_inner_senders_is_its_optimum():
    network = pnetc.load(pnetc.example("mostafaei"))
    assert bound(network, tightened=False) < 12_000
    assert bound(network, tightened=True) == pytest.approx(12_470)
