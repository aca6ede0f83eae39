"""The moves. Each changes the plan a little, at random; many aim at a tank or a time that is in trouble."""

from pnetc.planning.annealing.kernels.draws import between, draw, of_any_scale
from pnetc.planning.annealing.kernels.loop import Moves
from pnetc.planning.annealing.kernels.memory import Memory, Record
from pnetc.planning.annealing.runs.kernels.allotments import measure_allotments
from pnetc.planning.annealing.runs.kernels.constraints import LEVEL, VOLUME
from pnetc.planning.annealing.runs.kernels.layout import BITS, END, HUGE, NONE
from pnetc.planning.annealing.runs.kernels.plan_edits import (
    add_lot,
    drop_empty_lots,
    give,
    interval_at,
    leeway,
    nearest_lot,
    pick_taker,
    put_at,
    rank_at,
    reaches,
    retime,
    room_in_tank,
    size_of,
    take_of,
    time_of,
    touch,
)


def make_move(w: Memory, move: int) -> None:
    """Chooses where to aim, and makes a move of `MOVES`, which is at the end of this file."""
    facts, chain, aim = w.facts[0], w.chain[0], w.aim[0]
    interval = _pick_interval(w)
    s, interval = _pick_section(w, w.kept_tallies[interval].at_fault), min(interval, facts.intervals - 1)
    time = (w.intervals[interval].start + w.intervals[interval].end) / 2
    if chain.aiming and (w.kept_score[0].off_rate + w.kept_score[0].broken <= 0 or draw(w, 3) == 0):
        k = _pick_tank(w)
        outcome = w.kept_outcomes[k]
        if outcome.lack + outcome.excess > 0:
            time = outcome.lack_time if outcome.lack > outcome.excess else outcome.excess_time
            time -= between(w, 0.0, 0.4) * between(w, 0.0, 1.0) * facts.horizon
            s, interval = _pick_section(w, _section_of(w, k)), interval_at(w, time)
    aim.outcome = NONE
    # A breach that has a price may be worth it, so fewer moves aim at that.
    if (chain.constraint_penalty > 0 and draw(w, 2)) or (chain.dearest_breach > 0 and draw(w, 8) == 0):
        aim.outcome = _pick_outcome(w, facts.tanks, facts.named_outcome, NONE)
        _aim_at_breach(w, aim)
        s, time, interval = _pick_section(w, aim.place), aim.time, interval_at(w, aim.time)
    elif chain.name_penalty > 0 and draw(w, 4) == 0:
        a = _pick_allotment(w, _pick_name(w))
        if a != NONE:
            time = between(w, w.allotments[a].start, w.allotments[a].end)
            s, interval = _pick_section(w, w.branches[w.allotments[a].branch].section), interval_at(w, time)
    aim.section, aim.interval, aim.time, aim.same_volumes = s, interval, time, False
    aim.rank = rank_at(w, s, time) if draw(w, 4) else draw(w, chain.count)
    aim.lot, aim.way = w.order[aim.rank], 2 * draw(w, 2) - 1
    MOVES[move](w, aim)
    if not aim.same_volumes:
        drop_empty_lots(w)
        if chain.reordered or draw(w, 2):
            retime(w, draw(w, 3) if draw(w, 8) else chain.count)


def _aim_at_breach(w: Memory, aim: Record) -> None:
    """At one term of a broken constraint, and a time at which it counts."""
    outcome, allowance = w.kept_outcomes[aim.outcome], w.allowances[aim.outcome - w.facts[0].tanks]
    constraint = w.constraints[allowance.constraint]
    aim.term = constraint.first_term + draw(w, constraint.last_term - constraint.first_term)
    aim.place = w.terms[aim.term].section if w.terms[aim.term].tank == NONE else _section_of(w, w.terms[aim.term].tank)
    window = w.windows[allowance.first + draw(w, allowance.last - allowance.first)]
    worst = outcome.lack_time if outcome.lack > outcome.excess else outcome.excess_time
    aim.time = worst if constraint.instant else between(w, window.start, window.end)


def _pick_interval(w: Memory) -> int:
    """Any interval; but while the pipes break a rule, often one in which they do."""
    facts, score, chosen, seen = w.facts[0], w.kept_score[0], draw(w, w.facts[0].intervals), 0
    for interval in range((facts.intervals + 1) * (score.off_rate + score.broken > 0 and draw(w, 3) > 0)):
        if w.kept_tallies[interval].off_rate + w.kept_tallies[interval].broken > 0:
            seen += 1
            chosen = interval if draw(w, seen) == 0 else chosen
    return chosen


