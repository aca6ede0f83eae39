"""The event simulation of the pipes. It knows nothing of tank levels: it notes each change of a tank's flow.

An event is the end of a lot or of a take, a valve that opens, or the edge of a slot. A trial starts from the last
saved state that its move leaves alone, and stops when it is back in step with the plan before the move.
"""

from pnetc.planning.annealing.kernels.memory import Memory, copy_rows
from pnetc.planning.annealing.kernels.records import Record
from pnetc.planning.annealing.runs.kernels.dispatch import CLOSE, dispatch
from pnetc.planning.annealing.runs.kernels.layout import END, HUGE, MOST_POINTS, NONE
from pnetc.planning.annealing.runs.kernels.runs import change_valves, close_run, note_point

SOON = 2  # slots
IN_STEP = 1e-7  # hours, and m3 an hour
BREACH = 0.25  # of a typical batch: the fault of a rule that has no volume


def simulate(w: Memory, allowance: float) -> bool:
    """False if it gave up: its pumping has come to `allowance` more than that of the kept plan, or has no end."""
    facts, walk, clock = w.facts[0], w.walk[0], w.clock[0]
    streams, branches, slot = facts.streams, facts.branches, walk.first
    for k in range(facts.channels):
        w.channels[k].new = 0
    if slot:
        copy_rows(w.stream_states, 0, w.kept_streams_at, slot * streams, streams)
        copy_rows(w.branch_states, 0, w.kept_branches_at, slot * branches, branches)
        copy_rows(w.clock, 0, w.kept_clocks_at, slot, 1)
    else:
        _begin(w)
    for soon_slot in range(slot, min(slot + SOON, facts.slots + 1)):
        allowance += penalty_of(w, w.kept_tallies[soon_slot], soon_slot)
    while True:
        if slot > walk.first and slot > walk.slot and slot < facts.slots and _in_step(w, slot):
            walk.stop = slot
            return True
        copy_rows(w.streams_at, slot * streams, w.stream_states, 0, streams)
        copy_rows(w.branches_at, slot * branches, w.branch_states, 0, branches)
        copy_rows(w.clocks_at, slot, w.clock, 0, 1)
        tally, old = w.tallies[slot], w.kept_tallies[slot]
        tally.cost, tally.untidy, tally.off_rate, tally.broken, tally.runs = 0.0, 0.0, 0.0, 0.0, 0
        tally.culprit = NONE
        if slot == facts.slots:
            break
        if w.paces[slot] != clock.pace or w.slots[slot].shifts:
            clock.stale = True
            clock.fresh = clock.fresh or w.paces[slot] != clock.pace
            clock.pace = w.paces[slot]
        time, end, events = w.slots[slot].start, w.slots[slot].end, 0
        while time < end:
            if clock.stale:
                dispatch(w, slot, time)
                change_valves(w, slot, time)
            time = _advance(w, slot, time, end)
            events += 1
            if events > MOST_POINTS:
                return False
        # A fault that the move has only brought forward a little is no new one.
        soon = min(slot + SOON, facts.slots)
        allowance += penalty_of(w, w.kept_tallies[soon], soon)
        allowance -= facts.cost_weight * (tally.cost - old.cost) + penalty_of(w, tally, slot)
        if allowance < 0:
            return False
        slot += 1
    if not clock.idle:
        close_run(w, w.tallies[slot], facts.horizon)
    for s in range(streams):
        _close_stretch(w, s, slot)
    walk.stop = slot + 1
    return True


def penalty_of(w: Memory, tally: Record, slot: int) -> float:
    return float(w.slot_weights[slot] * (tally.off_rate + tally.broken))


def _begin(w: Memory) -> None:
    facts = w.facts[0]
    copy_rows(w.stream_states, 0, w.first_streams, 0, facts.streams)
    copy_rows(w.clock, 0, w.first_clock, 0, 1)
    for j in range(facts.branches):
        w.branch_states[j].flow, w.branch_states[j].tank = 0.0, NONE
    for s in range(facts.streams):
        _next_lot(w, s, 0, 0, facts.begin)


