"""The event simulation of the pipes. It knows nothing of tank levels: it notes each change of a tank's flow.

An event is the end of a lot or of a take, a valve that opens, or the edge of an interval. A trial starts from the last
saved state that its move leaves alone, and stops when it is back in step with the plan before the move.
"""

from pnetc.planning.annealing.kernels.memory import Memory, Record, copy_rows
from pnetc.planning.annealing.runs.kernels.dispatch import condition_of, dispatch
from pnetc.planning.annealing.runs.kernels.layout import CLOSE, END, HUGE, LEAST_FAULT, MOST_POINTS, NONE, RULE_FAULT
from pnetc.planning.annealing.runs.kernels.least_times import first_release, look_ahead
from pnetc.planning.annealing.runs.kernels.valves import change_valves, close_run, note_point

IN_STEP = 1e-7  # hours, and m3 an hour


def simulate(w: Memory, allowance: float) -> bool:
    """False if it gave up: its pumping has come to `allowance` more than that of the kept plan, or has no end."""
    facts, chain, clock = w.facts[0], w.chain[0], w.clock[0]
    sections, branches, interval = facts.sections, facts.branches, chain.first
    for k in range(facts.histories):
        w.histories[k].new = 0
    if interval:
        copy_rows(w.section_states, 0, w.kept_sections_at, interval * sections, sections)
        copy_rows(w.branch_states, 0, w.kept_branches_at, interval * branches, branches)
        copy_rows(w.clock, 0, w.kept_clocks_at, interval, 1)
    else:
        _begin(w)
    for soon_interval in range(interval, min(interval + facts.soon, facts.intervals + 1)):
        allowance += penalty_of(w, w.kept_tallies[soon_interval], soon_interval)
    while True:
        if max(chain.first, chain.interval) < interval < facts.intervals and _in_step(w, interval):
            chain.stop = interval
            return True
        copy_rows(w.sections_at, interval * sections, w.section_states, 0, sections)
        copy_rows(w.branches_at, interval * branches, w.branch_states, 0, branches)
        copy_rows(w.clocks_at, interval, w.clock, 0, 1)
        tally, old = w.tallies[interval], w.kept_tallies[interval]
        tally.cost, tally.nuisance, tally.off_rate, tally.broken, tally.runs = 0.0, 0.0, 0.0, 0.0, 0
        tally.at_fault = NONE
        if interval == facts.intervals:
            break
        replanned = w.paces[interval] != clock.pace or w.waivers[interval] != clock.waivers
        if replanned or w.intervals[interval].shifts:
            clock.stale, clock.fresh = True, clock.fresh or replanned or w.intervals[interval].new_rates
            clock.pace, clock.waivers = w.paces[interval], w.waivers[interval]
        time, end, events = w.intervals[interval].start, w.intervals[interval].end, 0
        while time < end:
            if clock.stale:
                dispatch(w, interval, time)
                change_valves(w, interval, time)
            time = _advance(w, interval, time, end)
            events += 1
            if events > MOST_POINTS:
                return False
        # A fault that the move has only brought forward a little is no new one.
        soon = min(interval + facts.soon, facts.intervals)
        allowance += penalty_of(w, w.kept_tallies[soon], soon)
        allowance -= facts.cost_weight * (tally.cost - old.cost) + penalty_of(w, tally, interval)
        if allowance < 0:
            return False
        interval += 1
    if not clock.idle:
        close_run(w, w.tallies[interval], facts.horizon)
    for s in range(sections):
        _close_batch(w, s, interval)
    chain.stop = interval + 1
    return True


def penalty_of(w: Memory, tally: Record, interval: int) -> float:
    return float(w.interval_weights[interval] * (tally.off_rate + tally.broken))


def _begin(w: Memory) -> None:
    facts = w.facts[0]
    copy_rows(w.section_states, 0, w.first_sections, 0, facts.sections)
    copy_rows(w.clock, 0, w.first_clock, 0, 1)
    for j in range(facts.branches):
        w.branch_states[j].flow, w.branch_states[j].tank = 0.0, NONE
    for s in range(facts.sections):
        _next_lot(w, s, 0, 0, facts.begin)


