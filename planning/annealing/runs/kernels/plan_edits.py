"""The ways to look into a plan and to change it, of which the moves are made."""

from pnetc.planning.annealing.kernels.draws import draw
from pnetc.planning.annealing.kernels.memory import Memory, Record, copy_rows
from pnetc.planning.annealing.runs.kernels.layout import END, HUGE, MOST_POINTS, NONE
from pnetc.planning.annealing.runs.kernels.tanks import follow_tank


def touch(w: Memory, lot: int) -> Record:
    """Call it before a lot is changed."""
    if not w.lots[lot].touched:
        w.lots[lot].touched = True
        w.touched[w.chain[0].touched] = lot
        w.chain[0].touched += 1
    return w.lots[lot]


def take_of(w: Memory, lot: int, j: int) -> Record:
    return w.takes[lot * w.facts[0].branches + j]


def reaches(w: Memory, origin: int, s: int) -> bool:
    return bool(w.reaches[origin * w.facts[0].sections + s])


def size_of(w: Memory, lot: int, s: int) -> float:
    """How much of a lot comes out of a section."""
    total = 0.0
    for j in range(w.sections[s].first, w.sections[s].last):
        total += take_of(w, lot, j).volume
    return total


def give(w: Memory, lot: int, j: int, volume: float) -> None:
    """Adds to what the tanks of a branch take of a lot, and to each branch on its way there."""
    origin, take = touch(w, lot).origin, take_of(w, lot, j)
    take.volume = take.volume + volume if take.volume + volume > w.facts[0].dust else 0.0
    s = w.branches[j].section
    while s != origin:
        section, turn, way = w.sections[s], draw(w, w.sections[s].inlets), NONE
        for at in range(section.inlets):
            inlet = w.inlets[section.inlet + (at + turn) % section.inlets]
            if take_of(w, lot, inlet).volume > 0 or (way == NONE and reaches(w, origin, w.branches[inlet].section)):
                way = inlet
        take_of(w, lot, way).volume = size_of(w, lot, s)
        s = w.branches[way].section


def leeway(w: Memory, lot: int, j: int, way: int) -> float:
    """By how much a take may grow (1) or shrink (-1) and keep within its allotment."""
    a = w.allotted[w.lots[lot].name * w.facts[0].branches + j] if w.lots[lot].name else NONE
    if a == NONE:
        return HUGE
    total = 0.0
    for rank in range(w.chain[0].count):
        total += take_of(w, w.order[rank], j).volume if w.lots[w.order[rank]].name == w.lots[lot].name else 0.0
    room = w.allotments[a].high - total if way > 0 else total - w.allotments[a].low
    return float(room if room > w.facts[0].dust else 0.0)


def _is_held(w: Memory, lot: int, j: int) -> bool:
    """Whether an allotment leaves the take no choice."""
    a = w.allotted[w.lots[lot].name * w.facts[0].branches + j] if w.lots[lot].name else NONE
    return bool(a != NONE and w.allotments[a].low >= w.allotments[a].high)


def pick_taker(w: Memory, lot: int, taking: bool) -> int:
    """A branch into tanks that takes some of a lot, or else one that could. Now and then a dead end will do."""
    facts, chosen, seen = w.facts[0], NONE, 0
    product, origin, any_end = w.lots[lot].product, w.lots[lot].origin, draw(w, 10) == 0
    for j in range(facts.branches):
        s = w.branches[j].section
        if w.branches[j].target != NONE or not reaches(w, origin, s):
            continue
        stores = w.valves[s * facts.products + product].tank != NONE or (any_end and w.sections[s].first == j)
        if take_of(w, lot, j).volume > 0 or (stores and not taking and not _is_held(w, lot, j)):
            seen += 1
            chosen = j if draw(w, seen) == 0 else chosen
    return chosen


def nearest_lot(w: Memory, rank: int, way: int, product: int, j: int, taking: bool) -> int:
    """From a rank on, the nearest lot of a product that can reach a branch, or that has a volume for it."""
    while 0 <= rank < w.chain[0].count:
        lot = w.order[rank]
        suits = w.lots[lot].product == product and reaches(w, w.lots[lot].origin, w.branches[j].section)
        if suits and (not taking or take_of(w, lot, j).volume > 0) and not _is_held(w, lot, j):
            return int(lot)
        rank += way
    return END


def interval_at(w: Memory, time: float) -> int:
    interval = 0
    while interval < w.facts[0].intervals - 1 and w.intervals[interval].end < time:
        interval += 1
    return interval


def rank_at(w: Memory, s: int, time: float) -> int:
    """Of the lot that a section is at, at about a time."""
    lot = w.kept_sections_at[(interval_at(w, time) + draw(w, 2)) * w.facts[0].sections + s].lot
    return int(min(w.ranks[lot], w.chain[0].count - 1))


