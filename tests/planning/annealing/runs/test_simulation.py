"""The event simulation against the replay, and against itself, on networks drawn around a valid plan."""

import pytest

from pnetc.planning.annealing.runs.from_schedule import plan_from
from pnetc.planning.annealing.runs.kernels.entry import anneal_runs
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.schedule.replay import replay
from support.batch_search import chain_of, cost_of_fills
from support.planted import planted
from support.planted_rules import RULES
from support.shared import seeds


def annealed(seed):
    """From the planted plan, which is the quickest way to a valid one."""
    case = planted(seed)
    chain, pool = chain_of(case.network, seed)
    assert chain.start(plan_from(case.replay, pool.sections, pool.frozen), Tuning().mending)
    for _ in range(40):
        chain.go(0.05, 100)
    return case.network, chain


def test_valid_plans_pass_the_replay_at_the_simulations_cost():
    compared, drawn = 0, seeds(30)
    for seed in drawn:
        network, chain = annealed(seed)
        if chain.found:
            replayed = replay(network, chain.simulator.schedule(chain.simulator.plan(best=True)))
            cost = chain.simulator.score["total"] + cost_of_fills(network, chain.simulator.sections)
            assert (seed, replayed.violations) == (seed, ())
            # The replay forgives a shortfall within its tolerance.
            forgiven = network.tolerance * sum(
                each.demand.price for each in replayed.served if each.demand.shortfall(each.lifted) > 0
            )
            assert (seed, cost) == (seed, pytest.approx(replayed.costs.total, rel=1e-7, abs=forgiven))
            compared += 1
    assert compared >= 0.7 * len(drawn)


def test_trials_that_start_late_and_stop_early_score_as_whole_ones():
    agree = []
    for seed in seeds(10):
        chain, _ = chain_of(planted(seed).network, seed)
        chain.go(0.3, 1)
        for _ in range(60):
            chain.simulator.anneal(25)
            piecemeal = float(chain.simulator.score["energy"])
            chain.simulator.anneal(0)
            agree.append(piecemeal == pytest.approx(float(chain.simulator.score["energy"]), rel=1e-6))
    # Where sources take turns, a change can reach further than a trial sees. Each call scores the plan afresh.
    assert sum(agree) >= 0.99 * len(agree)


@pytest.mark.parametrize(("seed", "rules"), [(3, False), (27, RULES)])
def test_the_compiled_kernel_does_what_its_source_does_as_python(seed, rules):
    network = planted(seed, rules=rules).network
    (compiled, _), (plain, _) = chain_of(network, seed), chain_of(network, seed)
    plain.simulator.kernel = anneal_runs
    first = float(compiled.simulator.score["energy"])
    for chain in (compiled, plain):
        chain.go(0.3, 12)
    assert compiled.simulator.score["energy"] != first
    assert plain.simulator.score.tolist() == compiled.simulator.score.tolist()
    assert plain.simulator.plan().takes.tolist() == compiled.simulator.plan().takes.tolist()
