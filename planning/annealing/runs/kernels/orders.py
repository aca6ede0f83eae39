"""The rules on the order of batches that events alone do not show: commitments, and a line that several nodes feed."""

from pnetc.planning.annealing.kernels.memory import Memory, copy_rows
from pnetc.planning.annealing.kernels.records import Record
from pnetc.planning.annealing.runs.kernels.layout import HUGE, MOST_POINTS, NONE


def broken_promises(w: Memory, s: int) -> float:
    """By what volume a pipe's stretches miss its commitments. Each goes to the stretch that it suits best."""
    stream, score = w.streams[s], w.score[0]
    first, count = stream.channel * MOST_POINTS, w.channels[stream.channel].merged
    for i in range(count):
        w.stretches[i].promised = False
    fault, at, trial = 0.0, NONE, w.stretches[MOST_POINTS]
    for p in range(stream.promise, stream.promise + stream.promises):
        promise, best, least = w.promises[p], NONE, HUGE
        begin, end = max(at, 0), count
        if p < stream.promise + stream.sequenced:
            at += at == NONE or promise.product != w.promises[p - 1].product
            begin, end = at, min(at + 1, count)
        for i in range(begin, end):
            point = w.points[first + i]
            if point.product == promise.product and (i > 0 or point.product != stream.other_product):
                copy_rows(w.stretches, MOST_POINTS, w.stretches, i, 1)
                _add_promise(w, s, trial, point, promise)
                more = _misfit(stream, trial, point) - _misfit(stream, w.stretches[i], point)
                if more < least:
                    best, least = i, more
        if best == NONE:
            fault += 3 * promise.low
        else:
            _add_promise(w, s, w.stretches[best], w.points[first + best], promise)
    for i in range(count):
        point, stretch = w.points[first + i], w.stretches[i]
        fault += _misfit(stream, stretch, point)
        fault += point.amount * (i == 0 and point.product == stream.committed_product and not stretch.promised)
        missing = min(max(point.amount, stretch.low), stretch.high) - point.amount
        if stretch.promised and abs(missing) > w.facts[0].dust:
            score.missed, score.missing, score.missed_time = s, missing, (point.time + point.until) / 2
    return fault if fault > 100 * w.facts[0].dust else 0.0


def _add_promise(w: Memory, s: int, stretch: Record, point: Record, promise: Record) -> None:
    """Puts a batch behind those that a stretch has. `low..high` is where in the stretch the last of them can end."""
    if not stretch.promised:
        stretch.promised, stretch.low, stretch.high, stretch.fault = True, 0.0, 0.0, 0.0
    opens = _entered_by(w, s, point, promise.start, promise.start_slot)
    closes = _entered_by(w, s, point, promise.end, promise.end_slot) if promise.end < point.until else HUGE
    low = min(max(stretch.low, opens), stretch.high) + promise.low
    high = max(low, min(stretch.high + promise.high, closes))
    apart = max(0.0, max(promise.start - point.until, point.time - promise.end))
    stretch.fault += max(0.0, opens - stretch.high) + max(0.0, low - closes) + apart * w.streams[s].fastest / 20
    stretch.low, stretch.high = low, high


def _entered_by(w: Memory, s: int, point: Record, time: float, slot: int) -> float:
    """How much of a stretch has entered by the start of a slot."""
    if time <= point.time or time >= point.until:
        return float(point.amount * (time >= point.until))
    if slot == NONE:  # in the frozen part, where only the stretch's ends are known
        return float(point.amount * (time - point.time) / (point.until - point.time))
    states = w.streams_at if w.walk[0].first <= slot < w.walk[0].stop else w.kept_streams_at
    state = states[slot * w.facts[0].streams + s]
    return float(state.entered - w.streams[s].held * state.continues)


def _misfit(stream: Record, stretch: Record, point: Record) -> float:
    if not stretch.promised:
        return float(point.amount * stream.exclusive)
    return float(stretch.fault + max(0.0, stretch.low - point.amount, point.amount - stretch.high))


def charge_line(w: Memory, line: int, ends: Record, branch_ends: Record) -> None:
    """Pays for the neighbours among the lots that have entered a line by the end, whose state is in the two tables."""
    facts, score = w.facts[0], w.score[0]
    product = batch = NONE
    parted = False
    score.cost -= w.lines[line].paid
    for rank in range(w.walk[0].count):
        number = w.order[rank]
        lot = w.lots[number]
        inside = lot.fill and w.streams[lot.origin].line == line
        for j in range(0 if inside else facts.branches):
            branch, volume = w.branches[j], w.takes[number * facts.branches + j].pushed
            if volume > 0 and branch.target != NONE and w.streams[branch.target].line == line:
                reached = w.ranks[ends[facts.slots * facts.streams + branch.stream].lot]
                begun = rank == reached and branch_ends[facts.slots * facts.branches + j].left < volume
                inside = inside or rank < reached or begun
        if not inside:
            continue
        if product != NONE and product != lot.product:
            score.cost += w.contacts[product * facts.products + lot.product].cost
            parted = True
        product = lot.product
        if lot.fill and lot.batch != NONE and w.streams[lot.origin].line == line:
            score.disorder += facts.typical * (parted and lot.batch == batch and not w.lines[line].fill_paid)
            batch, parted = lot.batch, False
