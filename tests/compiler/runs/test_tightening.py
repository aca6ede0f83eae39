"""The rows that a compiled file has beyond the core: they raise the bound, and cut off no schedule."""

from itertools import count

import numpy as np
import pytest

from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import total
from pnetc.compiler.runs.build import compile_runs
from pnetc.network.loader import loads
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions, presets
from pnetc.solvers.solve import solve
from support.random_runs import random_network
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


def test_the_bound_pays_for_the_whole_way_to_a_product():
    network = loads(CHAIN)
    assert bound(network, tightened=False) < 300
    assert bound(network, tightened=True) == pytest.approx(3 * 110)
