"""Sets the valves as the dispatcher chose, and counts what a new run costs."""

from pnetc.planning.annealing.kernels.memory import Memory, Record
from pnetc.planning.annealing.runs.kernels.caps import tank_of
from pnetc.planning.annealing.runs.kernels.layout import BRIEF, CLOSE, HUGE, LEAST_FAULT, MOST_POINTS, NONE
from pnetc.planning.annealing.runs.kernels.least_times import start_or_stop


def change_valves(w: Memory, interval: int, time: float) -> None:
    facts, clock, tally = w.facts[0], w.clock[0], w.tallies[interval]
    turned = retuned = False
    for j in range(facts.branches):
        branch, now = w.branches[j], w.branch_states[j]
        if (branch.flow > 0) != (now.flow > 0) or tank_of(w, branch) != now.tank:
            turned = True
            break
        retuned = retuned or abs(branch.flow - now.flow) > CLOSE * 100
    # While the same valves are open, the old rates stand unless the plan calls for others.
    goes_on = clock.running and not turned and not (retuned and (clock.fresh or clock.off_rate > 0))
    for s in range(facts.sections * facts.varied):  # the range of rates may have changed under them
        flow, section = w.section_states[s].flow, w.sections[s]
        goes_on = goes_on and clock.off_rate == 0 and (flow <= 0 or _off(flow, section.floor, section.top) == 0)
    parted = clock.parted and not clock.idle
    clock.stale = clock.fresh = clock.parted = False
    if goes_on and not parted:
        return
    if not clock.idle:
        close_run(w, tally, time)
    elif clock.running:
        clock.grace = time if facts.graced and clock.grace == facts.horizon else clock.grace
        clock.owed_fault += 4 * facts.grain * (time - clock.run_start < facts.brief / 500)
    clock.run_start, clock.running, clock.idle, clock.off_rate = time, True, True, 0.0
    clock.owed_runs, clock.least_flow = clock.owed_runs + 1, HUGE
    for s in range(facts.sections):
        section, state = w.sections[s], w.section_states[s]
        if section.meter != NONE and state.flow != section.flow:
            note_point(w, section.meter, interval, time, section.flow).product = state.product
        state.flow = flow = section.flow
        off_before = clock.off_rate
        if not section.sender and state.moving != (flow > 0):
            clock.owed += section.stop if state.moving else section.start
            if facts.timed:
                start_or_stop(w, s, tally, time)
            state.moving = flow > 0
        if flow > 0:
            clock.idle = False
            clock.off_rate += _off(flow, section.floor, section.top)
        sign = -1.0 if section.sender else 1.0
        for j in range(section.first, section.last):
            branch, now = w.branches[j], w.branch_states[j]
            tank = tank_of(w, branch)
            change = branch.flow
            if tank == now.tank:
                change -= now.flow
            elif now.tank != NONE:
                note_point(w, now.tank, interval, time, -sign * now.flow)
            if tank != NONE:
                valve = w.valves[s * facts.products + w.lots[state.lot].product]
                clock.off_rate += _off(branch.flow, valve.slowest, valve.fastest)
                if change != 0:
                    note_point(w, tank, interval, time, sign * change)
            now.flow, now.tank = branch.flow, tank
            clock.least_flow = min(clock.least_flow, branch.flow if branch.flow > 0 else HUGE)
        clock.at_fault = s if clock.off_rate > off_before else clock.at_fault
    if not clock.idle:
        tally.cost += clock.owed
        tally.broken += clock.owed_fault
        tally.runs += clock.owed_runs
        clock.owed, clock.owed_fault, clock.owed_runs = 0.0, 0.0, 0


def _off(flow: float, low: float, high: float) -> float:
    miss = max(low - flow, flow - high)
    return miss if miss > 100 * CLOSE else 0.0


def note_point(w: Memory, k: int, interval: int, time: float, amount: float) -> Record:
    history = w.histories[k]
    point = w.new_points[k * MOST_POINTS + history.new]
    history.new = min(history.new + 1, MOST_POINTS - 1)
    point.interval, point.time, point.amount = interval, time, amount
    return point


def close_run(w: Memory, tally: Record, time: float) -> None:
    """Ends a run that pumps. If a tank would take or send more than a run may, it counts as several equal ones."""
    facts, clock, chain = w.facts[0], w.clock[0], w.chain[0]
    hours, parts = time - clock.run_start, 1
    tally.nuisance += BRIEF * facts.nuisance_price * max(0.0, 1 - hours / facts.brief)
    # The replay would not see so small a flow.
    if clock.least_flow * hours < facts.grain / 5:
        tally.off_rate += LEAST_FAULT * facts.usual_batch
    tally.off_rate += LEAST_FAULT * facts.usual_batch * (clock.off_rate > 0)
    for checking in range(2 * facts.sized):
        for j in range(facts.branches):
            k = w.branch_states[j].tank
            if k == NONE:
                continue
            volume, tank = 0.0, w.tanks[k]
            sends = w.sections[w.branches[j].section].sender
            for i in range(facts.branches):
                if w.branch_states[i].tank == k:
                    volume += w.branch_states[i].flow * hours
            smallest = tank.least_sent if sends else tank.least_received
            done = (tank.open_sent if sends else tank.open_received) * (clock.run_start == 0)
            volume += done * (done < smallest)
            if not checking:
                largest = tank.most_sent if sends else tank.most_received
                parts = max(parts, 1 + int(min((volume - facts.dust) / largest, MOST_POINTS)))
            elif volume / parts < smallest - facts.dust and (done < smallest or parts > 1):
                tally.broken += min(smallest * parts - volume, volume + smallest / 16)
    tally.runs += parts - 1
    if facts.graced and clock.grace == facts.horizon:
        clock.grace = clock.run_start + hours / parts
    if chain.logging and chain.segments:
        w.segments[chain.segments - 1].parts = parts
    clock.run_start = time