def _in_step(w: Memory, interval: int) -> bool:
    facts, clock, old_clock = w.facts[0], w.clock[0], w.kept_clocks_at[interval]
    for s in range(facts.sections):
        state, old = w.section_states[s], w.kept_sections_at[interval * facts.sections + s]
        if state.lot != old.lot or w.ranks[state.lot] <= w.changes[s].last:
            return False
        volumes = abs(state.rest - old.rest) + abs(state.entered - old.entered) + abs(state.holds - old.holds)
        times = abs(state.hours - old.hours) + abs(state.since - old.since) + abs(state.until - old.until)
        times += abs(state.bound - old.bound) * (max(state.bound, old.bound) > w.intervals[interval].start)
        marks = state.product != old.product or state.places != old.places or state.continues != old.continues
        if facts.names and (state.name != old.name or abs(state.mark - old.mark) > facts.dust):
            return False
        if volumes > facts.dust or times > IN_STEP or marks or state.moving != old.moving:
            return False
    for j in range(facts.branches):
        now, was = w.branch_states[j], w.kept_branches_at[interval * facts.branches + j]
        if abs(now.left - was.left) > facts.dust or abs(now.flow - was.flow) > IN_STEP or now.tank != was.tank:
            return False
    times = abs(clock.run_start - old_clock.run_start) + abs(clock.grace - old_clock.grace)
    owed = abs(clock.owed - old_clock.owed) + abs(clock.owed_fault - old_clock.owed_fault)
    flags = clock.stale == old_clock.stale and clock.fresh == old_clock.fresh and clock.parted == old_clock.parted
    return bool(
        times + owed <= IN_STEP and flags and clock.pace == old_clock.pace and clock.waivers == old_clock.waivers
    )


def _next_lot(w: Memory, s: int, rank: int, interval: int, time: float) -> None:
    """Brings a section to its first lot from a rank on."""
    facts, section, state = w.facts[0], w.sections[s], w.section_states[s]
    lot, total = END, 0.0
    while total <= 0 and rank < w.chain[0].count:
        lot = w.order[rank]
        for j in range(section.first, section.last):
            total += w.takes[lot * facts.branches + j].pushed
        rank += 1
    state.lot = lot = lot if total > 0 else END
    state.rest = total
    for j in range(section.first, section.last):
        take, now = w.takes[lot * facts.branches + j], w.branch_states[j]
        now.left, now.share = take.pushed, take.share
        now.opens = total - take.at * max(0.0, total - take.pushed / max(take.share, CLOSE)) + facts.dust
    if facts.timed:
        look_ahead(w, s, rank)
    if section.sender:
        due, clock = w.lots[lot].due, w.clock[0]
        clock.seen = max(clock.seen, due)
        hours = max(0.0, due - facts.horizon)
        while interval < facts.intervals and w.intervals[interval].start < due:
            start, end = max(time, w.intervals[interval].start), min(due, w.intervals[interval].end)
            hours += max(0.0, w.paces[interval]) * max(0.0, end - start)
            interval += 1
        state.hours = hours