def _pick_section(w: Memory, at_fault: int) -> int:
    """Any section; but where one is at fault, most often that one or one a little way above it."""
    if at_fault == NONE or draw(w, 5) == 0:
        return draw(w, w.facts[0].sections)
    s = at_fault
    while w.sections[s].inlets and draw(w, 3):
        s = w.branches[w.inlets[w.sections[s].inlet + draw(w, w.sections[s].inlets)]].section
    return s


def _pick_tank(w: Memory) -> int:
    """One that is in trouble, if any is."""
    return _pick_outcome(w, 0, w.facts[0].tanks, draw(w, w.facts[0].tanks))


def _pick_outcome(w: Memory, first: int, last: int, otherwise: int) -> int:
    chosen, seen = otherwise, 0
    for k in range(first, last):
        can_wait = k >= w.facts[0].tanks and w.kept_outcomes[k].fault <= 0 and w.chain[0].constraint_penalty > 0
        if w.kept_outcomes[k].lack + w.kept_outcomes[k].excess > 0 and not can_wait:
            seen += 1
            chosen = k if draw(w, seen) == 0 else chosen
    return chosen


def _pick_name(w: Memory) -> int:
    """That of a batch in trouble, if any is."""
    facts, chosen, seen = w.facts[0], 1 + draw(w, w.facts[0].names), 0
    for k in range(facts.named_outcome, facts.outcomes):
        if w.kept_outcomes[k].lack + w.kept_outcomes[k].excess > 0:
            seen += 1
            chosen = k - facts.named_outcome + 1 if draw(w, seen) == 0 else chosen
    return chosen


def _pick_allotment(w: Memory, name: int) -> int:
    """One that asks for some of the batch, or whose tank gets some."""
    w.chain[0].stop, chosen, seen = 0, NONE, 0  # no trial: the kept states count
    measure_allotments(w)
    for a in range(w.names[name].first, w.names[name].last):
        if w.allotments[a].high + w.allotments[a].taken > 0:
            seen += 1
            chosen = a if draw(w, seen) == 0 else chosen
    return chosen


def _section_of(w: Memory, k: int) -> int:
    """One that fills or empties a tank, if there is any."""
    facts, chosen, seen = w.facts[0], NONE, 0
    for s in range(facts.sections):
        if w.valves[s * facts.products + w.tanks[k].product].tank == k:
            seen += 1
            chosen = s if draw(w, seen) == 0 else chosen
    return chosen


def resize(w: Memory, aim: Record) -> None:
    """A delivery grows or shrinks."""
    _move_volume(w, aim, False, False)


def shift(w: Memory, aim: Record) -> None:
    """A delivery passes volume to the next lot of its product."""
    _move_volume(w, aim, True, False)


def trade(w: Memory, aim: Record) -> None:
    """As `shift`, but another delivery passes as much back."""
    _move_volume(w, aim, True, True)


def _move_volume(w: Memory, aim: Record, passes: bool, trades: bool) -> None:
    facts, lot, way = w.facts[0], aim.lot, aim.way
    grows, j = not passes and way > 0, w.sections[aim.section].last - 1
    if w.branches[j].target != NONE or take_of(w, lot, j).volume <= 0 or draw(w, 2):
        j = pick_taker(w, lot, not grows or draw(w, 4) > 0)
    if j == NONE:
        return
    other, usual = END, facts.usual_batch
    volume = of_any_scale(w, usual / 400, usual / 2) if grows or draw(w, 4) else HUGE
    if passes:
        other = nearest_lot(w, w.ranks[lot] + way, way, w.lots[lot].product, j, draw(w, 2) == 0)
        if other != END and draw(w, 5) == 0:
            other = nearest_lot(w, w.ranks[other] + way, way, w.lots[lot].product, j, False)
    giver, taker, s = END if grows else lot, lot if grows else other, w.branches[j].section
    k = w.valves[s * w.facts[0].products + w.lots[lot].product].tank
    if k != NONE and draw(w, 100) < facts.careful:
        most = room_in_tank(w, k, time_of(w, giver, s), time_of(w, taker, s))
        volume = min(volume, most if draw(w, 2) else most * between(w, 0.0, 1.0))
    _transfer(w, giver, taker, j, volume, trades or (facts.committed and draw(w, 3) == 0))


