"""The rules on the order of batches that events alone do not show: commitments, and a line that several nodes feed."""

from pnetc.planning.annealing.kernels.memory import Memory, Record, copy_rows
from pnetc.planning.annealing.runs.kernels.layout import HUGE, MOST_POINTS, NONE


def broken_commitments(w: Memory, s: int) -> float:
    """By what volume a pipe's batches miss its commitments. Each goes to the batch that it suits best."""
    section, score = w.sections[s], w.score[0]
    first, count = section.history * MOST_POINTS, w.histories[section.history].merged
    for i in range(count):
        w.fits[i].committed = False
    fault, at, ahead, trial = 0.0, NONE, NONE, w.fits[MOST_POINTS]
    for p in range(section.commitment, section.commitment + section.commitments):
        commitment, best, least = w.commitments[p], NONE, HUGE
        begin, end = max(at, 0), count
        if p < section.commitment + section.sequenced:
            if commitment.low <= 0 and (at + 1 >= count or w.points[first + at + 1].product != commitment.kind):
                continue
            at, ahead = at + (commitment.kind != ahead), commitment.kind
            begin, end = at, min(at + 1, count)
        for i in range(begin, end):
            point = w.points[first + i]
            if point.product == commitment.kind and (i > 0 or _bound_product(w, point) != section.other_product):
                copy_rows(w.fits, MOST_POINTS, w.fits, i, 1)
                _add_commitment(w, s, trial, point, commitment)
                more = _misfit(section, trial, point) - _misfit(section, w.fits[i], point)
                if more < least:
                    best, least = i, more
        if best == NONE:
            fault += 3 * commitment.low
        else:
            _add_commitment(w, s, w.fits[best], w.points[first + best], commitment)
    for i in range(count):
        point, fit = w.points[first + i], w.fits[i]
        fault += _misfit(section, fit, point)
        fault += point.amount * (i == 0 and point.product == section.committed_product and not fit.committed)
        if section.named and not fit.committed:
            fault += _astray(w, first + i, i > 0, i + 1 < count)
        missing = min(max(point.amount, fit.low), fit.high) - point.amount
        if fit.committed and abs(missing) > w.facts[0].dust:
            score.missed, score.missing, score.missed_time = s, missing, (point.time + point.until) / 2
    return fault if fault > 100 * w.facts[0].dust else 0.0


def _bound_product(w: Memory, point: Record) -> int:
    """The product of a batch that may not touch an uncommitted one of that product; else a number that is none."""
    products = w.facts[0].products
    return int(products if w.names[point.product // products].segregated else point.product % products)


def _astray(w: Memory, at: int, follows: bool, leads: bool) -> float:
    """The fault of an uncommitted batch, if it is a second part of a named one, or touches one that it may not."""
    point, fault = w.points[at], 0.0
    if point.product >= w.facts[0].products:
        return float(point.amount)
    for other in range(at - follows, at + leads + 1):
        if other != at and _bound_product(w, w.points[other]) == point.product:
            fault += point.amount
    return fault


def _add_commitment(w: Memory, s: int, fit: Record, point: Record, commitment: Record) -> None:
    """Puts a commitment behind those that a batch has. `low..high` is where in the batch the last of them can end."""
    if not fit.committed:
        fit.committed, fit.low, fit.high, fit.fault = True, 0.0, 0.0, 0.0
    opens = _entered_by(w, s, point, commitment.start, commitment.start_interval)
    closes = _entered_by(w, s, point, commitment.end, commitment.end_interval) if commitment.end < point.until else HUGE
    low = min(max(fit.low, opens), fit.high) + commitment.low
    high = max(low, min(fit.high + commitment.high, closes))
    apart = max(0.0, commitment.start - point.until, point.time - commitment.end)
    fit.fault += max(0.0, opens - fit.high) + max(0.0, low - closes) + apart * w.sections[s].fastest / 20
    fit.low, fit.high = low, high


def _entered_by(w: Memory, s: int, point: Record, time: float, interval: int) -> float:
    """How much of a batch has entered by the start of an interval."""
    if time <= point.time or time >= point.until:
        return float(point.amount * (time >= point.until))
    if interval == NONE:  # in the frozen part, where only the batch's ends are known
        return float(point.amount * (time - point.time) / (point.until - point.time))
    states = w.sections_at if w.chain[0].first <= interval < w.chain[0].stop else w.kept_sections_at
    state = states[interval * w.facts[0].sections + s]
    return float(state.entered - state.mark)


def _misfit(section: Record, fit: Record, point: Record) -> float:
    if not fit.committed:
        return float(point.amount * section.exclusive)
    return float(fit.fault + max(0.0, fit.low - point.amount, point.amount - fit.high))


def charge_line(w: Memory, line: int, ended: bool) -> None:
    """Pays for the neighbours among the lots that enter a line. `ended` is whether the trial got to the end."""
    ends, branch_ends = w.sections_at if ended else w.kept_sections_at, w.branches_at if ended else w.kept_branches_at
    facts, score = w.facts[0], w.score[0]
    product = batch = NONE
    parted = False
    score.cost -= w.lines[line].paid
    for rank in range(w.chain[0].count):
        number = w.order[rank]
        lot = w.lots[number]
        inside = lot.fill and w.sections[lot.origin].line == line
        for j in range(0 if inside else facts.branches):
            branch, volume = w.branches[j], w.takes[number * facts.branches + j].pushed
            if volume > 0 and branch.target != NONE and w.sections[branch.target].line == line:
                reached = w.ranks[ends[facts.intervals * facts.sections + branch.section].lot]
                begun = rank == reached and branch_ends[facts.intervals * facts.branches + j].left < volume
                inside = inside or rank < reached or begun
        if not inside:
            continue
        if product != NONE and product != lot.product:
            score.cost += w.interfaces[w.lines[line].interfaces + product * facts.products + lot.product].cost
            parted = True
        product = lot.product
        if lot.fill and lot.batch != NONE and w.sections[lot.origin].line == line:
            score.order_fault += facts.usual_batch * (parted and lot.batch == batch and not w.lines[line].fill_paid)
            batch, parted = lot.batch, False