def _advance(w: Memory, interval: int, time: float, end: float) -> float:
    """Goes on to the next event, and gives its time."""
    facts, clock, tally = w.facts[0], w.clock[0], w.tallies[interval]
    hours, price, excluded, standing, wakes = end - time, 0.0, 0.0, 0.0, HUGE
    if facts.timed:
        wakes = first_release(w, time)
    for s in range(facts.sections):
        section, state = w.sections[s], w.section_states[s]
        lot = w.lots[state.lot]
        if state.flow <= 0:
            if section.sender:
                if lot.hours > 0 and lot.due - lot.hours > time + CLOSE:
                    wakes = min(wakes, lot.due - lot.hours - time)
            elif section.always_moving or section.keep_interfaces_moving:
                standing += _standing(w, s, interval)
            continue
        if state.holds > 0:
            wakes = min(wakes, (state.rest - state.holds) / state.flow)
        for j in range(section.first, section.last):
            now = w.branch_states[j]
            if now.flow <= 0:
                if now.left > 0 and 0 < state.rest - now.opens < hours * state.flow:
                    hours = min(hours, (state.rest - now.opens + facts.dust) / state.flow)
                continue
            if now.left < hours * now.flow:
                hours = now.left / now.flow
            if now.tank != NONE:
                price += now.flow * w.valves[s * facts.products + lot.product].handling
            target = w.branches[j].target
            if target != NONE:
                if w.section_states[target].product != lot.product:
                    _open_batch(w, target, lot.product, interval, time)
                if facts.names and w.sections[target].named:
                    _enter_name(w, target, lot.name * (w.names[lot.name].section == target), interval, time)
                valve = w.valves[target * facts.products + lot.product]
                price += now.flow * (valve.pumping + condition_of(w, interval, target, lot.product).tariff)
                excluded += now.flow * valve.excluded
    if wakes <= hours + CLOSE:
        hours, clock.stale = min(hours, wakes), True
    later = end if time + hours > end - CLOSE else time + hours
    if clock.idle:
        clock.owed_fault += standing * hours
    else:
        tally.cost += price * hours
        tally.off_rate += clock.off_rate * hours
        tally.at_fault = clock.at_fault if clock.off_rate > 0 else tally.at_fault
        tally.broken += (excluded + standing) * hours
        if w.chain[0].logging:
            _log(w, time, later)
    for s in range(facts.sections):
        section, state = w.sections[s], w.section_states[s]
        state.hours -= max(0.0, clock.pace) * hours * section.sender
        if state.flow > 0:
            _move(w, s, hours, interval, later)
    return later


def _standing(w: Memory, s: int, interval: int) -> float:
    section, state = w.sections[s], w.section_states[s]
    closed = w.interval_pipes[interval * w.facts[0].sections + s].closed
    mixed = state.entered < section.volume - 100 * w.facts[0].dust
    breaks = (section.always_moving and not closed) or (section.keep_interfaces_moving and mixed)
    return float(section.fastest * RULE_FAULT * breaks)


def _move(w: Memory, s: int, hours: float, interval: int, time: float) -> None:
    facts, clock, section, state = w.facts[0], w.clock[0], w.sections[s], w.section_states[s]
    rest, ended, flowing, only = 0.0, False, 0, 0
    for j in range(section.first, section.last):
        now = w.branch_states[j]
        if now.flow > 0:
            flowing, only = flowing + 1, j
            now.left -= now.flow * hours
            if now.left <= facts.dust:
                now.left, ended = 0.0, True
        rest += now.left
    state.entered += state.flow * hours
    if section.history != NONE:
        state.since, state.until = state.since if state.since >= 0 else time - hours, time
    if rest > 0:
        for j in range(section.first, section.last):
            now = w.branch_states[j]
            ended = ended or (now.left > 0 and rest <= now.opens < state.rest)
        state.rest = rest
        clock.stale = clock.stale or ended
        return
    product, rank = w.lots[state.lot].product, w.ranks[state.lot] + 1
    _next_lot(w, s, rank, interval, time)
    valve = w.branch_states[only].tank != NONE
    if section.sender or flowing > 1 or (valve and w.lots[state.lot].product != product):
        clock.stale = clock.fresh = True
    if facts.varied and _changes_rates(w, s, interval, product):
        clock.stale = clock.fresh = True
    # What joins a line in one run is one batch, and no other may come between its parts.
    if section.feeds_line and w.ranks[state.lot] > rank and w.lots[state.lot].product == product:
        clock.stale = clock.parted = True
    # An interface that only passes the node changes no valve.
    passes = not valve and w.branch_states[only].left > 0 and not facts.takes_turns and clock.off_rate == 0
    if clock.stale or not passes or facts.capped or facts.varied:
        clock.stale = True
        return
    for j in range(section.first, section.last):
        now = w.branch_states[j]
        passes = passes and (j == only or now.left <= 0 or (state.rest > now.opens and j > only))
    clock.stale = not passes


