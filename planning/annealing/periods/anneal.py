"""The compiled entry point: a stretch of annealing at one temperature."""

from math import inf, log
from typing import NamedTuple

from pnetc.planning.annealing.kernels.records import Records
from pnetc.planning.annealing.periods.dice import FACES, Dice, below
from pnetc.planning.annealing.periods.genes import Genome
from pnetc.planning.annealing.periods.jit import entry, inlined
from pnetc.planning.annealing.periods.layout import Choices, Climate, Flows, Reals, Scratch, Stores, Tables
from pnetc.planning.annealing.periods.moves import mutate
from pnetc.planning.annealing.periods.simulation import simulate

COST, FAULTS, MAKESPAN = 0, 1, 2  # the columns of Walk.scores
CURRENT, BEST, TRIAL = 0, 1, 2  # the rows of Walk.genomes and Walk.scores
HOPELESS = 6.0  # temperatures: a trial whose pipes alone add this much in faults is dropped unfinished


class Walk(NamedTuple):
    genomes: Genome
    scores: Reals
    dice: Dice


@entry
def anneal(
    tables: Tables, stores: Stores, choices: Choices, flows: Flows, scratch: Scratch, walk: Walk, climate: Climate,
    steps: int,
) -> None:  # fmt: skip
    """Take so many steps. The first and the last only price the current genome, so `flows` and `blame` are its own."""
    current, trial, best = walk.genomes[CURRENT], walk.genomes[TRIAL], walk.scores[BEST]
    energy = hopeless = inf
    needs = 0
    for step in range(steps):
        _copy(current, trial)
        if 0 < step < steps - 1:
            mutate(tables, choices, scratch.needs[:needs], trial, walk.dice)
            if not _differ(current, trial):
                continue
        most = energy - climate.temperature * log((below(walk.dice, FACES) + 1) / FACES) if step < steps - 1 else inf
        new, cost, faults, makespan = simulate(tables, stores, flows, scratch, trial, climate, most, hopeless)
        gain = best[COST] - cost + climate.period_rank * (best[MAKESPAN] - makespan)
        if faults < best[FAULTS] or (faults == best[FAULTS] and gain > 0):
            _keep(walk, BEST, cost, faults, makespan)
        if new <= most:
            energy, hopeless = new, faults + HOPELESS * climate.temperature / climate.fault_price
            _keep(walk, CURRENT, cost, faults, makespan)
            needs = _take_stock(stores.tanks, scratch.blame, scratch.needs, tables.products)


@inlined
def _take_stock(tanks: Records, blames: Records, needs: Records, products: int) -> int:
    """Note what the next changes should know of the genome that was just accepted. Returns the number of needs."""
    count = 0
    for tank in range(len(tanks)):
        blame = blames[tank]
        blame.hope = blame.upkeep - tanks[tank].leeway
        if blame.due:
            need = needs[count]
            need.node, need.product, need.due = tank // products, tank % products, blame.due
            count += 1
    return count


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