def _transfer(w: Memory, giver: int, taker: int, j: int, volume: float, trades: bool) -> None:
    """Moves a volume of a branch from lot to lot; either may be END. In a trade, or a fill, a lot keeps its size."""
    facts = w.facts[0]
    if giver != END:
        held = take_of(w, giver, j).volume
        volume = volume if volume < held - 10 * facts.grain else held
    if facts.names:
        volume = min(volume, leeway(w, giver, j, -1), leeway(w, taker, j, 1))
    if volume < facts.grain / 100 or (taker != END and take_of(w, taker, j).volume + volume < 10 * facts.grain):
        return
    fixed_giver = giver != END and (w.lots[giver].fill or trades)
    fixed_taker = taker != END and (w.lots[taker].fill or trades)
    product, s = w.lots[giver if taker == END else taker].product, w.branches[j].section
    w.chain[0].focus = max(0, w.valves[s * facts.products + product].tank)
    if fixed_giver or fixed_taker:
        back = j
        for _ in range(3):
            back = pick_taker(w, taker if fixed_taker else giver, fixed_taker) if back == j else back
        if back == j:
            return
        if back == NONE or (fixed_giver and not reaches(w, w.lots[giver].origin, w.branches[back].section)):
            return
        if fixed_taker:
            volume = min(volume, take_of(w, taker, back).volume)
        both = giver != END and taker != END and draw(w, 3) > 0
        if fixed_giver or (both and reaches(w, w.lots[giver].origin, w.branches[back].section)):
            give(w, giver, back, volume)
        if (fixed_taker or both) and take_of(w, taker, back).volume > 0:
            give(w, taker, back, -volume)
    if giver != END:
        give(w, giver, j, -volume)
    if taker != END:
        give(w, taker, j, volume)


def serve(w: Memory, aim: Record) -> None:
    """Gives a tank what it lacks, or takes away what it has too much of or does not need."""
    facts = w.facts[0]
    if aim.outcome != NONE and aim.place != NONE:
        _serve_constraint(w, aim)
        return
    if w.kept_score[0].missed != NONE and draw(w, 2):
        _keep_commitment(w)
        return
    k = _pick_tank(w) if draw(w, 4) or w.chain[0].aiming else draw(w, facts.tanks)
    outcome, s, product = w.kept_outcomes[k], _section_of(w, k), w.tanks[k].product
    if s == NONE:
        return
    lacks = between(w, 0.0, outcome.lack + outcome.excess) < outcome.lack
    volume, time = outcome.lack if lacks else outcome.excess, outcome.lack_time if lacks else outcome.excess_time
    if volume <= 0:
        volume, time = min(outcome.surplus, facts.usual_batch), facts.horizon
    _resize_before(w, s, product, time, volume, lacks != w.sections[s].sender, not w.sections[s].sender)


def _serve_constraint(w: Memory, aim: Record) -> None:
    """Changes a volume by what a term is off. Where the term is no volume, a whole delivery goes, or one comes."""
    outcome, term, sender = w.kept_outcomes[aim.outcome], w.terms[aim.term], w.sections[aim.place].sender
    if term.weight == 0:
        return
    more = ((outcome.lack > outcome.excess) == (term.weight > 0)) != (sender and term.counter == LEVEL)
    volume = max(outcome.lack, outcome.excess) / abs(term.weight)
    if term.counter != LEVEL and term.counter != VOLUME:
        volume = w.facts[0].usual_batch / 8 if more else HUGE
    product = w.lots[aim.lot].product if term.product == NONE else term.product
    _resize_before(w, aim.place, product, aim.time, volume, more, term.tank != NONE and not sender)


def _resize_before(w: Memory, s: int, product: int, time: float, volume: float, more: bool, own: bool) -> None:
    """About so much more or less of a product passes a section by a time: for its `own` tank, or for any."""
    volume *= of_any_scale(w, 0.3, 8.0 if w.chain[0].aiming else 2.0) if draw(w, 3) else 1.0
    facts, rank, j = w.facts[0], rank_at(w, s, time), w.sections[s].last - 1 if own else w.sections[s].first
    early = nearest_lot(w, rank, -1, product, j, not more or draw(w, 2) == 0)
    if early != END and draw(w, 4) == 0:
        early = nearest_lot(w, w.ranks[early] - 1, -1, product, j, not more)
    if early == END:
        return
    j = j if own else pick_taker(w, early, not more)
    if j != NONE:
        late = nearest_lot(w, w.ranks[early] + 1, 1, product, j, more) if draw(w, 2) else END
        trades = draw(w, 6) < 1 + 4 * facts.committed
        _transfer(w, late if more else early, early if more else late, j, volume, trades)


