"""Works out what a move has changed, and so which part of the horizon a trial must simulate."""

from pnetc.planning.annealing.kernels.memory import Memory
from pnetc.planning.annealing.runs.kernels.layout import END, LAST, NONE
from pnetc.planning.annealing.runs.kernels.plan_edits import size_of, take_of, touch


def find_changes(w: Memory) -> bool:
    """Sets the interval to start from, and what each section must get past. False for the same plan, or for none."""
    facts, chain = w.facts[0], w.chain[0]
    if not _fills_keep_their_size(w):
        return False
    set_pushed_volumes(w)
    first, last, any_change = LAST, NONE, chain.interval != NONE
    if chain.reordered:
        first, last, old_last = 0, chain.count - 1, chain.kept_count - 1
        while first <= min(last, old_last) and w.order[first] == w.kept_order[first]:
            first += 1
        while min(last, old_last) >= first and w.order[last] == w.kept_order[old_last]:
            last, old_last = last - 1, old_last - 1
    for s in range(facts.sections):
        w.changes[s].first, w.changes[s].last = LAST, NONE
    for k in range(facts.tanks):
        w.histories[k].aimed = False
    rerouted = first
    for at in range(chain.touched):
        number = w.touched[at]
        lot, old = w.lots[number], w.kept_lots[number]
        rank = w.ranks[number] if w.ranks[number] < chain.count else NONE
        old_rank = w.kept_ranks[number] if w.kept_ranks[number] < chain.kept_count else LAST
        remade = lot.moved or lot.product != old.product or lot.joins != old.joins or rank == NONE or old_rank == LAST
        remade = remade or lot.name != old.name
        retimed = lot.due != old.due or lot.hours != old.hours
        for j in range(facts.branches):
            take, was = w.takes[number * facts.branches + j], w.kept_takes[number * facts.branches + j]
            if take.volume <= 0 and was.volume <= 0:
                continue
            s = w.branches[j].section
            resized = take.volume != was.volume or take.pushed != was.pushed
            differs = resized or take.share != was.share or take.at != was.at
            if remade or differs or (retimed and s == lot.origin):
                change, any_change = w.changes[s], True
                change.first, change.last = min(change.first, first, old_rank), max(change.last, last, rank)
                k = w.valves[s * facts.products + lot.product].tank
                if k != NONE and (w.sections[s].sender or (take.pushed != was.pushed and w.branches[j].target == NONE)):
                    w.histories[k].aimed = True
                if remade or min(take.pushed, was.pushed) <= 0:
                    rerouted = min(rerouted, old_rank)
    start = facts.intervals - 1
    if chain.interval != NONE:
        start = chain.interval
        while start and w.kept_clocks_at[start].seen > w.intervals[chain.interval].start:
            start -= 1
    for s in range(facts.sections):
        reach = w.changes[s].first
        if facts.takes_turns and w.kept_sections_at[s].lot != END:  # the others look ahead to see whose turn it is
            reach = min(reach, rerouted)
        while start and reach < LAST and w.kept_ranks[w.kept_sections_at[start * facts.sections + s].lot] >= reach:
            start -= 1
        while start and reach < LAST and facts.timed and _follows(w, s, start) >= reach:
            start -= 1
    chain.first = start
    return any_change and (rerouted == LAST or _fills_lead(w))


def _follows(w: Memory, s: int, interval: int) -> int:
    """The rank of the lot that a section looks ahead to."""
    return int(w.kept_ranks[w.kept_sections_at[interval * w.facts[0].sections + s].follows])


def _fills_lead(w: Memory) -> bool:
    """Whether each pipe's fill is in its own order, and ahead of all that enters the pipe."""
    facts = w.facts[0]
    for s in range(facts.sections):
        w.sections[s].place = LAST  # of the earliest lot of its fill that has been seen, going backwards
    filled = False
    for rank in range(w.chain[0].count - 1, -1, -1):
        number = w.order[rank]
        for j in range(facts.branches * filled):
            target = w.branches[j].target
            if target != NONE and w.sections[target].place < LAST and w.takes[number * facts.branches + j].volume > 0:
                return False
        lot = w.lots[number]
        if lot.fill:
            if lot.place > w.sections[lot.origin].place:
                return False
            w.sections[lot.origin].place, filled = lot.place, True
    return True


def _fills_keep_their_size(w: Memory) -> bool:
    facts, gain = w.facts[0], 0.0
    for at in range(w.chain[0].touched):
        lot = w.touched[at]
        old = w.sections[w.kept_lots[lot].origin]
        if w.lots[lot].fill:
            gain += size_of(w, lot, w.lots[lot].origin)
        for j in range(old.first, old.last if w.kept_lots[lot].fill else 0):
            gain -= w.kept_takes[lot * facts.branches + j].volume
    return bool(abs(gain) < facts.dust / 100)


def set_pushed_volumes(w: Memory) -> None:
    """Lots that will stay in a pipe, for want of any to push them, must not hold up others where pipes meet."""
    facts, chain = w.facts[0], w.chain[0]
    if not facts.merges:
        for at in range(chain.touched):
            for j in range(facts.branches):
                take_of(w, w.touched[at], j).pushed = take_of(w, w.touched[at], j).volume
        return
    for s in range(facts.sections):
        section, pushed = w.sections[s], 0.0
        for rank in range(chain.count * section.merges):
            pushed += _entering(w, w.order[rank], s)
        for rank in range(chain.count):
            lot = w.order[rank]
            size = size_of(w, lot, s)
            if size > 0:
                real = size if w.lots[lot].origin == s else _entering(w, lot, s)
                if section.merges:
                    real = real if real < pushed + facts.dust else pushed * (pushed > facts.dust)
                    pushed -= real
                size = 1.0 if real > size - facts.dust else real / size
            for j in range(section.first, section.last):
                take = take_of(w, lot, j)
                if abs(take.pushed - take.volume * size) > facts.dust / 100:
                    touch(w, lot)
                    take.pushed = take.volume * size


def _entering(w: Memory, lot: int, s: int) -> float:
    total = 0.0
    for at in range(w.sections[s].inlet, w.sections[s].inlet + w.sections[s].inlets):
        total += take_of(w, lot, w.inlets[at]).pushed
    return total
