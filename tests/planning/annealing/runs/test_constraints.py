"""Constraints on measures in the kernel, the polishing LP and the whole search."""

from dataclasses import replace
from math import inf

import pytest

from pnetc.compiler.compiled import Frozen
from pnetc.network.measures import MEASURES
from pnetc.planning.annealing.runs.from_schedule import plan_from
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.schedule.replay import replay
from support.batch_search import chain_of, polisher_of, searched
from support.constraints import constrained, constraints_around
from support.planted import planted
from support.shared import seeds


def broken_in_kernel(simulator):
    faults = simulator.tables["kept_outcomes"]["fault"][simulator.facts["tanks"] :]
    others = simulator.network.rulebook.others
    return {others[c].name for c in simulator.tables["allowances"]["constraint"][faults > 0]}


def on_levels(constraint):
    return any(term.measure == "level" for term in constraint.terms)


def around_each_measure(case, seed):
    drawn = (constraints_around(case.network, case.schedule, f"{seed} {each}", 1, (each,))[0] for each in MEASURES)
    named = [replace(each, name=each.terms[0].measure) for each in drawn]
    return constrained(case.network, [*named, *constraints_around(case.network, case.schedule, seed, 4)])


def test_the_kernel_finds_a_breach_exactly_when_the_replay_does():
    seen = set()
    for seed in seeds(16):
        case = planted(seed)
        network, frozen = around_each_measure(case, seed), Frozen(case.schedule, case.schedule.makespan * 0.3)
        chain, pool = chain_of(network, seed, frozen if seed % 3 == 0 else None)
        simulator, plans = chain.simulator, [chain.simulator.plan()]
        assert chain.start(plan_from(case.replay, pool.sections, pool.frozen), Tuning().mending)
        for _ in range(12):
            chain.go(0.05, 100)
        for plan in (*plans, simulator.plan()):
            violations = replay(network, simulator.simulated(plan).schedule).violations
            # The kernel puts a level that has passed a tank's limit back on it.
            sound = all(each.rule == "constraint" for each in violations)
            compared = {each.name for each in network.rulebook.others if sound or not on_levels(each)}
            broken = broken_in_kernel(simulator) & compared
            assert (seed, broken) == (seed, {each.place for each in violations if each.rule == "constraint"} & compared)
            seen.update((name, name in broken) for name in compared)
    assert {(measure, broken) for measure in MEASURES for broken in (False, True)} <= seen


def test_trials_that_start_late_and_stop_early_count_as_whole_ones():
    agree = []
    for seed in seeds(8):
        chain, _ = chain_of(around_each_measure(planted(seed), seed), seed)
        chain.go(0.3, 1)
        for _ in range(40):
            chain.simulator.anneal(25)
            piecemeal = chain.simulator.tables["kept_outcomes"]["fault"].tolist()
            chain.simulator.anneal(0)
            agree.append(piecemeal == pytest.approx(chain.simulator.tables["kept_outcomes"]["fault"], 1e-6, 1e-3))
    assert sum(agree) >= 0.99 * len(agree)


def test_polishing_keeps_tight_constraints_and_still_gains():
    gained = 0
    for seed in seeds(8):
        case = planted(seed)
        network = constrained(case.network, constraints_around(case.network, case.schedule, seed, 6))
        start, polisher = replay(network, case.schedule), polisher_of(network)
        # With all times fixed every row is exact, so the LP's own result must pass.
        assert (seed, polisher.lifted(start).violations) == (seed, ())
        gained += next(polisher.improve(start, patience=2), None) is not None
    assert gained >= 0.75 * len(seeds(8))


def test_most_planted_networks_get_a_schedule_within_binding_constraints():
    missed = []
    for seed in range(8):
        case = planted(seed)
        network = constrained(case.network, constraints_around(case.network, case.schedule, seed, room=0.02))
        missed += [seed] * (searched(network, attempts=3, enough=inf).best is None)
    assert len(missed) <= 1, missed
