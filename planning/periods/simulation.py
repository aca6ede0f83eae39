"""The kernel that prices a whole genome. Tanks whose transfers have been seen before are looked up, not run again."""

from math import inf

import numpy as np

from pnetc.planning.periods.genes import Genome
from pnetc.planning.periods.jit import inlined, kernel
from pnetc.planning.periods.layout import NOTHING, Flows, Reals, Record, Records, Scratch, Stores, Tables
from pnetc.planning.periods.pipes import run_pipes
from pnetc.planning.periods.promises import promise_faults
from pnetc.planning.periods.tanks import gather, outside, price_tank

_HIGH_BITS = np.uint64(40)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@kernel
def simulate(
    tables: Tables, stores: Stores, flows: Flows, scratch: Scratch, genome: Genome, most_faults: float, urgency: float
) -> tuple[float, float, float, int]:
    """A genome's cost, its faults by their weights, a bias, and its makespan in periods. Fills in `blame`.

    The bias reprices each tank's shortage at its `shortfall_price`, but at no more than `urgency` times its cost.
    """
    others = scratch.blame[len(stores.tanks)]
    cost, other_faults, makespan = run_pipes(tables, flows, genome, most_faults / others.fault_weight)
    if cost == inf:
        return inf, inf, 0.0, makespan
    for index in range(len(tables.pipes)):
        if tables.pipes[index].promises:
            order, packs = genome[-len(tables.promises) :], flows.entered[index][: flows.pipes[index].moves]
            other_faults += promise_faults(tables.pipes[index], tables.promises, order, packs, scratch.rows)
    faults = bias = 0.0
    for node in range(len(tables.nodes)):
        node_key = _MIXER
        first, end = node * tables.products, (node + 1) * tables.products
        for tank in range(first, end):
            key = flows.ledgers[tank].key + stores.tanks[tank].key
            node_key = (node_key ^ key) * _MIXER
            memo = _recall(scratch.memo, key)
            if memo.key != key:
                states = scratch.tanks[min(tank, len(scratch.tanks) - 1)]
                gather(flows.transfers, flows.ledgers[tank].last, states)
                memo.key = key
                price_tank(stores, tank, states, scratch.lifted, memo)
            cost += memo.cost
            blame = scratch.blame[tank]
            blame.fault, blame.shortfall = memo.fault, memo.shortfall
            faults += memo.fault * blame.fault_weight
            if memo.shortfall:
                bias += min(memo.shortfall * blame.shortfall_price, urgency * memo.loss) - memo.loss
        if tables.nodes[node].rated:
            memo = _recall(scratch.memo, node_key)
            if memo.key != node_key:
                memo.key = node_key
                memo.fault = _node_faults(
                    tables.nodes[node], flows.ledgers[first:end], flows.transfers, scratch.rows, stores
                )
            other_faults += memo.fault
    others.fault = other_faults
    return cost, faults + other_faults * others.fault_weight, bias, makespan


@inlined
def _recall(memo: Records, key: np.uint64) -> Record:
    return memo[np.int64(key >> _HIGH_BITS) & (len(memo) - 1)]


@kernel
def _node_faults(node: Record, ledgers: Records, transfers: Records, rows: Reals, stores: Stores) -> float:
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
