"""Counts the measures, and finds by how much a plan breaks the constraints on them.

A counter reads the history of one tank or pipe over the whole horizon, so it does not matter which part of that a
trial has simulated. It writes a *curve* of straight parts: the measure at each instant, or its total from time 0.
"""

from pnetc.planning.annealing.kernels.memory import Memory, Record
from pnetc.planning.annealing.runs.kernels.layout import HUGE, MOST_POINTS, NONE
from pnetc.planning.annealing.runs.kernels.tanks import SAME_TIME, follow_tank, mean_above_zero

LEVEL, LIFTED, RATE, IS_ON, VOLUME, HOURS, BEGINNINGS, BATCHES, TRANSMIX = range(9)
COUNTERS = {
    "level": LEVEL, "flow": RATE, "moving": IS_ON, "receiving": IS_ON, "sending": IS_ON,
    "pumped": VOLUME, "received": VOLUME, "sent": VOLUME, "lifted": LIFTED, "hours": HOURS,
    "transmix": TRANSMIX, "starts": BEGINNINGS, "batches": BATCHES, "deliveries": BEGINNINGS,
}  # fmt: skip


def check_constraint(w: Memory, constraint: Record, grace: float) -> None:
    """Writes the outcome of each of its allowances."""
    at = 0
    for t in range(constraint.first_term, constraint.last_term):
        term = w.terms[t]
        term.part = at
        at = _count_stock(w, term, at, grace) if term.counter <= LIFTED else _count_flow(w, term, at)
        at = _add_part(w, at, HUGE, 0.0, 0.0)
    for a in range(constraint.first, constraint.last):
        allowance, outcome = w.allowances[a], w.outcomes[w.facts[0].tanks + a]
        outcome.cost = outcome.fault = outcome.lack = outcome.excess = 0.0
        if constraint.instant:
            _check_instants(w, constraint, allowance, outcome)
            continue
        total = 0.0
        for i in range(allowance.first, allowance.last):
            total -= _total_by(w, constraint, w.windows[i].start)
            total += _total_by(w, constraint, w.windows[i].end)
        if max(allowance.least - total, total - allowance.most) > constraint.forgiven:
            outcome.lack, outcome.excess = max(0.0, allowance.least - total), max(0.0, total - allowance.most)
            outcome.fault = (outcome.lack + outcome.excess) * constraint.fault
            outcome.cost = (outcome.lack + outcome.excess) * constraint.price


def _add_part(w: Memory, at: int, start: float, value: float, slope: float) -> int:
    w.curves[at].start, w.curves[at].value, w.curves[at].slope = start, value, slope
    return at + 1


def _count_stock(w: Memory, term: Record, at: int, grace: float) -> int:
    time, value = 0.0, w.tanks[term.tank].stock if term.counter == LEVEL else 0.0
    for i in range(follow_tank(w, term.tank, grace)):
        piece = w.pieces[i]
        later = piece.level if term.counter == LEVEL else value + piece.lifted
        at = _add_part(w, at, time, value, (later - value) / max(piece.end - time, SAME_TIME))
        time, value = piece.end, later
    return at


def _count_flow(w: Memory, term: Record, at: int) -> int:
    facts, counter, point = w.facts[0], term.counter, term.history * MOST_POINTS
    last, product, was_on = point + w.histories[term.history].merged, term.first_product, term.was_on
    time = flow = value = slope = 0.0
    at_once = facts.no_time if counter == BEGINNINGS else SAME_TIME  # a pause that the replay overlooks ends nothing
    while time < facts.horizon:
        ahead = product
        while point < last and w.points[point].time <= time + at_once:
            if term.tank == NONE:
                flow, product = w.points[point].amount, w.points[point].product
            else:
                flow += -w.points[point].amount if term.sends else w.points[point].amount
            point += 1
        on = flow > facts.least_rate / 1000
        if counter == RATE:
            value = flow
        elif counter == IS_ON:
            value = on
        elif counter == VOLUME:
            slope = flow * (on and product == term.product)
        elif counter == HOURS:
            slope = on
        elif counter == BEGINNINGS:
            value += on and not was_on
        elif product != ahead:
            mixed = w.interfaces[w.sections[term.section].interfaces + ahead * facts.products + product].volume
            value += mixed if counter == TRANSMIX else product == term.product
        at = _add_part(w, at, time, value, slope)
        end = w.points[point].time if point < last else facts.horizon
        time, value, was_on = end, value + slope * (end - time), on
    return at


def _total_by(w: Memory, constraint: Record, time: float) -> float:
    """Times must be asked for in order. As in the replay, a count just before a time is taken to be at it."""
    total = 0.0
    for t in range(constraint.first_term, constraint.last_term):
        term = w.terms[t]
        before = time - w.facts[0].no_time * (term.counter >= BEGINNINGS)
        while w.curves[term.part + 1].start < before:
            term.part += 1
        part = w.curves[term.part]
        total += term.weight * (part.value + part.slope * (time - part.start)) * (part.start < before)
    return total


def _check_instants(w: Memory, constraint: Record, allowance: Record, outcome: Record) -> None:
    """Fault and cost grow with how far and for how long the sum is off. The outcome notes where it is furthest."""
    window, least, most = w.windows[allowance.first], allowance.least, allowance.most
    time = window.start
    while time < window.end:
        first, slope, end = 0.0, 0.0, window.end
        for t in range(constraint.first_term, constraint.last_term):
            term = w.terms[t]
            while w.curves[term.part + 1].start <= time:
                term.part += 1
            part, end = w.curves[term.part], min(end, w.curves[term.part + 1].start)
            first += term.weight * (part.value + part.slope * (time - part.start))
            slope += term.weight * part.slope
        last = first + slope * (end - time)
        lack, excess = least - min(first, last), max(first, last) - most
        if max(lack, excess) > constraint.forgiven and end - time > w.facts[0].no_time:
            off = mean_above_zero(first - most, last - most) + mean_above_zero(least - first, least - last)
            outcome.fault += off * (end - time) * constraint.fault
            outcome.cost += off * (end - time) * constraint.price
            if lack > outcome.lack:
                outcome.lack, outcome.lack_time = lack, (time + end) / 2
            if excess > outcome.excess:
                outcome.excess, outcome.excess_time = excess, (time + end) / 2
        time = end
