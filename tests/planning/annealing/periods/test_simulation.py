"""The compiled simulation against the replay, on random networks that use the whole period language."""

from random import Random

import numpy as np
import pytest

from pnetc.compiler.compiled import Frozen
from pnetc.network.loader import loads
from pnetc.planning.annealing.periods.anneal import COST, CURRENT, FAULTS, MAKESPAN
from pnetc.planning.annealing.periods.choices import narrowed
from pnetc.planning.annealing.periods.layout import Climate
from pnetc.planning.annealing.periods.polish import lifts_are_plain
from pnetc.planning.annealing.periods.prices import prices_of
from pnetc.planning.annealing.periods.simulator import Simulator
from pnetc.planning.annealing.periods.tables import moves_of
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from support.lifts import CHORDS, Lifter
from support.random_periods import drawn_around, small

SEEDS = range(40)


def drawn(seed):
    """A network, and the valid schedule that it was drawn around, with its best lifts."""
    text = small(seed, strict=False)
    network = loads(text)
    return network, Lifter(network).schedule(drawn_around(text))


def wandering(simulator, start, seed, choices=None):
    """The schedules and scores along a warm walk, which breaks some rules."""
    step = prices_of(simulator.network, True).step
    walk = simulator.start_walk(simulator.encode(start), seed)
    for fault_price in (30 * step, 30 * step, 10 * step, 3 * step, step, step / 3):
        simulator.anneal(walk, Climate(step, fault_price, 0.0, 0.0, 1.0), 150, choices)
        yield simulator.decode(walk.genomes[CURRENT]), walk.scores[CURRENT].copy()


def test_the_simulation_and_the_replay_give_the_same_verdict_and_cost():
    valid, broken = 0, set()
    for seed in SEEDS:
        network, start = drawn(seed)
        simulator = Simulator(network, staged=bool(seed % 2))
        for schedule, scores in wandering(simulator, start, seed):
            replayed = replay(network, schedule)
            if scores[FAULTS] == 0:
                assert replayed.valid, seed
                assert scores[MAKESPAN] * simulator.grid.hours == pytest.approx(schedule.makespan), seed
                if all(lifts_are_plain(simulator.grid, tank) for tank in network.tanks()):
                    assert scores[COST] == pytest.approx(replayed.costs.total), seed
                else:  # the replay may share the same lifts better among the demands
                    assert scores[COST] >= replayed.costs.total - 1e-6, seed
                valid += 1
            else:  # a genome also fixes the order of the committed batches, which the replay is free to choose
                assert not replayed.valid or any(pipe.commitments for pipe in network.pipes.values()), seed
                broken |= {violation.rule for violation in replayed.violations}
    assert valid > len(SEEDS)
    assert broken >= {"forbid", "min", "max", "min_batch", "batch"}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_valid_schedule_keeps_its_pumping_as_a_genome_and_plain_lifts_are_the_best(seed):
    network, schedule = drawn(seed)
    simulator = Simulator(network)
    genome = simulator.encode(schedule)
    assert np.array_equal(moves_of(network, simulator.decode(genome)), moves_of(network, schedule))
    scores = simulator.start_walk(genome).scores[CURRENT]
    assert scores[FAULTS] == 0
    if all(lifts_are_plain(simulator.grid, tank) for tank in network.tanks()):
        assert scores[COST] == pytest.approx(replay(network, schedule).costs.total, rel=1 / CHORDS**2)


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
        part = narrowed(simulator.tables, simulator.choices, Random(seed))
        assert 0 <= part.first < part.end <= 100
        moved = np.any([moves_of(network, each)[0] for each, _ in wandering(simulator, Schedule(), seed, part)], axis=0)
        assert moved.sum() == moved[part.first : part.end].sum() > 0
