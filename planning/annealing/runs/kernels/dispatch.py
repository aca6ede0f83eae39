"""Chooses the flows that hold until the next event.

Ranges of flow go up from the tanks to the senders, and a split comes down. Each branch and section has two ranges:
`low..high` suits the plan, and `least..most` is all that some setting of the valves allows. A branch never misses its
volume. If no flow is in range, the line waits for what is closed, or else runs off its rate, which is a fault.
A constraint's cap on a flow narrows the range; one on open valves shuts some, as a closure would.
So does a `min_stop` that is not over. For a `min_run` the flow slows, a terminal shares it, and a pause is put off.
"""

from pnetc.planning.annealing.kernels.memory import Memory, Record
from pnetc.planning.annealing.runs.kernels.layout import BITS, END, HUGE, LAST, NONE
from pnetc.planning.annealing.runs.kernels.least_times import first_release, hours_to_go, lasting_flow, may_not_start

PASS, STRIP, FULL, ONLY = range(4)  # a branch stays shut, shares the flow, takes all, or is the first that can take any
CLOSE = 1e-9


def dispatch(w: Memory, interval: int, time: float) -> None:
    """Leaves a `flow` in each section and branch."""
    if _choose_flows(w, interval, time, w.facts[0].capped) and not _any_flow(w) and first_release(w, time) == HUGE:
        _choose_flows(w, interval, time, False)  # a breach tells the search more than a line that stands for ever


def _choose_flows(w: Memory, interval: int, time: float, keeps_caps: bool) -> bool:
    """Tells whether a branch gave way to others under a cap that is never lifted."""
    facts, gave_way, again = w.facts[0], False, True
    if facts.takes_turns or facts.capped:
        for j in range(facts.branches):
            w.branches[j].blocked = False
        for s in range(facts.sections):
            w.sections[s].alone = False
    while again:
        if facts.takes_turns:
            _take_turns(w)
        _gather_ranges(w, interval, time)
        _split_flows(w, interval)
        again = False
        for c in range(facts.constraints * keeps_caps):
            cap = _cap_of(w, interval, facts.sections + c)
            if cap.most < HUGE and not again and _shut_a_valve(w, w.constraints[c], cap.most):
                again, gave_way = True, gave_way or (cap.most > 0 and not cap.lifted)
        again = again or (facts.takes_turns and _settle_a_conflict(w))
    return gave_way


def _cap_of(w: Memory, interval: int, column: int) -> Record:
    waived = w.waivers[interval] >> column % BITS & 1
    return w.caps[(2 * interval + waived) * (w.facts[0].sections + w.facts[0].constraints) + column]


def condition_of(w: Memory, interval: int, s: int, product: int) -> Record:
    return w.conditions[w.interval_pipes[interval * w.facts[0].sections + s].conditions + product]


def _next_to_enter(w: Memory, section: Record) -> int:
    """The product that a pipe gets if it moves."""
    product = 0
    for at in range(section.inlet, section.inlet + section.inlets):
        branch = w.branches[w.inlets[at]]
        if branch.part > 0:
            product = w.lots[w.section_states[branch.section].lot].product
    return product


def _any_flow(w: Memory) -> bool:
    total = 0.0
    for s in range(w.facts[0].sections):
        total += w.sections[s].flow
    return total > 0


def _shut_a_valve(w: Memory, constraint: Record, most: float) -> bool:
    """Tells whether too many are open. One that is yet to open gives way first, then the one that can best wait."""
    total, chosen, least_need = 0.0, NONE, HUGE
    for t in range(constraint.first_term, constraint.last_term):
        term, is_open = w.terms[t], False
        for j in range(w.facts[0].branches):
            branch, now = w.branches[j], w.branch_states[j]
            own = branch.target == term.section
            if term.tank != NONE:
                own = tank_of(w, branch) == term.tank and w.sections[branch.section].sender == term.sends
            if own and branch.flow > 0:
                is_open, need = True, now.left / w.section_states[branch.section].rest + (now.flow > 0)
                need += 2.0 * (branch.target != NONE and w.sections[branch.target].to_go > 0)
                if term.weight > 0 and need <= least_need:
                    chosen, least_need = j, need
        total += term.weight * is_open
    if total <= most + CLOSE or chosen == NONE:
        return False
    w.branches[chosen].blocked = True
    return True


def tank_of(w: Memory, branch: Record) -> int:
    s = branch.section
    if branch.flow <= 0 or (branch.target != NONE and not w.sections[s].sender):
        return NONE
    return int(w.valves[s * w.facts[0].products + w.lots[w.section_states[s].lot].product].tank)


