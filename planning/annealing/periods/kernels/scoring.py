"""Scores a whole plan. Tanks whose transfers have been seen before are looked up, not followed again."""

from pnetc.planning.annealing.kernels.memory import Memory, Record
from pnetc.planning.annealing.periods.kernels.commitments import commitment_faults
from pnetc.planning.annealing.periods.kernels.constraints import judge_constraint
from pnetc.planning.annealing.periods.kernels.layout import HASH, NONE
from pnetc.planning.annealing.periods.kernels.pipes import run_pipes
from pnetc.planning.annealing.periods.kernels.tanks import follow_tank, outside


def score_plan(w: Memory, most_energy: float, most_faults: float) -> bool:
    """Fills in `score` and `penalties` for `plan`, and tells whether it got to the end.

    It gives up once the pipes alone have `most_faults`, or the energy looks sure to pass `most_energy` even if all goes
    well in the tanks that are still to be followed.
    """
    facts, score, prices = w.facts[0], w.score[0], w.prices[0]
    others = w.penalties[facts.tanks]
    if not run_pipes(w, most_faults / others.fault_weight):
        return False
    for p in range(facts.pipes):
        if w.pipes[p].commitments or w.pipes[p].committed_pumping:
            score.faults += commitment_faults(w, p)
    for node in range(facts.nodes):
        if w.nodes[node].rated:
            score.faults += _rate_faults(w, node)
    others.fault = score.faults
    score.faults, score.lift_faults = others.fault * others.fault_weight, 0.0
    score.energy = score.cost + prices.fault * score.faults + prices.period * score.makespan
    if not _add_tanks(w, most_energy):
        return False
    for c in range(facts.constraints):
        if score.energy > most_energy:
            return False
        penalty = w.penalties[facts.tanks + 1 + c]
        cost = judge_constraint(w, w.constraints[c], penalty)
        score.cost += cost
        score.energy += min(cost, penalty.shortfall * penalty.shortfall_price)  # a high price would wall the search in
        score.energy += prices.fault * penalty.fault * penalty.fault_weight
        if w.constraints[c].on_lifts:
            score.lift_faults += penalty.fault * penalty.fault_weight
        else:
            score.faults += penalty.fault * penalty.fault_weight
    return True


def _add_tanks(w: Memory, most_energy: float) -> bool:
    score, unknown = w.score[0], 0
    for k in range(w.facts[0].tanks):
        outcome = _known_outcome(w, k)
        if outcome.key == _key(w, k):
            _add_outcome(w, w.penalties[k], outcome)
        else:
            score.energy += w.penalties[k].least_cost
            w.unknown[unknown] = k
            unknown += 1
    for position in range(unknown):
        if score.energy > most_energy:
            return False
        k = w.unknown[position]
        outcome = _known_outcome(w, k)
        outcome.key = _key(w, k)
        follow_tank(w, k, outcome)
        score.energy -= w.penalties[k].least_cost
        _add_outcome(w, w.penalties[k], outcome)
    return True


def _add_outcome(w: Memory, penalty: Record, outcome: Record) -> None:
    """A tank's energy is its cost with the shortage repriced, and its faults."""
    score, prices, faults = w.score[0], w.prices[0], outcome.fault * penalty.fault_weight
    penalty.fault, penalty.shortfall = outcome.fault, outcome.shortfall
    penalty.upkeep, penalty.due = outcome.upkeep, outcome.due
    shortage = min(outcome.shortfall * penalty.shortfall_price, prices.urgency * outcome.loss)
    score.energy += outcome.cost - outcome.loss + shortage + faults * prices.fault
    score.cost += outcome.cost
    score.faults += faults


def _key(w: Memory, k: int) -> int:
    return int((w.transfer_lists[k].key + w.tanks[k].key) & HASH)


def _known_outcome(w: Memory, k: int) -> Record:
    """The place for a tank's outcome, which may hold another's."""
    return w.known[_key(w, k) >> 32 & (w.facts[0].known - 1)]


def _rate_faults(w: Memory, number: int) -> float:
    """The faults of the flows into and out of all of a node's tanks."""
    facts, node = w.facts[0], w.nodes[number]
    received, sent = w.series, w.series[facts.periods :]
    for period in range(2 * facts.periods):
        w.series[period] = 0.0
    for k in range(number * facts.products, (number + 1) * facts.products):
        at, net = w.transfer_lists[k].last, 0.0
        while at != NONE:
            transfer = w.transfers[at]
            net += transfer.volume
            at = transfer.previous
            if at == NONE or w.transfers[at].period != transfer.period:
                received[transfer.period] += max(0.0, net)
                sent[transfer.period] += max(0.0, -net)
                net = 0.0
    faults = 0.0
    for period in range(facts.periods):
        faults += outside(w, received[period], node.receive_low, node.receive_high)
        faults += outside(w, sent[period], node.send_low, node.send_high)
    return faults