def _keep_commitment(w: Memory) -> None:
    """Brings a committed batch to its size."""
    score = w.kept_score[0]
    inlet = w.inlets[w.sections[score.missed].inlet + draw(w, w.sections[score.missed].inlets)]
    lot, grows = w.order[rank_at(w, w.branches[inlet].section, score.missed_time)], score.missing > 0
    j, way = pick_taker(w, lot, not grows or draw(w, 2) == 0), 2 * draw(w, 2) - 1
    if j != NONE:
        other = nearest_lot(w, w.ranks[lot] + way, way, w.lots[lot].product, j, grows) if draw(w, 2) else END
        _transfer(w, other if grows else lot, lot if grows else other, j, abs(score.missing), False)


def cover(w: Memory, aim: Record) -> None:
    """A branch is open at a given time, to keep the pipes above it moving, with volume from another lot if need be."""
    s, interval, way = aim.section, aim.interval + draw(w, 2), aim.way
    state, section = w.kept_sections_at[interval * w.facts[0].sections + s], w.sections[s]
    lot, j = state.lot, section.last - 1 - draw(w, max(1, section.last - section.first - 1))
    if lot == END or j == section.first:
        return
    take, size = take_of(w, lot, j), size_of(w, lot, s)
    stores = w.valves[s * w.facts[0].products + w.lots[lot].product].tank != NONE and w.branches[j].target == NONE
    if stores and (take.volume <= 0 or draw(w, 3) == 0):
        other = nearest_lot(w, w.ranks[lot] + way, way, w.lots[lot].product, j, True)
        _transfer(w, other, lot, j, of_any_scale(w, size / 100, size / 3), False)
    touch(w, lot)
    take.share = between(w, 0.0, 0.4) * draw(w, 2)
    take.at = min(1.0, max(0.0, 1 - state.rest / size + between(w, -0.3, 0.3)))


def strip(w: Memory, aim: Record) -> None:
    """Changes where in a lot a branch opens, or how much of the flow it takes."""
    lot, s, section, aim.same_volumes = aim.lot, aim.section, w.sections[aim.section], True
    j = section.last - 1 - draw(w, max(1, section.last - section.first - 1))
    if j == section.first or take_of(w, lot, j).volume <= 0:
        return
    touch(w, lot)
    take, kind, reach = take_of(w, lot, j), draw(w, 20), of_any_scale(w, 0.01, 0.7) * between(w, -1.0, 1.0)
    need = take.volume / size_of(w, lot, s)
    if kind < 3:
        take.at = draw(w, 2)
    elif kind < 9:
        take.at = min(1.0, max(0.0, take.at + reach))
    elif kind < 11:
        take.share = draw(w, 2)
    elif kind < 16:
        take.share = min(1.0, max(0.0, max(take.share, need) + reach))
    else:
        take.share, take.at = min(1.0, between(w, need, 1.2)), min(1.0, max(0.0, between(w, -0.3, 1.3)))


def change_times(w: Memory, aim: Record) -> None:
    """Some lots are due earlier or later, or one is held back, or joins the one before it."""
    facts, time, aim.same_volumes = w.facts[0], aim.time, True
    s = w.origins[draw(w, facts.origins)].section
    rank, kind = rank_at(w, s, time), draw(w, 20)
    lot, section = w.order[rank], w.sections[s]
    hours = aim.way * of_any_scale(w, facts.horizon / 5000, facts.horizon / 30)
    if kind < 3 and facts.takes_turns:
        lot = w.order[draw(w, w.chain[0].count)]
        touch(w, lot).joins = between(w, 0.05, 0.95) if draw(w, 3) else 0.0
    elif w.lots[lot].origin != s:
        return
    elif kind < 14:
        stop = rank + 1 + (draw(w, 2) * draw(w, 8) if draw(w, 10) else w.chain[0].count)
        for at in range(rank, min(stop, w.chain[0].count)):
            if w.lots[w.order[at]].origin == s:
                touch(w, w.order[at]).due += hours
    elif kind < 15:
        touch(w, lot).due = time + hours
    elif w.lots[lot].hours > 0:
        touch(w, lot).hours = max(0.0, w.lots[lot].hours + hours) if draw(w, 4) else 0.0
    elif kind < 17:
        pipe = w.sections[w.branches[section.first].target]
        touch(w, lot).hours = size_of(w, lot, s) / between(w, pipe.slowest, pipe.fastest)