def _gather_ranges(w: Memory, interval: int, time: float) -> None:
    facts = w.facts[0]
    for s in range(facts.sections - 1, -1, -1):
        section, state = w.sections[s], w.section_states[s]
        lot = w.lots[state.lot]
        valve = w.valves[s * facts.products + lot.product]
        section.most, section.flow, section.waits = 0.0, 0.0, True
        slowest, fastest = section.slowest, section.fastest
        shut = w.interval_pipes[interval * facts.sections + s].closed or state.lot == END
        waits = valve_shut = goes_on = False
        if facts.timed:
            section.to_go = hours_to_go(w, s, time)
            shut = shut or may_not_start(w, s, interval, time)
        if facts.varied:
            valve_shut = condition_of(w, interval, s, lot.product).shut
            if not section.sender:
                condition = condition_of(w, interval, s, _next_to_enter(w, section))
                section.floor = slowest = condition.slowest
                section.top = fastest = condition.fastest
                shut, waits = shut or fastest < slowest, condition.limited
        if section.sender:
            slowest, fastest = valve.slowest, valve.fastest
            pauses = w.paces[interval] < 0 or (lot.hours > 0 and time < lot.due - lot.hours - CLOSE)
            shut = shut or valve_shut or (pauses and section.to_go <= 0)
        if facts.capped:
            cap = _cap_of(w, interval, s)
            fastest, waits = min(fastest, cap.most), waits or cap.lifted
            shut = shut or (fastest < slowest and not section.sender)
        if shut:
            continue
        low = high = least = most = total = 0.0
        for j in range(section.first, section.last):
            branch, now = w.branches[j], w.branch_states[j]
            branch.most = 0.0
            if now.left <= 0:
                continue
            if branch.blocked or (valve_shut and branch.target == NONE):
                waits = True
                continue
            if branch.target == NONE:
                own_low = own_least = valve.slowest
                own_high = own_most = valve.fastest
            else:
                pipe, part = w.sections[branch.target], branch.part
                own_low, own_high = pipe.low * part, pipe.high * part
                own_least, own_most = pipe.least * part, pipe.most * part
                waits = waits or pipe.waits or part == 0
                if facts.timed:
                    own_high = max(own_least, min(own_high, lasting_flow(w, j, time)))
                    own_low = min(own_low, own_high)
            if own_most <= 0:
                continue
            total += now.left
            rest_goes_on, must_flow = (
                goes_on,
                facts.timed and branch.target != NONE and w.sections[branch.target].to_go > 0,
            )
            goes_on = goes_on or must_flow
            branch.low, branch.high, branch.least, branch.most = own_low, own_high, own_least, own_most
            if most <= 0:
                branch.mode = ONLY
                low, high, least, most = own_low, own_high, own_least, own_most
                continue
            branch.rest_low, branch.rest_high, branch.rest_least, branch.rest_most = low, high, least, most
            branch.need = need = now.left / total
            adds_up = facts.split and least + own_least <= fastest
            early = state.rest > now.opens + facts.eagerness * fastest / 2
            if not must_flow and (early or (rest_goes_on and not adds_up)):
                branch.mode = PASS
            elif (now.share >= 1 and not rest_goes_on) or not facts.split:
                branch.mode = FULL
                low, high = own_low, own_high
            else:
                branch.mode = STRIP
                # Within these, the branch can get its volume before the lot has passed.
                timely_low, timely_high = low / (1 - need), own_high / need
                low, high = low + own_low, high + own_high
                low, high = max(low, min(timely_low, high)), min(high, max(timely_high, low))
                low = min(low, high)
            least, most = min(least, own_least), most + own_most if adds_up else max(most, own_most)
        section.waits = waits
        if most <= 0:
            continue
        least, most = max(least, slowest), min(most, fastest)
        if least > most + CLOSE:
            if waits:
                continue
            least = most = slowest if most < slowest else fastest
        section.least, section.most = least, most
        section.low, section.high = min(max(low, least), most), max(min(high, most), least)


def _split_flows(w: Memory, interval: int) -> None:
    facts, pace = w.facts[0], w.paces[interval]
    for s in range(facts.sections):
        section = w.sections[s]
        if section.sender and section.most > 0:
            state = w.section_states[s]
            wanted = pace * state.rest / max(state.hours, CLOSE)
            section.flow = min(max(wanted, section.low), section.high)
        flow = section.flow
        for j in range(section.last - 1, section.first - 1, -1):
            branch = w.branches[j]
            taken = 0.0
            if flow > 0 and branch.most > 0:
                taken = flow if branch.mode == ONLY else _share(branch, flow, w.branch_states[j].share, facts.split)
                flow -= taken
                if branch.target != NONE:
                    w.sections[branch.target].flow += taken
            branch.flow = taken


