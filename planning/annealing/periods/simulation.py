"""The kernel that prices a whole genome. Tanks whose transfers have been seen before are looked up, not run again."""

from math import inf

import numpy as np

from pnetc.planning.annealing.kernels.records import Record, Records
from pnetc.planning.annealing.periods.genes import Genome
from pnetc.planning.annealing.periods.jit import inlined, kernel
from pnetc.planning.annealing.periods.layout import NOTHING, Climate, Flows, Reals, Scratch, Stores, Tables
from pnetc.planning.annealing.periods.pipes import run_pipes
from pnetc.planning.annealing.periods.promises import promise_faults
from pnetc.planning.annealing.periods.tanks import gather, outside, price_tank

_HIGH_BITS = np.uint64(40)


@kernel
def simulate(
    tables: Tables, stores: Stores, flows: Flows, scratch: Scratch, genome: Genome, climate: Climate,
    most_energy: float, most_faults: float,
) -> tuple[float, float, float, int]:  # fmt: skip
    """A genome's energy, its true cost, its faults by their weights, and its makespan in periods. Fills in `blame`.

    It gives up, with infinite values, once the pipes alone have `most_faults`, or the energy looks sure to pass
    `most_energy` even if all goes well in the tanks that are still to be run.
    """
    others = scratch.blame[len(stores.tanks)]
    cost, others.fault, makespan = run_pipes(tables, flows, genome, most_faults / others.fault_weight)
    if cost == inf:
        return inf, inf, inf, makespan
    for index in range(len(tables.pipes)):
        if tables.pipes[index].promises or tables.pipes[index].committed_move:
            order, packs = genome[-len(tables.promises) :], flows.entered[index][: flows.pipes[index].moves]
            others.fault += promise_faults(tables.pipes[index], tables.promises, order, packs, scratch.rows)
    for node in range(len(tables.nodes)):
        if tables.nodes[node].rated:
            ledgers = flows.ledgers[node * tables.products : (node + 1) * tables.products]
            others.fault += _rate_faults(tables.nodes[node], ledgers, flows.transfers, scratch.rows, stores)
    faults = others.fault * others.fault_weight
    energy = cost + climate.fault_price * faults + climate.period_price * makespan

    unknown = 0
    for tank in range(len(stores.tanks)):
        blame, key = scratch.blame[tank], flows.ledgers[tank].key + stores.tanks[tank].key
        memo = _recall(scratch.memo, key)
        if memo.key == key:
            energy += _charge(blame, memo, climate)
            cost, faults = cost + memo.cost, faults + memo.fault * blame.fault_weight
        else:
            energy += blame.hope
            scratch.unknown[unknown] = tank
            unknown += 1
    for position in range(unknown):
        if energy > most_energy:
            return inf, inf, inf, makespan
        tank = scratch.unknown[position]
        blame, key = scratch.blame[tank], flows.ledgers[tank].key + stores.tanks[tank].key
        memo, states = _recall(scratch.memo, key), scratch.tanks[min(tank, len(scratch.tanks) - 1)]
        memo.key = key
        gather(flows.transfers, flows.ledgers[tank].last, states)
        price_tank(stores, tank, states, scratch.lifted, memo)
        energy += _charge(blame, memo, climate) - blame.hope
        cost, faults = cost + memo.cost, faults + memo.fault * blame.fault_weight
    return energy, cost, faults, makespan


@inlined
def _charge(blame: Record, memo: Record, climate: Climate) -> float:
    """A tank's energy: its cost with the shortage repriced, and its faults."""
    blame.fault, blame.shortfall, blame.upkeep, blame.due = memo.fault, memo.shortfall, memo.upkeep, memo.due
    shortage = min(memo.shortfall * blame.shortfall_price, climate.urgency * memo.loss)
    energy: float = memo.cost - memo.loss + shortage + memo.fault * blame.fault_weight * climate.fault_price
    return energy


@inlined
def _recall(memo: Records, key: np.uint64) -> Record:
    return memo[np.int64(key >> _HIGH_BITS) & (len(memo) - 1)]


@kernel
def _rate_faults(node: Record, ledgers: Records, transfers: Records, rows: Reals, stores: Stores) -> float:
    """The faults of the flows into and out of all of a node's tanks."""
    received, sent = rows[0], rows[1]
    for period in range(len(received)):
        received[period] = sent[period] = 0.0
    for tank in range(len(ledgers)):
        number, net = ledgers[tank].last, 0.0
        while number != NOTHING:
            transfer = transfers[number]
            net += transfer.volume
            number = transfer.previous
            if number == NOTHING or transfers[number].period != transfer.period:
                received[transfer.period] += max(0.0, net)
                sent[transfer.period] += max(0.0, -net)
                net = 0.0
    faults = 0.0
    for period in range(len(received)):
        faults += outside(received[period], node.receive_low, node.receive_high, stores.unit, stores.tolerance)
        faults += outside(sent[period], node.send_low, node.send_high, stores.unit, stores.tolerance)
    return faults
