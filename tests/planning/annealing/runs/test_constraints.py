"""Constraints on measures in the kernel, the polishing LP and the whole search."""

from dataclasses import replace
from math import inf

import pytest

import pnetc
from pnetc.compiler.compiled import Frozen
from pnetc.network.constraints import Term
from pnetc.network.measures import MEASURES
from pnetc.planning.annealing.runs.from_schedule import plan_from
from pnetc.planning.annealing.runs.preferences import leaves_short
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.schedule.replay import replay
from support.batch_search import chain_of, polisher_of, searched
from support.command import EXAMPLES
from support.constraints import constrained, constraints_around
from support.everyday import at_most, every, of_tanks
from support.planted import planted
from support.shared import seeds


def broken_in_kernel(simulator):
    faults = simulator.tables["kept_outcomes"]["fault"][simulator.facts["tanks"] :]
    others = simulator.network.rulebook.others
    return {others[c].name for c in simulator.tables["allowances"]["constraint"][faults > 0]}


def on_levels(constraint):
    return any(term.measure == "level" for term in constraint.terms)


def negated(constraint, tighter):
    """So that the dispatcher no longer takes it for a cap."""
    terms = tuple(replace(term, weight=-term.weight) for term in constraint.terms)
    allowances = tuple(replace(each, least=tighter - each.most, most=-each.least) for each in constraint.allowances)
    return replace(constraint, terms=terms, allowances=allowances)


def around_each_measure(case, seed):
    drawn = (constraints_around(case.network, case.schedule, f"{seed} {each}", 1, (each,))[0] for each in MEASURES)
    named = [
        replace(negated(each, 0.5 * (seed % 4 == 1)) if seed % 2 else each, name=each.terms[0].measure)
        for each in drawn
    ]
    return constrained(case.network, [*named, *constraints_around(case.network, case.schedule, seed, 4)])


def test_the_kernel_finds_a_breach_exactly_when_the_replay_does():
    seen = set()
    for seed in seeds(16):
        case = planted(seed)
        network, frozen = around_each_measure(case, seed), Frozen(case.schedule, case.schedule.makespan * 0.3)
        chain, pool = chain_of(network, seed, frozen if seed % 3 == 0 else None)
        simulator, plans = chain.simulator, [chain.simulator.plan()]
        assert chain.start(plan_from(case.replay, pool.sections, pool.frozen), Tuning().mending)
        plans.append(simulator.plan())
        for _ in range(8):
            chain.go(0.05, 100)
        for plan in (*plans, simulator.plan()):
            violations = replay(network, simulator.schedule(plan)).violations
            # The kernel puts a level that has passed a tank's limit back on it.
            sound = not any(each.rule in ("min", "max", "settling") for each in violations)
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


@pytest.mark.parametrize("seed", [0, 3, 6, 7, 8, 10, 12, 13, 14, 15])
def test_the_search_finds_a_schedule_within_constraints_that_bind(seed):
    case = planted(seed)
    network = constrained(case.network, constraints_around(case.network, case.schedule, seed, room=0.02))
    assert searched(network, attempts=3, enough=inf).best.valid


@pytest.fixture(scope="module")
def month():
    """With a volume for each interface."""
    network = pnetc.load(EXAMPLES / "month" / "month.pnet")
    mixed = {pair: replace(each, volume=each.cost / 100) for pair, each in network.interfaces.items()}
    return replace(network, interfaces=mixed)


def everyday(month):
    afternoons, days = every(month, 24, 14, 19), every(month, 24)
    farm = [Term("level", node, "regular") for node in ("Lufkin", "Shreveport")]
    constraints = [
        at_most("two", [Term("moving", pipe) for pipe in ("S5", "S6", "S7")], 2, afternoons),
        at_most("night", of_tanks(month, "receiving", "El Dorado"), 0, every(month, 24, 22, 30)),
        at_most("flow", [Term("flow", "S1")], 477, afternoons),
        at_most("farm", farm, 7000, every(month, 720)),
        at_most("starts", [Term("starts", pipe) for pipe in month.pipes], 7, days),
        at_most("deliveries", of_tanks(month, "deliveries", "Shreveport"), 1, days),
        at_most("transmix", [Term("transmix", "S1")], 250, every(month, 168)),
    ]
    return {each.name: each for each in constraints}


def test_the_dispatcher_keeps_caps_on_valves_and_flows_without_any_annealing(month):
    caps = [everyday(month)[name] for name in ("two", "night", "flow")]
    broken = []
    for network in (month, constrained(month, caps)):
        simulator = chain_of(network)[0].simulator
        replayed = replay(constrained(month, caps), simulator.schedule(simulator.plan()))
        assert replayed.runs > 100
        broken.append({each.place for each in replayed.violations if each.rule == "constraint"})
    assert broken == [{"two", "night", "flow"}, set()]


@pytest.mark.parametrize("names", ["two night flow", "farm", "starts", "deliveries", "transmix"])
def test_a_month_keeps_everyday_constraints_without_shortage(month, names):
    best = searched(constrained(month, [everyday(month)[name] for name in names.split()]), 2, enough=1e6).best
    assert best.valid
    assert not leaves_short(best)