def _share(branch: Record, flow: float, share: float, split: bool) -> float:
    """What a branch takes of a flow: as the plan says if the ranges allow it, and else in the nearest way."""
    passing = max(0.0, branch.rest_least - flow, flow - branch.rest_most)
    if branch.mode == PASS and passing <= CLOSE:
        return 0.0
    whole = max(0.0, branch.least - flow, flow - branch.most)
    if branch.mode == FULL and whole <= CLOSE:
        return flow
    least, most = max(branch.least, flow - branch.rest_most), min(branch.most, flow - branch.rest_least)
    stripping = max(0.0, least - most) if split else HUGE
    if stripping <= CLOSE:
        wanted = flow * max(share, branch.need)
        wanted = min(max(wanted, flow - branch.rest_high), flow - branch.rest_low)
        return min(max(min(max(wanted, branch.low), branch.high), least), most)
    if min(passing, whole) <= stripping:
        return 0.0 if passing <= whole else flow
    if flow < branch.least + branch.rest_least:
        return float(flow * branch.least / (branch.least + branch.rest_least))
    return float(flow * branch.most / (branch.most + branch.rest_most))


def next_rank(w: Memory, j: int, after: int) -> int:
    """The rank of the first lot behind a rank that has a volume for a branch."""
    for rank in range(after + 1, w.chain[0].count):
        if w.takes[w.order[rank] * w.facts[0].branches + j].pushed > 0:
            return rank
    return LAST


def _take_turns(w: Memory) -> None:
    """Of the branches into one pipe, the one with the earliest lot may flow. The next may join it."""
    for s in range(w.facts[0].sections):
        section = w.sections[s]
        if section.inlets < 2:
            continue
        first = second = NONE
        first_rank = second_rank = LAST
        for at in range(section.inlet, section.inlet + section.inlets):
            j = w.inlets[at]
            branch = w.branches[j]
            branch.part = 0.0
            rank = w.ranks[w.section_states[branch.section].lot]
            if w.branch_states[j].left <= 0:
                rank = next_rank(w, j, rank)
            if rank < first_rank:
                first, first_rank, second, second_rank = j, rank, first, first_rank
            elif rank < second_rank:
                second, second_rank = j, rank
        if first == NONE:
            continue
        leader = w.branches[first]
        leader.part = 1.0
        # What joins a line waits until all that is ahead of it has come this far.
        if section.before != NONE and leader.section != section.before:
            leader.part = 1.0 * (w.ranks[w.section_states[section.before].lot] > first_rank)
        if second == NONE or section.alone or leader.part == 0:
            continue
        follower, lot = w.branches[second], w.lots[w.order[second_rank]]
        fed = w.sections[leader.section].sender or w.sections[follower.section].sender
        ready = w.branch_states[first].left > 0 and w.branch_states[second].left > 0
        alike = lot.product == w.lots[w.order[first_rank]].product and (section.boost or not fed)
        behind = next_rank(w, first, first_rank) if section.line == NONE else first_rank + 2
        if lot.joins > 0 and ready and alike and behind > second_rank:
            leader.part, follower.part = 1 - lot.joins, lot.joins


def _settle_a_conflict(w: Memory) -> bool:
    """If two flows may not go on at once, the later lot gives way. Tells whether any had to."""
    facts = w.facts[0]
    for i in range(facts.branches):
        one = w.branches[i]
        if one.flow <= 0:
            continue
        section, lot = w.sections[one.section], w.section_states[one.section].lot
        if one.target != NONE and one.part < 1 and w.sections[one.target].flow <= one.flow:
            w.sections[one.target].alone = True
            return True
        product, total = w.lots[lot].product, one.flow
        for j in range(section.last, facts.branches):
            two = w.branches[j]
            if two.flow <= 0:
                continue
            other, other_lot = w.sections[two.section], w.section_states[two.section].lot
            alike = w.lots[other_lot].product == product
            if other.node != section.node:
                clash = section.sender and other.sender and not facts.together
            elif section.sender != other.sender:
                clash = alike and (one.target == NONE or two.target == NONE)
            elif section.sender or (one.target == NONE and two.target == NONE):
                total += two.flow
                clash = not alike or total > w.valves[one.section * facts.products + product].fastest + CLOSE
            else:
                clash = not facts.split and one.target != two.target
            if clash:
                w.branches[j if w.ranks[other_lot] > w.ranks[lot] else i].blocked = True
                return True
    return False
