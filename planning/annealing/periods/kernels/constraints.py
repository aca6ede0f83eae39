"""Counts the measures of a simulated plan, and how far they are from the limits of a constraint."""

from pnetc.planning.annealing.kernels.memory import Memory, Record, Table
from pnetc.planning.annealing.periods.kernels.packs import DIRECTION, product_of
from pnetc.planning.annealing.periods.kernels.tanks import FIRST_FAULT, follow_tank, gather_transfers

# The measures of `network/measures.py`: those of a tank, and from FLOW on those of a pipe.
COUNTED = (
    "level", "lifted", "receiving", "sending", "received", "sent", "deliveries",
    "flow", "moving", "pumped", "hours", "transmix", "starts", "batches",
)  # fmt: skip
LEVEL, LIFTED, RECEIVING, SENDING, RECEIVED, SENT, DELIVERIES = range(7)
FLOW, MOVING, PUMPED, HOURS, TRANSMIX, STARTS, BATCHES = range(7, 14)


def judge_constraint(w: Memory, constraint: Record, penalty: Record) -> float:
    """Sets the `fault` of a hard one, or the `shortfall` of a priced one, and gives its cost.

    `amounts` holds what is spread over each period, and `events` what happens as it begins.
    """
    periods = w.facts[0].periods
    amounts, events = w.series, w.series[periods:]
    for period in range(2 * periods):
        w.series[period] = 0.0
    for at in range(constraint.term, constraint.term + constraint.terms):
        if w.terms[at].measure < FLOW:
            _count_tank(w, w.terms[at], amounts, events)
        else:
            _count_pipe(w, w.terms[at], amounts, events)
    breach = cost = 0.0
    for at in range(constraint.limit, constraint.limit + constraint.limits):
        limit, total = w.limits[at], 0.0
        for position in range(limit.share, limit.share + limit.shares):
            share = w.shares[position]
            total += share.part * amounts[share.period] + share.begins * events[share.period]
        excess = max(limit.least - total, total - limit.most)
        if excess > constraint.tolerance:
            breach, cost = breach + excess, cost + excess * limit.price
    breach = FIRST_FAULT + breach / constraint.unit if breach else 0.0
    penalty.fault, penalty.shortfall = 0.0 if constraint.priced else breach, breach if cost else 0.0
    return cost


def _count_tank(w: Memory, term: Record, amounts: Table, events: Table) -> None:
    tank, measure, tolerance = w.tanks[term.place], term.measure, w.facts[0].tolerance
    if measure <= LIFTED:
        follow_tank(w, term.place, w.outcome[0])
    else:
        gather_transfers(w, term.place)
    level, was_receiving = tank.stock, tank.open_delivery
    for period in range(w.facts[0].periods):
        state, given = w.states[period], w.tank_periods[tank.period + period]
        receiving = state.net > tolerance
        if measure == LEVEL:
            amounts[period] += term.weight * state.level
        elif measure == LIFTED:
            amounts[period] += term.weight * (given.drawn + level + state.net + given.gain - state.level)
        elif measure == RECEIVING:
            amounts[period] += term.weight * receiving
        elif measure == SENDING:
            amounts[period] += term.weight * (state.net < -tolerance)
        elif measure == RECEIVED:
            amounts[period] += term.weight * max(0.0, state.net)
        elif measure == SENT:
            amounts[period] += term.weight * max(0.0, -state.net)
        elif measure == DELIVERIES:
            events[period] += term.weight * (receiving and not was_receiving)
        level, was_receiving = state.level, receiving


def _count_pipe(w: Memory, term: Record, amounts: Table, events: Table) -> None:
    facts, pipe, measure = w.facts[0], w.pipes[term.place], term.measure
    moved, direction = -1, pipe.state
    for at in range(w.pipe_states[term.place].packs):
        entered = w.entered[term.place * facts.periods + at]
        period, product = entered.period, product_of(entered.pumping)
        if measure == FLOW:
            amounts[period] += term.weight * pipe.pack / facts.hours
        elif measure == MOVING:
            amounts[period] += term.weight
        elif measure == PUMPED:
            amounts[period] += term.weight * pipe.pack * (product == term.product)
        elif measure == HOURS:
            amounts[period] += term.weight * facts.hours
        elif measure == TRANSMIX:
            following = w.following[pipe.following + entered.ahead * facts.products + product]
            events[period] += term.weight * following.transmix
        elif measure == STARTS:
            events[period] += term.weight * (period > moved + 1 or entered.pumping & DIRECTION != direction)
        elif measure == BATCHES:
            events[period] += term.weight * (product == term.product and product != entered.ahead)
        moved, direction = period, entered.pumping & DIRECTION