def time_of(w: Memory, lot: int, s: int) -> float:
    """When a section has got past a lot, to the next interval; past the horizon if it never does, or for END."""
    facts, low, high = w.facts[0], 0, w.facts[0].intervals + 1
    while low < high:
        middle = (low + high) // 2
        if w.ranks[w.kept_sections_at[middle * facts.sections + s].lot] > w.ranks[lot]:
            high = middle
        else:
            low = middle + 1
    return float(w.intervals[max(0, low - 1)].end if low <= facts.intervals else HUGE)


def room_in_tank(w: Memory, k: int, lowered: float, raised: float) -> float:
    """By how much a tank's level may be lowered from one time and raised from another, and keep its limits."""
    w.histories[k].merged, most = w.histories[k].count, HUGE
    copy_rows(w.points, k * MOST_POINTS, w.kept_points, k * MOST_POINTS, w.histories[k].count)
    for i in range(follow_tank(w, k, w.kept_clocks_at[w.facts[0].intervals].grace)):
        piece = w.pieces[i]
        if lowered <= piece.end < raised:
            most = min(most, piece.slack)
        elif raised <= piece.end + w.facts[0].horizon / 100 < lowered:
            most = min(most, piece.room)
    return float(min(most, w.outcomes[k].surplus) if lowered < raised == HUGE else most)


def put_at(w: Memory, lot: int, rank: int) -> None:
    """Moves a lot in the order, and those in between by one place."""
    touch(w, lot).moved = w.chain[0].reordered = True
    at = w.ranks[lot]
    while at != rank:
        step = 1 if rank > at else -1
        w.order[at] = w.order[at + step]
        w.ranks[w.order[at]] = at
        at += step
    w.order[rank], w.ranks[lot] = lot, rank


def add_lot(w: Memory, like: int, rank: int) -> int:
    """An empty lot that is otherwise like another."""
    facts, chain = w.facts[0], w.chain[0]
    lot = w.order[chain.count]
    touch(w, lot)
    copy_rows(w.lots, lot, w.lots, like, 1)
    copy_rows(w.takes, lot * facts.branches, w.takes, like * facts.branches, facts.branches)
    for j in range(facts.branches):
        take_of(w, lot, j).volume = take_of(w, lot, j).pushed = 0.0
    w.lots[lot].touched, w.lots[lot].hours = True, 0.0
    chain.count += 1
    put_at(w, lot, rank)
    return int(lot)


def drop_empty_lots(w: Memory) -> None:
    chain = w.chain[0]
    for at in range(chain.touched):
        lot = w.touched[at]
        if w.ranks[lot] < chain.count and size_of(w, lot, w.lots[lot].origin) <= 0:
            chain.count -= 1
            put_at(w, lot, chain.count)


def retime(w: Memory, beyond: int) -> None:
    """Gives the changed lots, and so many behind them, the times at which as much had been pumped before the move."""
    facts, chain = w.facts[0], w.chain[0]
    first, last = chain.count, 0
    for at in range(chain.touched):
        rank, old_rank = w.ranks[w.touched[at]], w.kept_ranks[w.touched[at]]
        if rank < chain.count:
            first, last = min(first, rank), max(last, rank)
        if old_rank < chain.kept_count:
            first, last = min(first, old_rank), max(last, old_rank + chain.count - chain.kept_count)
    stop = min(chain.count, max(last + 1, first) + beyond)
    old_stop = stop + chain.kept_count - chain.count
    for s in range(facts.sections):
        if not w.sections[s].sender:
            continue
        j, time, total, old_total = w.sections[s].first, facts.begin, 0.0, 0.0
        for rank in range(max(stop, old_stop)):
            if rank < first:
                time = w.lots[w.order[rank]].due if w.lots[w.order[rank]].origin == s else time
                continue
            total += take_of(w, w.order[rank], j).volume if rank < stop else 0.0
            old_total += w.kept_takes[w.kept_order[rank] * facts.branches + j].volume if rank < old_stop else 0.0
        if old_total <= 0 or total <= 0:
            continue
        scale = old_total / total if stop < chain.count else 1.0
        # `ahead` is the old volume that has been passed by `time`, and not used.
        old_rank, ahead, pace = first, 0.0, 0.0
        for rank in range(first, stop):
            lot = w.order[rank]
            if w.lots[lot].origin != s:
                continue
            ahead -= take_of(w, lot, j).volume * scale
            while ahead < -facts.dust and old_rank < old_stop:
                old = w.kept_order[old_rank]
                volume = w.kept_takes[old * facts.branches + j].volume
                if volume > 0:
                    ahead, pace, time = ahead + volume, (w.kept_lots[old].due - time) / volume, w.kept_lots[old].due
                old_rank += 1
            due = time - ahead * pace
            if abs(due - w.lots[lot].due) > 1e-7:
                touch(w, lot).due = due
