"""The compiled entry point: a stretch of annealing at one temperature."""

from math import log
from typing import NamedTuple

from pnetc.planning.periods.dice import FACES, Dice, below
from pnetc.planning.periods.genes import Genome
from pnetc.planning.periods.jit import entry, inlined
from pnetc.planning.periods.layout import Choices, Flows, Reals, Scratch, Stores, Tables
from pnetc.planning.periods.moves import mutate
from pnetc.planning.periods.simulation import simulate

COST, FAULTS, MAKESPAN = 0, 1, 2  # the columns of Walk.scores
CURRENT, BEST, TRIAL = 0, 1, 2  # the rows of Walk.genomes and Walk.scores


class Walk(NamedTuple):
    genomes: Genome
    scores: Reals
    dice: Dice


class Climate(NamedTuple):
    """All in money. The walk minimises cost + `fault_price` x faults + `period_price` x makespan."""

    temperature: float
    fault_price: float
    period_price: float
    period_rank: float  # stands for `period_price` when the best genome is chosen


@entry
def anneal(
    tables: Tables, stores: Stores, choices: Choices, flows: Flows, scratch: Scratch, walk: Walk, climate: Climate,
    steps: int,
) -> int:  # fmt: skip
    """Take so many steps, and return after how many of them the current genome had no fault.

    The first step only prices the current genome, so one step leaves that genome's flows in `flows`.
    """
    current, trial, best = walk.genomes[CURRENT], walk.genomes[TRIAL], walk.scores[BEST]
    energy = 0.0
    valid = 0
    for step in range(steps):
        _copy(current, trial)
        if step:
            mutate(tables, choices, trial, walk.dice)
        if not step or _differ(current, trial):
            cost, faults, makespan = simulate(tables, stores, flows, scratch, trial)
            gain = best[COST] - cost + climate.period_rank * (best[MAKESPAN] - makespan)
            if faults < best[FAULTS] or (faults == best[FAULTS] and gain > 0):
                _keep(walk, BEST, cost, faults, makespan)
            new = cost + climate.fault_price * faults + climate.period_price * makespan
            if not step or new <= energy - climate.temperature * log((below(walk.dice, FACES) + 1) / FACES):
                energy = new
                _keep(walk, CURRENT, cost, faults, makespan)
        valid += walk.scores[CURRENT, FAULTS] == 0
    return valid


@inlined
def _copy(source: Genome, target: Genome) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inlined
def _differ(one: Genome, other: Genome) -> bool:
    difference = 0
    for position in range(len(one)):
        difference |= one[position] ^ other[position]
    return difference != 0


@inlined
def _keep(walk: Walk, row: int, cost: float, faults: float, makespan: int) -> None:
    _copy(walk.genomes[TRIAL], walk.genomes[row])
    walk.scores[row, COST], walk.scores[row, FAULTS], walk.scores[row, MAKESPAN] = cost, faults, makespan
