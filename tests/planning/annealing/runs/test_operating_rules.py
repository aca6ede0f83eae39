"""The operating rules and priced constraints in the kernel: that it judges as the replay does, and steers by them."""

import pytest

from pnetc.compiler.compiled import Frozen
from pnetc.planning.annealing.runs.from_schedule import plan_from
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.schedule.replay import replay
from support.batch_search import chain_of, cost_of_fills
from support.planted import planted
from support.planted_rules import RULES
from support.shared import seeds

OF_RATES = {"rate", "limit", "receive_rate", "send_rate"}


def test_any_plan_has_the_faults_and_costs_that_the_replay_finds():
    features, broken, valid = set(), set(), 0
    for seed in seeds(16):
        case = planted(seed, days=4, rules=True)
        network, frozen = case.network, Frozen(case.schedule, case.schedule.makespan * 0.3)
        chain, pool = chain_of(network, seed, frozen if seed % 4 == 0 else None)
        simulator, plans = chain.simulator, [chain.simulator.plan()]
        assert chain.start(plan_from(case.replay, pool.sections, pool.frozen), Tuning().mending)
        for _ in range(15):
            chain.go(0.05, 100)
        for plan in (*plans, simulator.plan(best=chain.found)):
            replayed, score = replay(network, simulator.schedule(plan)), simulator.score
            rules, costs = {each.rule for each in replayed.violations}, replayed.costs
            assert not rules & {"min_stop", "closed"}, seed
            assert score["broken"] > 0 or not rules & {"min_run", "min_batch", "max_batch", "forbid"}, seed
            assert score["off_rate"] > 0 or not rules & OF_RATES, seed
            assert not (score["valid"] and rules), seed
            # The kernel leaves out frozen pumping, and the replay may find a cheaper order for a line with two feeds.
            if not (pool.frozen.steps or simulator.facts["lines"]):
                of_pipes = costs.pumping + costs.handling + costs.interface + costs.start_stop + costs.runs
                own = score["cost"] + cost_of_fills(network, pool.sections)
                assert own == pytest.approx(of_pipes, rel=1e-6), seed
            # The kernel puts a level that has passed a tank's limit back on it.
            if not rules & {"min", "max", "settling"}:
                breaches = simulator.tables["kept_outcomes"]["cost"][simulator.facts["tanks"] :].sum()
                assert breaches == pytest.approx(costs.constraints, rel=1e-5), seed
            broken, valid = broken | rules, valid + score["valid"]
        features |= case.features
    assert features >= set(RULES)
    assert broken >= {"min_run", "max_batch", "constraint"}
    assert valid >= len(seeds(16)) / 4


def test_trials_that_start_late_and_stop_early_score_as_whole_ones():
    agree = []
    for seed in seeds(8):
        chain, _ = chain_of(planted(seed, days=4, rules=RULES).network, seed)
        chain.go(0.3, 1)
        for _ in range(40):
            chain.simulator.anneal(25)
            piecemeal = float(chain.simulator.score["energy"])
            chain.simulator.anneal(0)
            agree.append(piecemeal == pytest.approx(float(chain.simulator.score["energy"]), rel=1e-6))
    assert sum(agree) >= 0.99 * len(agree)