def change_pace(w: Memory, aim: Record) -> None:
    """The line stands in an interval, or crawls, or runs at another pace. Most often that is where pumping is dear."""
    facts, interval, aim.same_volumes = w.facts[0], aim.interval, True
    for _ in range(4 * draw(w, 3)):
        interval = interval if w.intervals[interval].dear else draw(w, facts.intervals)
    kind, beside = draw(w, 10), w.paces[min(facts.intervals - 1, max(0, interval + 2 * draw(w, 2) - 1))]
    pace = -1.0 if kind < 2 else 0.0 if kind < 4 else 1.0 if kind < 6 else beside if kind < 9 else between(w, 0.4, 2.0)
    if pace != w.paces[interval]:
        w.paces[interval], w.chain[0].interval = pace, interval


def waive(w: Memory, aim: Record) -> None:
    """The dispatcher breaks a priced cap in an interval, or keeps it again."""
    columns, chosen, seen, aim.same_volumes = w.facts[0].sections + w.facts[0].constraints, NONE, 0, True
    for column in range(columns):
        if w.caps[2 * aim.interval * columns + column].most < w.caps[(2 * aim.interval + 1) * columns + column].most:
            seen += 1
            chosen = column if draw(w, seen) == 0 else chosen
    if chosen != NONE:
        bit = 1 << chosen % BITS
        w.waivers[aim.interval] += -bit if w.waivers[aim.interval] & bit else bit
        w.chain[0].interval = aim.interval


def hand_over(w: Memory, aim: Record) -> None:
    """Some lots give the nearest ones of their product all that they had for the tanks below a section."""
    facts, count, rank, s, way = w.facts[0], w.chain[0].count, aim.rank, aim.section, aim.way
    stop, style = min(count, rank + 1 + draw(w, 2) * draw(w, facts.products + 2)), draw(w, 6)
    for at in range(rank, stop):
        lot = w.order[at]
        ahead = between(w, 0.2, 0.8) if style < 2 else draw(w, 2) if style < 4 else 1.0 * (way < 0)
        for j in range(facts.branches * (not w.lots[lot].fill or s != NONE)):
            volume = take_of(w, lot, j).volume
            if volume > 0 and w.branches[j].target == NONE and (s == NONE or reaches(w, s, w.branches[j].section)):
                before = nearest_lot(w, rank - 1, -1, w.lots[lot].product, j, s != NONE and style != 5)
                after = nearest_lot(w, stop, 1, w.lots[lot].product, j, s != NONE and style != 5)
                part = 0.0 if before == END or w.lots[before].fill else ahead if after != END else 1.0
                if part > 0:
                    _transfer(w, lot, before, j, volume * part, False)
                if part < 1:
                    _transfer(w, lot, after, j, HUGE, False)


def drop(w: Memory, aim: Record) -> None:
    """As `hand_over`, but for all tanks, so that the lots go."""
    aim.section = NONE
    hand_over(w, aim)


def join(w: Memory, aim: Record) -> None:
    """Two lots of one product from one place, next to each other or nearly, become one."""
    lot, way = aim.lot, aim.way
    other = nearest_lot(w, aim.rank + way, way, w.lots[lot].product, w.sections[w.lots[lot].origin].first, True)
    if other == END or w.lots[other].origin != w.lots[lot].origin or w.lots[other].place != w.lots[lot].place:
        return
    if w.lots[other].name != w.lots[lot].name:
        return
    for j in range(w.facts[0].branches):
        take, kept = take_of(w, lot, j), take_of(w, other, j)
        if take.volume > kept.volume:
            touch(w, other)
            kept.share, kept.at = take.share, take.at
        if w.branches[j].target == NONE and take.volume > 0:
            give(w, other, j, take.volume)
            give(w, lot, j, -take.volume)