def _in_step(w: Memory, slot: int) -> bool:
    facts, clock, old_clock = w.facts[0], w.clock[0], w.kept_clocks_at[slot]
    for s in range(facts.streams):
        state, old = w.stream_states[s], w.kept_streams_at[slot * facts.streams + s]
        if state.lot != old.lot or w.ranks[state.lot] <= w.changes[s].last:
            return False
        volumes = abs(state.rest - old.rest) + abs(state.entered - old.entered)
        times = abs(state.hours - old.hours) + abs(state.since - old.since) + abs(state.until - old.until)
        marks = state.product != old.product or state.places != old.places or state.continues != old.continues
        if volumes > facts.dust or times > IN_STEP or marks or state.moving != old.moving:
            return False
    for j in range(facts.branches):
        now, was = w.branch_states[j], w.kept_branches_at[slot * facts.branches + j]
        if abs(now.left - was.left) > facts.dust or abs(now.flow - was.flow) > IN_STEP or now.tank != was.tank:
            return False
    times = abs(clock.run_start - old_clock.run_start) + abs(clock.grace - old_clock.grace)
    owed = abs(clock.owed - old_clock.owed) + abs(clock.owed_fault - old_clock.owed_fault)
    flags = clock.stale == old_clock.stale and clock.fresh == old_clock.fresh and clock.parted == old_clock.parted
    return bool(times + owed <= IN_STEP and flags and clock.pace == old_clock.pace)


def _next_lot(w: Memory, s: int, rank: int, slot: int, time: float) -> None:
    """Brings a stream to its first lot from a rank on."""
    facts, stream, state = w.facts[0], w.streams[s], w.stream_states[s]
    lot, total = END, 0.0
    while total <= 0 and rank < w.walk[0].count:
        lot = w.order[rank]
        for j in range(stream.first, stream.last):
            total += w.takes[lot * facts.branches + j].pushed
        rank += 1
    state.lot = lot = lot if total > 0 else END
    state.rest = total
    for j in range(stream.first, stream.last):
        take, now = w.takes[lot * facts.branches + j], w.branch_states[j]
        now.left, now.share = take.pushed, take.share
        now.opens = total - take.at * max(0.0, total - take.pushed / max(take.share, CLOSE)) + facts.dust
    if stream.sender:
        due, clock = w.lots[lot].due, w.clock[0]
        clock.seen = max(clock.seen, due)
        hours = max(0.0, due - facts.horizon)
        while slot < facts.slots and w.slots[slot].start < due:
            hours += max(0.0, w.paces[slot]) * max(0.0, min(due, w.slots[slot].end) - max(time, w.slots[slot].start))
            slot += 1
        state.hours = hours


def _advance(w: Memory, slot: int, time: float, end: float) -> float:
    """Goes on to the next event, and gives its time."""
    facts, clock, tally = w.facts[0], w.clock[0], w.tallies[slot]
    hours, price, excluded, standing, wakes = end - time, 0.0, 0.0, 0.0, HUGE
    for s in range(facts.streams):
        stream, state = w.streams[s], w.stream_states[s]
        lot = w.lots[state.lot]
        if state.flow <= 0:
            if stream.sender:
                if lot.hours > 0 and lot.due - lot.hours > time + CLOSE:
                    wakes = min(wakes, lot.due - lot.hours - time)
            elif stream.always_moving or stream.keep_moving:
                standing += _standing(w, s, slot)
            continue
        for j in range(stream.first, stream.last):
            now = w.branch_states[j]
            if now.flow <= 0:
                if now.left > 0 and 0 < state.rest - now.opens < hours * state.flow:
                    hours = min(hours, (state.rest - now.opens + facts.dust) / state.flow)
                continue
            if now.left < hours * now.flow:
                hours = now.left / now.flow
            if now.tank != NONE:
                price += now.flow * w.grades[s * facts.products + lot.product].handling
            target = w.branches[j].target
            if target != NONE:
                if w.stream_states[target].product != lot.product:
                    _open_stretch(w, target, lot.product, slot, time)
                grade = w.grades[target * facts.products + lot.product]
                price += now.flow * (grade.pumping + w.slot_pipes[slot * facts.streams + target].tariff)
                excluded += now.flow * grade.excluded
    if wakes <= hours + CLOSE:
        hours, clock.stale = min(hours, wakes), True
    later = end if time + hours > end - CLOSE else time + hours
    if clock.idle:
        clock.owed_fault += standing * hours
    else:
        tally.cost += price * hours
        tally.off_rate += clock.off_rate * hours
        tally.culprit = clock.culprit if clock.off_rate > 0 else tally.culprit
        tally.broken += (excluded + standing) * hours
        if w.walk[0].logging:
            _log(w, time, later)
    for s in range(facts.streams):
        stream, state = w.streams[s], w.stream_states[s]
        state.hours -= max(0.0, clock.pace) * hours * stream.sender
        if state.flow > 0:
            _move(w, s, hours, slot, later)
    return later


