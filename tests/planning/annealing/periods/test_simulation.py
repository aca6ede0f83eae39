"""The compiled simulation against the replay, on random networks that use the whole period language."""

from functools import cache
from random import Random

import numpy as np
import pytest

from pnetc.compiler.compiled import Frozen
from pnetc.network.loader import loads
from pnetc.network.measures import MEASURES
from pnetc.planning.annealing.periods.kernels.constraints import COUNTED
from pnetc.planning.annealing.periods.kernels.entry import anneal_periods
from pnetc.planning.annealing.periods.polish import lifts_are_plain
from pnetc.planning.annealing.periods.prices import price_scale
from pnetc.planning.annealing.periods.simulator import Simulator
from pnetc.planning.annealing.periods.tables import pumping_in
from pnetc.planning.annealing.periods.tuning import Tuning
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from support.constraints import constrained, constraints_around, stated, statements_around
from support.lifts import CHORDS, Lifter
from support.random_periods import drawn_around, small, with_rules

SEEDS = range(40)


@cache
def drawn(seed):
    """A network, and the valid schedule that it was drawn around, with its best lifts."""
    text = small(seed, strict=False)
    network = loads(text)
    return network, Lifter(network).schedule(drawn_around(text))


@cache
def drawn_with_rules(seed):
    """The same with operating rules, and priced constraints on the pumping."""
    schedule = drawn(seed)[1]
    network = loads(with_rules(small(seed, strict=False), seed))
    measures = [measure for measure in MEASURES if measure not in ("level", "lifted")]
    return stated(network, statements_around(network, schedule, seed, 2, measures, priced=1.0)), schedule


def wandering(simulator, start, seed, part=None, moves=100):
    """The schedules and scores along a warm round, which breaks some rules."""
    move, tables = price_scale(simulator.network, True, Tuning()).move, simulator.tables
    simulator.start(simulator.encode(start), seed, part)
    for fault_price in (30 * move, 30 * move, 10 * move, 3 * move, move, move / 3):
        tables["prices"][0] = fault_price, 0.0, 0.0, 1.0, 6.0
        simulator.anneal(move, moves)
        yield simulator.decode(tables["kept_plan"]), tables["kept_score"][0].copy()


@pytest.mark.parametrize(
    ("source", "rules"),
    [(drawn, {"forbid", "min", "max", "min_batch", "batch"}), (drawn_with_rules, {"min_run", "min_stop", "max_batch"})],
)
def test_the_simulation_and_the_replay_give_the_same_verdict_and_cost(source, rules):
    valid, broken = 0, set()
    for seed in SEEDS:
        network, start = source(seed)
        simulator = Simulator(network, staged=bool(seed % 2))
        for schedule, scores in wandering(simulator, start, seed):
            replayed = replay(network, schedule)
            if scores["faults"] == 0:
                assert replayed.valid, seed
                assert scores["makespan"] * simulator.grid.hours == pytest.approx(schedule.makespan), seed
                if all(lifts_are_plain(simulator.grid, tank) for tank in network.tanks()):
                    assert scores["cost"] == pytest.approx(replayed.costs.total), seed
                else:  # the replay may share the same lifts better among the demands
                    assert scores["cost"] >= replayed.costs.total - 1e-6, seed
                valid += 1
            else:  # a plan also fixes the order of the committed batches, which the replay is free to choose
                assert not replayed.valid or any(pipe.commitments for pipe in network.pipes.values()), seed
                broken |= {violation.rule for violation in replayed.violations}
    assert valid > len(SEEDS)
    assert broken >= rules


@pytest.mark.parametrize("seed", SEEDS)
def test_a_valid_schedule_keeps_its_pumping_as_a_plan_and_plain_lifts_are_the_best(seed):
    network, schedule = drawn(seed)
    simulator = Simulator(network)
    plan = simulator.encode(schedule)
    assert np.array_equal(pumping_in(network, simulator.decode(plan)), pumping_in(network, schedule))
    simulator.start(plan)
    scores = simulator.best
    assert scores["faults"] == 0
    if all(lifts_are_plain(simulator.grid, tank) for tank in network.tanks()):
        assert scores["cost"] == pytest.approx(replay(network, schedule).costs.total, rel=1 / CHORDS**2)


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_no_change_touches_frozen_pumping(seed):
    network, start = drawn(seed)
    until = 3 * network.horizon.length / network.horizon.periods
    for schedule, _ in wandering(Simulator(network, Frozen(start, until)), start, seed):
        assert keeps_pumping(network, schedule, start, until)


def test_a_part_is_a_window_within_the_horizon():
    network = loads(
        "horizon { length = 100 h; periods = 100 }\nproduct a, b\nnode X, Y { tank a, b { stock = 500 m3 } }\n"
        "pipe P: X -> Y { fill = 2 m3 of a; rate = 1 m3/h }"
    )
    simulator = Simulator(network)
    for seed in range(10):
        part = simulator.whole.narrowed(simulator.tables, Random(seed), Tuning())
        assert 0 <= part.first < part.first + part.periods <= 100
        moved = np.any(
            [pumping_in(network, each)[0] for each, _ in wandering(simulator, Schedule(), seed, part)], axis=0
        )
        assert moved.sum() == moved[part.first :][: part.periods].sum() > 0


def test_the_kernel_prices_constraints_as_the_replay_does():
    paid = set()
    for seed, measure in enumerate([*MEASURES] * 3):
        network, start = drawn(seed)
        priced = stated(network, statements_around(network, start, seed, 2, [measure], priced=1.0))
        plain, simulator = Simulator(network), Simulator(priced)
        for schedule, scores in wandering(simulator, start, seed):
            plain.start(simulator.tables["kept_plan"])
            charged = replay(priced, schedule).costs.constraints
            assert scores["cost"] - plain.best["cost"] == pytest.approx(charged, abs=1e-4), seed
            assert (scores["faults"], scores["lift_faults"]) == (plain.best["faults"], 0), seed
            paid |= {measure} if charged else set()
    assert paid == set(MEASURES)


def test_every_measure_has_a_counter():
    assert sorted(COUNTED) == sorted(MEASURES)


@pytest.mark.parametrize("measure", [*MEASURES, None])
def test_the_kernel_finds_a_constraint_broken_exactly_when_the_replay_does(measure):
    verdicts = set()
    for seed in SEEDS[:6] if measure else SEEDS[:20]:
        network, start = drawn(seed)
        measures = [measure] if measure else list(MEASURES)
        network = constrained(network, constraints_around(network, start, seed, count=4, measures=measures))
        simulator, others = Simulator(network), network.rulebook.others
        for schedule, scores in wandering(simulator, start, seed):
            replayed = replay(network, schedule)
            faults = simulator.tables["penalties"]["fault"][simulator.facts["tanks"] + 1 :]
            broken = {violation.place for violation in replayed.violations if violation.rule == "constraint"}
            assert (faults > 0).tolist() == [each.name in broken for each in others], seed
            assert replayed.valid or scores["faults"] + scores["lift_faults"] > 0, seed
            verdicts.update((faults > 0).tolist())
    assert verdicts == {False, True}


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_the_compiled_kernel_does_what_its_source_does_as_python(seed):
    network, start = drawn_with_rules(seed)
    network = constrained(network, constraints_around(network, start, seed))
    compiled, plain = Simulator(network), Simulator(network)
    plain.kernel = anneal_periods  # which checks every index
    one, other = (
        [(s, score.tolist()) for s, score in wandering(each, start, seed, moves=3)] for each in (compiled, plain)
    )
    assert one == other