def _changes_rates(w: Memory, s: int, interval: int, ahead: int) -> bool:
    """Whether a pipe that a section feeds has other rates for its new lot than for the product ahead."""
    product, differs = w.lots[w.section_states[s].lot].product, False
    for j in range(w.sections[s].first, w.sections[s].last):
        target = w.branches[j].target
        if target != NONE and w.branch_states[j].flow > 0:
            old, new = condition_of(w, interval, target, ahead), condition_of(w, interval, target, product)
            differs = differs or old.slowest != new.slowest or old.fastest != new.fastest
    return differs


def _open_batch(w: Memory, s: int, product: int, interval: int, time: float) -> None:
    """Another product begins to enter a pipe."""
    facts, section, state, tally = w.facts[0], w.sections[s], w.section_states[s], w.tallies[interval]
    _close_batch(w, s, interval)
    interface = w.interfaces[section.interfaces + state.product * facts.products + product]
    tally.cost += interface.cost * section.pays
    tally.broken += RULE_FAULT * facts.usual_batch * interface.forbidden
    tally.at_fault = s if interface.forbidden else tally.at_fault
    if section.cycles:
        places = anywhere = 0
        for place in range(section.cycles):
            if w.cycles[section.cycle + place] == product:
                following = 1 << (place + 1) % section.cycles
                anywhere |= following
                places |= following * (state.places >> place & 1)
        tally.broken += RULE_FAULT * facts.usual_batch * (places == 0)
        state.places = places if places else anywhere
    if section.one_product_per_run and w.clock[0].run_start < time:
        close_run(w, tally, time)
        tally.runs += 1
    state.product, state.entered, state.mark, state.continues = product, 0.0, 0.0, False
    if section.history != NONE:
        state.since = time
    if section.meter != NONE:
        note_point(w, section.meter, interval, time, state.flow).product = product


def _close_batch(w: Memory, s: int, interval: int) -> None:
    section, state = w.sections[s], w.section_states[s]
    valve, tally = w.valves[s * w.facts[0].products + state.product], w.tallies[interval]
    short = (section.held + section.owed if state.continues else valve.min_batch) - state.entered
    if short > w.facts[0].dust:
        tally.broken += min(short, 4 * state.entered + valve.min_batch / 8)
        tally.at_fault = s
    excess = state.entered - (section.held + section.room if state.continues else valve.max_batch)
    if excess > w.facts[0].dust:
        tally.broken += excess + LEAST_FAULT * w.facts[0].usual_batch
        tally.at_fault = s
    if section.history != NONE:
        _note_batch(w, s, interval)


def _enter_name(w: Memory, s: int, name: int, interval: int, time: float) -> None:
    """For a pipe's commitments, a named batch is one of its own, even within one product."""
    state = w.section_states[s]
    if state.name != name:
        _note_batch(w, s, interval)
        state.name, state.mark, state.since = name, state.entered, time


def _note_batch(w: Memory, s: int, interval: int) -> None:
    facts, state = w.facts[0], w.section_states[s]
    if state.entered - state.mark > facts.dust:
        point = note_point(w, w.sections[s].history, interval, state.since, state.entered - state.mark)
        point.product, point.until = state.product + facts.products * state.name, state.until


def _log(w: Memory, start: float, end: float) -> None:
    facts, chain = w.facts[0], w.chain[0]
    if chain.segments == 4 * MOST_POINTS:
        return
    segment = w.segments[chain.segments]
    segment.start, segment.end, segment.opens, segment.parts = start, end, w.clock[0].run_start == start, 1
    for s in range(facts.sections):
        pipe, state = w.segment_pipes[chain.segments * facts.sections + s], w.section_states[s]
        pipe.flow, pipe.product, pipe.name = state.flow, state.product, state.name
    chain.segments += 1
