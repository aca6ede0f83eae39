"""Kernels that lift from one tank and price it, given its transfers.

The demands are served in order of price, each first as late as it can be, which leaves the most for the others. Then
each is brought forward as far as the stock allows, which saves holding cost and makes room. That is the best that can
be done, unless demands compete with each other or with safety stock, which `polish` sees to.
"""

from pnetc.planning.annealing.kernels.records import Record, Records
from pnetc.planning.annealing.periods.jit import inlined, kernel
from pnetc.planning.annealing.periods.layout import NOTHING, Reals, Stores

FIRST_FAULT = 0.25  # added to any breach, so that a slight one is not almost free
LASTING = 2.0  # the weight of a breach's mean over the horizon, beside its peak


@inlined
def gather(transfers: Records, number: int, states: Records) -> None:
    """Set `net` to what the pipes bring to a tank in each period, from the number of its last transfer."""
    for period in range(len(states)):
        states[period].net = 0.0
    while number != NOTHING:
        transfer = transfers[number]
        states[transfer.period].net += transfer.volume
        number = transfer.previous


@inlined
def outside(volume: float, low: float, high: float, unit: float, tolerance: float) -> float:
    """The faults of a flow that must be zero or within a range."""
    if volume > high + tolerance:
        return FIRST_FAULT + (volume - high) / unit
    return 1.0 if tolerance < volume < low - tolerance else 0.0


@kernel
def price_tank(stores: Stores, index: int, states: Records, lifted: Reals, memo: Record) -> None:
    """Fill in `memo` for a tank whose `net` is set, and leave its closing levels in `states`."""
    tank = stores.tanks[index]
    handling, faults = _transfer(stores, tank, states)
    memo.loss = memo.shortfall = 0.0
    memo.due = 0
    for number in range(tank.demand, tank.demand + tank.demands):
        demand = stores.demands[number]
        lifted[number] = _lift_late(stores.demand_periods, tank, demand, states)
        missing = demand.volume - lifted[number]
        memo.loss += demand.price * _expected_shortfall(demand, missing)
        if missing > stores.tolerance:
            breach = FIRST_FAULT + (missing + LASTING * _backlog(demand, missing, states)) / stores.unit
            faults += breach if demand.required else 0.0
            memo.shortfall += breach if demand.price else 0.0
            if not memo.due and (demand.required or demand.price):
                memo.due = demand.end
    for number in range(tank.demand, tank.demand + tank.demands):
        _bring_forward(stores.demand_periods, tank, stores.demands[number], lifted[number], states)
    holding, unsafe, level_faults = _hold(stores, tank, states, memo)
    memo.upkeep = handling + holding
    memo.cost, memo.fault = memo.upkeep + unsafe + memo.loss, faults + level_faults


@inlined
def _expected_shortfall(demand: Record, missing: float) -> float:
    spread: float = demand.volume - demand.least
    return missing * missing / (2 * spread) if 0 < missing < spread else max(0.0, missing - spread / 2)


@inlined
def _transfer(stores: Stores, tank: Record, states: Records) -> tuple[float, float]:
    """Price the transfers. Sets each period's level before any lift, and the floor that it must keep."""
    cost = faults = 0.0
    level = tank.stock
    for period in range(len(states)):
        state, given = states[period], stores.tank_periods[tank.row, period]
        level += state.net + given.gain
        state.level, state.floor = level, given.low
        if state.net > stores.tolerance:
            cost += state.net * tank.receiving
            faults += outside(state.net, tank.receive_low, tank.receive_high, stores.unit, stores.tolerance)
        elif state.net < -stores.tolerance:
            cost -= state.net * tank.sending
            faults += outside(-state.net, tank.send_low, tank.send_high, stores.unit, stores.tolerance)
    if tank.settling > 0:
        for period in range(len(states)):
            age = 0
            while states[period].net > 0 and age < tank.settling and period + age < len(states):
                states[period + age].floor += states[period].net * min(1.0, tank.settling - age)
                age += 1
    last = states[len(states) - 1]
    last.floor = max(last.floor, tank.final_min)
    return cost, faults


@inlined
def _lift_late(limits: Records, tank: Record, demand: Record, states: Records) -> float:
    """Lift as much as the floors allow, as late as possible, and return how much."""
    opening = limits[demand.offset + demand.first]
    total: float = min(demand.volume, opening.limit + opening.later)
    kept = tank.reserve if demand.price == 0 and not demand.required else 0.0
    for period in range(demand.first, len(states)):
        later = limits[demand.offset + period].later if period < demand.end else 0.0
        total = min(total, max(0.0, states[period].level - max(states[period].floor, kept)) + later)
    if total > 0:
        for period in range(demand.first, demand.end):
            states[period].level -= max(0.0, total - limits[demand.offset + period].later)
        for period in range(demand.end, len(states)):
            states[period].level -= total
    return total


@inlined
def _backlog(demand: Record, missing: float, states: Records) -> float:
    """What stays unserved after the window, as a mean over the horizon. It makes a late pack better than none."""
    backlog = 0.0
    for period in range(demand.end, len(states)):
        backlog += max(0.0, missing - max(0.0, states[period].level - states[period].floor))
    return backlog / len(states)


@inlined
def _bring_forward(limits: Records, tank: Record, demand: Record, total: float, states: Records) -> None:
    if total <= 0:
        return
    cap = total  # on what has been lifted by the end of a period
    for period in range(demand.end - 1, demand.first - 1, -1):
        state = states[period]
        late = max(0.0, total - limits[demand.offset + period].later)
        state.cap = cap = min(cap, late + max(0.0, state.level - max(state.floor, tank.reserve)))
        state.level += late
    so_far = 0.0
    for period in range(demand.first, demand.end):
        so_far = min(so_far + limits[demand.offset + period].limit, states[period].cap)
        states[period].level -= so_far


@inlined
def _hold(stores: Stores, tank: Record, states: Records, memo: Record) -> tuple[float, float, float]:
    """The cost of holding, that of being below the safety stock, and the faults of the levels."""
    held = unsafe = lowest = highest = breached = 0.0
    for period in range(len(states)):
        level = states[period].level
        held += level
        unsafe += max(0.0, tank.safety - level)
        under, over = states[period].floor - level, level - stores.tank_periods[tank.row, period].high
        if under > stores.tolerance or over > stores.tolerance:
            if under > stores.tolerance >= lowest:
                memo.due = period + 1
            lowest, highest = max(lowest, under), max(highest, over)
            breached += max(under, over)
    faults = FIRST_FAULT + (lowest + highest + LASTING * breached / len(states)) / stores.unit if breached else 0.0
    return held * tank.holding, unsafe * tank.below_safety, faults