def split(w: Memory, aim: Record) -> None:
    """A part of a lot becomes a lot of its own: beside it, between two others, or in the middle of another."""
    if _is_full(w):
        return
    count, lot, rank, s, kind = w.chain[0].count, aim.lot, aim.rank, aim.section, draw(w, 8)
    if kind < 2 or w.lots[lot].fill:
        _cut(w, lot, rank + draw(w, 2), s)
        return
    rank = min(count, max(0, rank + draw(w, 13) - 6))
    if kind < 5 and rank < count:
        _cut(w, w.order[rank], rank, s)
        rank += 1
    _cut(w, lot, rank, s)


def _is_full(w: Memory) -> bool:
    return bool(w.chain[0].count >= w.facts[0].capacity - 4)


def _cut(w: Memory, lot: int, rank: int, s: int) -> None:
    """The new lot gets a share of every take, or whole takes: some at random, or those below or above a section."""
    part, kind, share = add_lot(w, lot, rank), draw(w, 6), between(w, 0.1, 0.9)
    for j in range(w.facts[0].branches):
        if w.branches[j].target == NONE and take_of(w, lot, j).volume > 100 * w.facts[0].grain:
            lower = reaches(w, s, w.branches[j].section)
            taken = share if kind < 2 else draw(w, 2) if kind < 4 else lower * share if kind < 5 else 1.0 * (not lower)
            volume = taken * take_of(w, lot, j).volume
            give(w, part, j, volume)
            give(w, lot, j, -volume)


def reorder(w: Memory, aim: Record) -> None:
    """A few lots turn round, or change places with the next few."""
    rank, stop = aim.rank, min(w.chain[0].count, aim.rank + 2 + draw(w, 2) * draw(w, 6))
    if aim.way > 0:
        for at in range(rank + 1, stop):
            put_at(w, w.order[at], rank)
    else:
        for _ in range(1 + draw(w, max(1, stop - rank - 1))):
            put_at(w, w.order[rank], stop - 1)


def _second_source(w: Memory, rank: int, time: float) -> None:
    """Another source sends a share of what a lot has for the tanks that both can reach, with it or beside it."""
    facts, lot = w.facts[0], w.order[rank]
    origin = w.origins[draw(w, facts.origins)].section
    if origin == w.lots[lot].origin or w.valves[origin * facts.products + w.lots[lot].product].tank == NONE:
        return
    together, share = draw(w, 3) > 0, between(w, 0.15, 0.85)
    part = add_lot(w, lot, rank + (together or draw(w, 2)))
    made = w.lots[part]
    made.origin, made.fill, made.batch, made.place, made.due = origin, False, NONE, 0, time
    made.joins, made.name = share * together, 0
    for j in range(facts.branches):
        volume = take_of(w, lot, j).volume * share
        if w.branches[j].target == NONE and volume > 0 and reaches(w, origin, w.branches[j].section):
            other = nearest_lot(w, rank + 2, 1, made.product, j, True) if w.lots[lot].fill else lot
            _transfer(w, other, part, j, volume, False)


def start_lot(w: Memory, aim: Record) -> None:
    """A lot of any product from any tank, for one depot: as a buffer, to push, or to use another source."""
    facts, chain, rank, time = w.facts[0], w.chain[0], aim.rank, aim.time
    if _is_full(w):
        return
    if facts.takes_turns and draw(w, 3) == 0:
        _second_source(w, rank, time)
        return
    origin, like = w.origins[draw(w, facts.origins)], w.order[rank]
    valve = w.valves[w.lots[like].origin * facts.products + origin.product]
    if not (w.lots[like].fill or w.lots[like].name) and draw(w, 4) == 0 and valve.tank != NONE:
        touch(w, like).product = origin.product
        return
    lot = add_lot(w, like, chain.count if draw(w, 5) == 0 else rank + draw(w, 2))
    made = w.lots[lot]
    made.origin, made.fill, made.batch, made.place, made.due = origin.section, False, NONE, 0, time
    made.product, made.name = origin.product, 0
    made.joins = between(w, 0.1, 0.9) if facts.takes_turns and draw(w, 3) == 0 else 0.0
    least = w.valves[origin.section * facts.products + origin.product].min_batch
    for _ in range(1 + draw(w, 2) * draw(w, 3)):
        j, way = pick_taker(w, lot, False), 2 * draw(w, 2) - 1
        if j != NONE:
            other = nearest_lot(w, w.ranks[lot] + way, way, origin.product, j, True) if draw(w, 3) else END
            _transfer(w, other, lot, j, max(least, of_any_scale(w, facts.usual_batch / 30, facts.usual_batch)), False)