def _standing(w: Memory, s: int, slot: int) -> float:
    stream, state = w.streams[s], w.stream_states[s]
    closed = w.slot_pipes[slot * w.facts[0].streams + s].closed
    mixed = state.entered < stream.volume - 100 * w.facts[0].dust
    breaks = (stream.always_moving and not closed) or (stream.keep_moving and mixed)
    return float(stream.fastest * BREACH * breaks)


def _move(w: Memory, s: int, hours: float, slot: int, time: float) -> None:
    facts, clock, stream, state = w.facts[0], w.clock[0], w.streams[s], w.stream_states[s]
    rest, ended, flowing, only = 0.0, False, 0, 0
    for j in range(stream.first, stream.last):
        now = w.branch_states[j]
        if now.flow > 0:
            flowing, only = flowing + 1, j
            now.left -= now.flow * hours
            if now.left <= facts.dust:
                now.left, ended = 0.0, True
        rest += now.left
    state.entered += state.flow * hours
    if stream.channel != NONE:
        state.since, state.until = state.since if state.since >= 0 else time - hours, time
    if rest > 0:
        for j in range(stream.first, stream.last):
            now = w.branch_states[j]
            ended = ended or (now.left > 0 and rest <= now.opens < state.rest)
        state.rest = rest
        clock.stale = clock.stale or ended
        return
    product, rank = w.lots[state.lot].product, w.ranks[state.lot] + 1
    _next_lot(w, s, rank, slot, time)
    valve = w.branch_states[only].tank != NONE
    if stream.sender or flowing > 1 or (valve and w.lots[state.lot].product != product):
        clock.stale = clock.fresh = True
    # What joins a line in one run is one batch, and no other may come between its parts.
    if stream.feeds_line and w.ranks[state.lot] > rank and w.lots[state.lot].product == product:
        clock.stale = clock.parted = True
    # An interface that only passes the node changes no valve.
    passes = not valve and w.branch_states[only].left > 0 and not facts.crowded and clock.off_rate == 0
    for j in range(stream.first, stream.last):
        now = w.branch_states[j]
        passes = passes and (j == only or now.left <= 0 or (state.rest > now.opens and j > only))
    clock.stale = clock.stale or not passes


def _open_stretch(w: Memory, s: int, product: int, slot: int, time: float) -> None:
    """Another product begins to enter a pipe."""
    facts, stream, state, tally = w.facts[0], w.streams[s], w.stream_states[s], w.tallies[slot]
    _close_stretch(w, s, slot)
    contact = w.contacts[state.product * facts.products + product]
    tally.cost += contact.cost * stream.pays
    tally.broken += BREACH * facts.typical * contact.forbidden
    tally.culprit = s if contact.forbidden else tally.culprit
    if stream.cycles:
        places = anywhere = 0
        for place in range(stream.cycles):
            if w.cycles[stream.cycle + place] == product:
                following = 1 << (place + 1) % stream.cycles
                anywhere |= following
                places |= following * (state.places >> place & 1)
        tally.broken += BREACH * facts.typical * (places == 0)
        state.places = places if places else anywhere
    if stream.one_product and w.clock[0].run_start < time:
        close_run(w, tally, time)
        tally.runs += 1
    state.product, state.entered, state.continues = product, 0.0, False
    if stream.channel != NONE:
        state.since = time


def _close_stretch(w: Memory, s: int, slot: int) -> None:
    stream, state = w.streams[s], w.stream_states[s]
    short = (stream.held + stream.owed if state.continues else stream.min_batch) - state.entered
    if short > w.facts[0].dust:
        w.tallies[slot].broken += min(short, 4 * state.entered + stream.min_batch / 8)
        w.tallies[slot].culprit = s
    volume = state.entered - stream.held * state.continues
    if stream.channel != NONE and volume > w.facts[0].dust:
        point = note_point(w, stream.channel, slot, state.since, volume)
        point.product, point.until = state.product, state.until


def _log(w: Memory, start: float, end: float) -> None:
    facts, walk = w.facts[0], w.walk[0]
    if walk.segments == 4 * MOST_POINTS:
        return
    segment = w.segments[walk.segments]
    segment.start, segment.end, segment.opens, segment.parts = start, end, w.clock[0].run_start == start, 1
    for s in range(facts.streams):
        pipe, state = w.segment_pipes[walk.segments * facts.streams + s], w.stream_states[s]
        pipe.flow, pipe.product = state.flow, state.product
    walk.segments += 1
