"""Chooses the flows that hold until the next event.

Ranges of flow go up from the tanks to the senders, and a split comes down. Each branch and section has two ranges:
`low..high` suits the plan, and `least..most` is all that some setting of the valves allows. A branch never misses its
volume. If no flow is in range, the line waits for what is closed, or else runs off its rate, which is a fault.
A constraint's cap on a flow narrows the range; one on open valves shuts some, as a closure would.
So does a `min_stop` that is not over. For a `min_run` the flow slows, a terminal shares it, and a pause is put off.
"""

from collections.abc import Callable

from pnetc.planning.annealing.kernels.memory import Memory, Record
from pnetc.planning.annealing.runs.kernels.caps import cap_of, hold_point, shut_a_valve, throttle
from pnetc.planning.annealing.runs.kernels.layout import CLOSE, END, HUGE, NONE
from pnetc.planning.annealing.runs.kernels.least_times import first_release, hours_to_go, lasting_flow, may_not_start
from pnetc.planning.annealing.runs.kernels.turns import settle_a_conflict, take_turns

PASS, STRIP, FULL, ONLY = range(4)  # a branch stays shut, shares the flow, takes all, or is the first that can take any
THROTTLINGS = 6  # at one event, at most: slowing some pipes may let others flow


def dispatch(w: Memory, interval: int, time: float) -> None:
    """Leaves a `flow` in each section and branch."""
    if _choose_flows(w, interval, time, w.facts[0].capped) and not _any_flow(w) and first_release(w, time) == HUGE:
        _choose_flows(w, interval, time, False)  # a breach tells the search more than a line that stands for ever


def _choose_flows(w: Memory, interval: int, time: float, keeps_caps: bool) -> bool:
    """Tells whether a branch gave way to others under a cap that is never lifted."""
    facts, gave_way, again, throttled = w.facts[0], False, True, 0
    if facts.takes_turns or facts.capped:
        for j in range(facts.branches):
            w.branches[j].blocked = w.branches[j].capped = False
        for s in range(facts.sections):
            w.sections[s].alone, w.sections[s].allowed = False, HUGE
    while again:
        if facts.takes_turns:
            take_turns(w)
        if facts.timed or facts.varied or facts.capped:
            _gather_ranges(w, interval, time, _yes)
        else:
            _gather_ranges(w, interval, time, _no)
        _split_flows(w, interval)
        again = False
        for c in range(facts.constraints * keeps_caps):
            cap = cap_of(w, interval, facts.sections + c)
            if cap.most >= HUGE or again:
                continue
            if w.constraints[c].of_flows and throttled < THROTTLINGS and throttle(w, w.constraints[c], cap.most):
                again, throttled = True, throttled + 1
            elif shut_a_valve(w, w.constraints[c], cap.most):
                again, gave_way = True, gave_way or (cap.most > 0 and not cap.lifted)
        again = again or (facts.takes_turns and settle_a_conflict(w))
    return gave_way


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


def _yes() -> bool:
    return True


def _no() -> bool:
    return False


def _gather_ranges(w: Memory, interval: int, time: float, ruled: Callable[[], bool]) -> None:
    """`ruled` is a function so that this is compiled twice: merely testing for rules slows every move by some 4%."""
    facts = w.facts[0]
    timed, varied, capped = ruled() and facts.timed, ruled() and facts.varied, ruled() and facts.capped
    for s in range(facts.sections - 1, -1, -1):
        section, state = w.sections[s], w.section_states[s]
        lot = w.lots[state.lot]
        valve = w.valves[s * facts.products + lot.product]
        section.most, section.flow, section.waits = 0.0, 0.0, True
        if ruled():
            state.holds = 0.0
        slowest, fastest = section.slowest, section.fastest
        shut = w.interval_pipes[interval * facts.sections + s].closed or state.lot == END
        waits = valve_shut = goes_on = False
        if timed:
            section.to_go = hours_to_go(w, s, time)
            shut = shut or may_not_start(w, s, interval, time)
        if varied:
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
        if capped:
            cap = cap_of(w, interval, s)
            fastest, waits = min(fastest, cap.most, section.allowed), waits or cap.lifted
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
                if (
                    branch.target == NONE
                    and (valve_shut or (capped and branch.capped))
                    and most > 0
                    and section.to_go <= 0
                ):
                    state.holds = hold_point(section, now, valve.fastest, least)
                    most = most if state.rest > state.holds + facts.dust else 0.0
                continue
            if branch.target == NONE:
                own_low = own_least = valve.slowest
                own_high = own_most = valve.fastest
            else:
                pipe, part = w.sections[branch.target], branch.part
                own_low, own_high = pipe.low * part, pipe.high * part
                own_least, own_most = pipe.least * part, pipe.most * part
                waits = waits or pipe.waits or part == 0
                if timed:
                    own_high = max(own_least, min(own_high, lasting_flow(w, j, time)))
                    own_low = min(own_low, own_high)
            if own_most <= 0:
                continue
            total += now.left
            rest_goes_on, must_flow = (
                goes_on,
                timed and branch.target != NONE and w.sections[branch.target].to_go > 0,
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
