"""Lifts from one tank and prices it, given its transfers.

The demands are served in order of price, each first as late as it can be, which leaves the most for the others. Then
each is brought forward as far as the stock allows, which saves holding cost and makes room. That is the best that can
be done, unless demands compete with each other, with safety stock or with a constraint, which `polish` sees to.
"""

from pnetc.planning.annealing.kernels.memory import Memory, Record
from pnetc.planning.annealing.periods.kernels.layout import NONE

FIRST_FAULT = 0.25  # added to any breach, so that a slight one is not almost free
LASTING = 2.0  # the weight of a breach's mean over the horizon, beside its peak


def gather_transfers(w: Memory, k: int) -> None:
    """Sets `net` in `states` to what the pipes bring to a tank in each period."""
    for period in range(w.facts[0].periods):
        w.states[period].net = 0.0
    at = w.transfer_lists[k].last
    while at != NONE:
        transfer = w.transfers[at]
        w.states[transfer.period].net += transfer.volume
        at = transfer.previous


def outside(w: Memory, volume: float, low: float, high: float) -> float:
    """The faults of a flow that must be zero or within a range."""
    facts = w.facts[0]
    if volume > high + facts.tolerance:
        return float(FIRST_FAULT + (volume - high) / facts.unit)
    return 1.0 if facts.tolerance < volume < low - facts.tolerance else 0.0


def follow_tank(w: Memory, k: int, outcome: Record) -> None:
    """Fills in the outcome, and leaves the tank's transfers and closing levels in `states`."""
    facts, tank = w.facts[0], w.tanks[k]
    gather_transfers(w, k)
    _transfer(w, tank, outcome)
    outcome.loss = outcome.shortfall = outcome.due = 0
    for number in range(tank.demand, tank.demand + tank.demands):
        demand = w.demands[number]
        w.lifted[number] = _lift_late(w, tank, demand)
        missing = demand.volume - w.lifted[number]
        outcome.loss += demand.price * _expected_shortfall(demand, missing)
        if missing > facts.tolerance:
            breach = FIRST_FAULT + (missing + LASTING * _backlog(w, demand, missing)) / facts.unit
            outcome.fault += breach if demand.required else 0.0
            outcome.shortfall += breach if demand.price else 0.0
            if not outcome.due and (demand.required or demand.price):
                outcome.due = demand.end
    for number in range(tank.demand, tank.demand + tank.demands):
        if w.lifted[number] > 0:
            _bring_forward(w, tank, w.demands[number], w.lifted[number])
    _hold(w, tank, outcome)


def _expected_shortfall(demand: Record, missing: float) -> float:
    spread: float = demand.volume - demand.least
    return missing * missing / (2 * spread) if 0 < missing < spread else max(0.0, missing - spread / 2)


def _transfer(w: Memory, tank: Record, outcome: Record) -> None:
    """Prices the transfers. Sets each period's level before any lift, and the floor that it must keep."""
    states, periods, tolerance = w.states, w.facts[0].periods, w.facts[0].tolerance
    cost = faults = 0.0
    level = tank.stock
    for period in range(periods):
        state, given = states[period], w.tank_periods[tank.period + period]
        level += state.net + given.gain
        state.level, state.floor = level, given.low
        if state.net > tolerance:
            cost += state.net * tank.receiving
            faults += outside(w, state.net, tank.receive_low, tank.receive_high)
        elif state.net < -tolerance:
            cost -= state.net * tank.sending
            faults += outside(w, -state.net, tank.send_low, tank.send_high)
    if tank.settling > 0:
        for period in range(periods):
            age = 0
            while states[period].net > 0 and age < tank.settling and period + age < periods:
                states[period + age].floor += states[period].net * min(1.0, tank.settling - age)
                age += 1
    states[periods - 1].floor = max(states[periods - 1].floor, tank.final_min)
    for period in range(periods * tank.constrained):
        states[period].floor = max(states[period].floor, w.tank_periods[tank.period + period].least)
    outcome.upkeep, outcome.fault = cost, faults


def _lift_late(w: Memory, tank: Record, demand: Record) -> float:
    """Lifts as much as the floors allow, as late as possible, and gives how much."""
    states, limits, periods = w.states, w.demand_periods, w.facts[0].periods
    opening = limits[demand.offset + demand.first]
    total: float = min(demand.volume, opening.limit + opening.later)
    kept = tank.reserve if demand.price == 0 and not demand.required else 0.0
    for period in range(demand.first, periods):
        later = limits[demand.offset + period].later if period < demand.end else 0.0
        total = min(total, max(0.0, states[period].level - max(states[period].floor, kept)) + later)
    if total > 0:
        for period in range(demand.first, demand.end):
            states[period].level -= max(0.0, total - limits[demand.offset + period].later)
        for period in range(demand.end, periods):
            states[period].level -= total
    return total


def _backlog(w: Memory, demand: Record, missing: float) -> float:
    """What stays unserved after the window, as a mean over the horizon. It makes a late pack better than none."""
    backlog = 0.0
    for period in range(demand.end, w.facts[0].periods):
        backlog += max(0.0, missing - max(0.0, w.states[period].level - w.states[period].floor))
    return float(backlog / w.facts[0].periods)


def _bring_forward(w: Memory, tank: Record, demand: Record, total: float) -> None:
    cap = total  # on what has been lifted by the end of a period
    for period in range(demand.end - 1, demand.first - 1, -1):
        state = w.states[period]
        late = max(0.0, total - w.demand_periods[demand.offset + period].later)
        state.cap = cap = min(cap, late + max(0.0, state.level - max(state.floor, tank.reserve)))
        state.level += late
    so_far = 0.0
    for period in range(demand.first, demand.end):
        so_far = min(so_far + w.demand_periods[demand.offset + period].limit, w.states[period].cap)
        w.states[period].level -= so_far


def _hold(w: Memory, tank: Record, outcome: Record) -> None:
    """Adds the cost of holding, that of being below the safety stock, and the faults of the levels."""
    facts = w.facts[0]
    held = unsafe = lowest = highest = breached = 0.0
    for period in range(facts.periods):
        level = w.states[period].level
        held += level
        unsafe += max(0.0, tank.safety - level)
        under, over = w.states[period].floor - level, level - w.tank_periods[tank.period + period].high
        if under > facts.tolerance or over > facts.tolerance:
            if under > facts.tolerance >= lowest:
                outcome.due = period + 1
            lowest, highest = max(lowest, under), max(highest, over)
            breached += max(under, over)
    if breached:
        outcome.fault += FIRST_FAULT + (lowest + highest + LASTING * breached / facts.periods) / facts.unit
    outcome.upkeep += held * tank.holding
    outcome.cost = outcome.upkeep + unsafe * tank.below_safety + outcome.loss