def allot(w: Memory, aim: Record) -> None:
    """A named batch gives a tank what is allotted, or takes another turn; one with a price may shrink, or go."""
    facts, name = w.facts[0], _pick_name(w) if draw(w, 4) else 1 + draw(w, w.facts[0].names)
    a, lot, seen = _pick_allotment(w, name), END, 0
    for rank in range(w.chain[0].count):
        if w.lots[w.order[rank]].name == name:
            seen += 1
            lot = w.order[rank] if draw(w, seen) == 0 else lot
    if a == NONE or _is_full(w):
        return
    allotment = w.allotments[a]
    j, short, excess = allotment.branch, allotment.low - allotment.taken, allotment.taken - allotment.high
    if lot == END:
        _send_batch(w, name, rank_at(w, w.branches[j].section, between(w, allotment.start, allotment.end)))
    elif not reaches(w, w.lots[lot].origin, w.branches[j].section):
        return
    elif max(short, excess) > facts.dust and draw(w, 2):
        way = 1 if short > 0 else -1
        other = nearest_lot(w, w.ranks[lot] + aim.way, aim.way, w.lots[lot].product, j, way > 0) if draw(w, 2) else END
        trades = not w.names[name].segregated and draw(w, 2) == 0
        _transfer(w, other if way > 0 else lot, lot if way > 0 else other, j, max(short, excess), trades)
    elif w.lots[lot].fill:
        return
    elif allotment.price >= 0 and draw(w, 6) == 0:
        give(w, lot, j, -take_of(w, lot, j).volume * min(1.0, between(w, 0.0, 2.0)))
    else:
        late = allotment.late > 0 or short > facts.dust
        _take_another_turn(
            w, lot, aim.way if draw(w, 4) == 0 else 1 if allotment.early > 0 else -1 if late else aim.way
        )


def _send_batch(w: Memory, name: int, rank: int) -> None:
    """A batch that the plan lacks gets a new lot, or one that is to pass its pipe anyway."""
    named, like = w.names[name], w.order[rank]
    if named.section == NONE:
        return
    other = nearest_lot(w, rank, 2 * draw(w, 2) - 1, named.product, w.sections[named.section].first, False)
    if named.origin == NONE or draw(w, 4) == 0:
        if other != END and not w.lots[other].name and w.lots[other].origin != named.section:
            touch(w, other).name = name
        return
    lot = add_lot(w, like, rank if other == END or draw(w, 4) == 0 else w.ranks[other] + draw(w, 2))
    made = w.lots[lot]
    made.origin, made.fill, made.batch, made.place, made.joins = named.origin, False, NONE, 0, 0.0
    made.product, made.name = named.product, name
    for a in range(named.first, named.last):
        if w.allotments[a].low > 0 and reaches(w, named.section, w.branches[w.allotments[a].branch].section):
            give(w, lot, w.allotments[a].branch, w.allotments[a].low)


def _take_another_turn(w: Memory, lot: int, way: int) -> None:
    """A lot goes past a few others, or to a lot of its product: beside it, or into the middle of it."""
    rank, product = w.ranks[lot] + way * (1 + draw(w, 2) * draw(w, 6)), w.lots[lot].product
    other = nearest_lot(w, rank, way, product, w.sections[w.lots[lot].origin].first, False) if draw(w, 5) else END
    if other != END and not (w.lots[other].fill or w.lots[other].name) and draw(w, 2):
        _cut(w, other, w.ranks[other] + (way > 0), w.lots[other].origin)
    if other != END:
        rank = w.ranks[other] - way * (draw(w, 3) == 0)
    put_at(w, lot, min(max(rank, 0), w.chain[0].count - 1))


# A new move is a function like these, and an entry here with its weight. It must `touch` each lot that it changes.
MOVES = Moves({
    resize: 12, shift: 14, trade: 6, serve: 14, cover: 8, strip: 32, change_times: 8, change_pace: 4,
    hand_over: 4, drop: 3, join: 3, split: 3, reorder: 3, start_lot: 2, waive: 8, allot: 10,
})  # fmt: skip
