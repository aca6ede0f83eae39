"""The rules on the order of batches that events alone do not show: commitments, and a line that several nodes feed."""

from pnetc.planning.kernels.memory import Memory
from pnetc.planning.kernels.records import Record
from pnetc.planning.lots.kernels.layout import HUGE, MOST_POINTS, NONE


def broken_promises(w: Memory, s: int) -> float:
    """By what volume a pipe's stretches miss its commitments. Each commitment goes to the stretch that suits it best."""
    stream = w.streams[s]
    first, count = stream.channel * MOST_POINTS, w.channels[stream.channel].merged
    for i in range(count):
        w.stretches[i].product = NONE
    fault, at = 0.0, NONE
    for p in range(stream.promise, stream.promise + stream.promises):
        promise, best, least = w.promises[p], NONE, HUGE
        begin, end = max(at, 0), count
        if p < stream.promise + stream.sequenced:
            at += at == NONE or promise.product != w.promises[p - 1].product
            begin, end = at, min(at + 1, count)
        for i in range(begin, end):
            point, held = w.points[first + i], w.stretches[i]
            if point.product != promise.product:
                continue
            if held.product == NONE:
                more = _misfit(point, promise.low, promise.high, promise.start, promise.end)
                more -= point.amount * stream.exclusive
            else:
                start, stop = min(held.start, promise.start), max(held.end, promise.end)
                more = _misfit(point, held.low + promise.low, held.high + promise.high, start, stop)
                more -= _misfit(point, held.low, held.high, held.start, held.end)
            if more < least:
                best, least = i, more
        if best == NONE:
            fault += 2 * promise.low
            continue
        held = w.stretches[best]
        if held.product == NONE:
            held.product, held.low, held.high, held.start, held.end = promise.product, 0.0, 0.0, HUGE, 0.0
        held.low += promise.low
        held.high += promise.high
        held.start, held.end = min(held.start, promise.start), max(held.end, promise.end)
    for i in range(count):
        point, held = w.points[first + i], w.stretches[i]
        if held.product != NONE:
            fault += _misfit(point, held.low, held.high, held.start, held.end)
        elif stream.exclusive:
            fault += point.amount
    return fault if fault > 100 * w.facts[0].dust else 0.0


def _misfit(point: Record, low: float, high: float, start: float, end: float) -> float:
    outside = max(0.0, start - point.time) + max(0.0, point.until - end)
    mistimed = point.amount * outside / (outside + point.until - point.time + 1e-9)
    return float(max(0.0, max(low - point.amount, point.amount - high)) + mistimed)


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
            branch, volume = w.branches[j], w.takes[number * facts.branches + j].volume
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
            score.broken += facts.typical * (parted and lot.batch == batch and not w.lines[line].fill_paid)
            batch, parted = lot.batch, False
