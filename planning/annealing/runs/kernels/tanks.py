"""Follows one tank through the horizon, given its flows from and to the pipes: lifts, limits and their costs.

Time is cut into pieces in which every rate stays the same. Steady demand is served while there is stock. The others are
served as early as stock allows, the earliest deadline first, from what later needs can spare. A level that passes a
limit is put back on it, so that one fault does not hide the next.
"""

from pnetc.planning.annealing.kernels.memory import Memory, Record
from pnetc.planning.annealing.runs.kernels.layout import HUGE, MOST_POINTS, SLIVER

SAME_TIME = 1e-9


def follow_quickly(w: Memory, k: int) -> bool:
    """Does for `follow_tank` in one pass, if the tank is `simple` and keeps its limits. Tells whether it did."""
    facts, tank, outcome = w.facts[0], w.tanks[k], w.outcomes[k]
    if not tank.simple:
        return False
    _clear(tank, outcome)
    point, span, last = k * MOST_POINTS, tank.span, k * MOST_POINTS + w.histories[k].merged
    low, high, trickle = w.spans[span].low, w.spans[span].high, facts.least_rate / 1000
    level, time, flow, delivered, began, surplus = tank.stock, 0.0, 0.0, tank.delivered, 0.0, HUGE
    while time < facts.horizon:
        data = w.spans[span]
        turns = point < last and w.points[point].time < data.end
        end = w.points[point].time if turns else data.end
        if end > time + SAME_TIME or end == facts.horizon:
            level += (flow + data.supply - data.draw) * (end - time)
            if level < low - facts.dust or level > high + facts.dust:
                return False
            if flow > trickle:
                began = began if delivered > 0 else time
                delivered, surplus = delivered + flow * (end - time), HUGE
            elif delivered > 0:
                _close_delivery(w, k, delivered, began > 0 or tank.watched)
                delivered = 0.0
            time, surplus = end, min(surplus, level - low)
        flow += w.points[point].amount if turns else 0.0
        point, span = point + turns, span + (not turns)
    if delivered > 0:
        _close_delivery(w, k, delivered, False)
    outcome.surplus = min(surplus, level - tank.final_min)
    return bool(level >= tank.final_min - facts.dust)


def follow_tank(w: Memory, k: int, grace: float) -> int:
    """Reads the tank's `points`, and writes its outcome. Gives the number of pieces, whose lifts are in `pieces`."""
    tank, outcome = w.tanks[k], w.outcomes[k]
    _clear(tank, outcome)
    count = _cut_pieces(w, k, grace if tank.graced else 0.0)
    if w.pieces[0].flow * tank.owes <= 0:
        outcome.fault += abs(tank.owes)
    foresees = not tank.plain or w.chain[0].logging
    if foresees:
        _reserve(w, tank, count)
    dust, level, start, surplus, early = w.facts[0].dust, tank.stock, 0.0, HUGE, 0.0
    for d in range(tank.demand, tank.demand + tank.demands):
        w.demands[d].left = w.demands[d].volume
    oldest, unsettled = tank.demand, 0.0
    for i in range(count):
        piece = w.pieces[i]
        span, hours = w.spans[piece.span], piece.end - start
        low, high = span.low, span.high
        if tank.graced and start < grace:
            low = min(low, tank.stock - tank.unsettled) if low == w.spans[tank.span].low else low
            high = max(high, tank.stock) if high == w.spans[tank.span].high else high
        before = level = _within(outcome, level, low + unsettled, high, start, dust)
        piece.lifted = span.draw * hours
        level += (piece.flow + span.supply) * hours - piece.lifted
        low += piece.unsettled
        floor = max(low, piece.hard) if foresees and tank.price >= 0 else low
        if level < floor - dust:
            cut = min(floor - level, piece.lifted)
            piece.lifted -= cut
            level += cut
            _lack(outcome, cut, piece.end)
            if tank.price < 0:
                outcome.fault += cut
            else:
                outcome.short += cut
        for d in range(oldest, tank.demand + tank.demands):
            demand = w.demands[d]
            if demand.soonest > start + SAME_TIME:
                break
            if demand.start > start + SAME_TIME or demand.end < piece.end - SAME_TIME:
                continue
            ends = demand.end <= piece.end + SAME_TIME
            keep = max(piece.full, piece.spare - early) if demand.spare else piece.full
            keep = max(low, piece.hard if ends and demand.required else min(keep, high))
            volume = max(0.0, min(demand.left, demand.rate * hours, level - keep))
            demand.left -= volume
            piece.lifted += volume
            level -= volume
            if not demand.spare:
                early += volume - demand.volume * ends + demand.left * ends
            if ends:
                oldest = d + 1
                _close_demand(outcome, demand, dust)
        level = _within(outcome, level, low, high, piece.end, dust)
        piece.level, piece.slack, piece.room = level, level - low, high - level
        surplus = min(HUGE if piece.flow > 0 else surplus, level - low)
        if tank.holding != 0 or tank.below_safety != 0:
            missing = mean_above_zero(tank.safety - before, tank.safety - level)
            outcome.cost += hours * (tank.holding * (before + level) / 2 + tank.below_safety * missing)
        start, unsettled = piece.end, piece.unsettled
    outcome.surplus = min(surplus, level - tank.final_min)
    if level < tank.final_min - dust:
        _lack(outcome, tank.final_min - level, start)
        if tank.price >= 0 and not foresees and tank.final_min - level < tank.drawn - outcome.short:
            outcome.short += tank.final_min - level
        else:
            outcome.fault += tank.final_min - level
    outcome.nuisance += SLIVER * w.facts[0].nuisance_price * (outcome.short + outcome.unserved > 0)
    return count


def _cut_pieces(w: Memory, k: int, grace: float) -> int:
    """Also counts the deliveries."""
    facts, tank = w.facts[0], w.tanks[k]
    point = settled = k * MOST_POINTS
    last, receipt = point + w.histories[k].merged, tank.receipt
    span, count, time = tank.span, 0, 0.0
    flow = old_flow = earlier_flow = began = 0.0
    unsettled, delivered = tank.unsettled, tank.delivered
    while time < facts.horizon:
        while point < last and w.points[point].time <= time + SAME_TIME:
            flow += w.points[point].amount
            point += 1
        flow = flow if abs(flow) > facts.least_rate / 1000 else 0.0
        end = w.spans[span].end
        if point < last:
            end = min(end, w.points[point].time)
        if grace > time + SAME_TIME:
            end = min(end, grace)
        if tank.settling > 0:
            while settled < last and w.points[settled].time + tank.settling <= time + SAME_TIME:
                old_flow += w.points[settled].amount
                settled += 1
            while receipt < tank.receipt + tank.receipts and w.receipts[receipt].time <= time + SAME_TIME:
                earlier_flow += w.receipts[receipt].amount
                receipt += 1
            if settled < last:
                end = min(end, w.points[settled].time + tank.settling)
            if receipt < tank.receipt + tank.receipts:
                end = min(end, w.receipts[receipt].time)
        if end >= w.spans[span].end - SAME_TIME:
            end = w.spans[span].end
        if tank.settling > 0:
            unsettled += (max(flow, 0.0) - max(old_flow, 0.0) - earlier_flow) * (end - time)
        piece = w.pieces[count]
        piece.span, piece.end, piece.flow, piece.unsettled = span, end, flow, unsettled
        if flow > 0:
            began = began if delivered > 0 else time
            delivered += flow * (end - time)
        if delivered > 0 and (flow <= 0 or end == facts.horizon):
            _close_delivery(w, k, delivered, (began > 0 or tank.watched) and flow <= 0)
            delivered = 0.0
        span += end == w.spans[span].end
        count, time = count + 1, end
    return count


def _clear(tank: Record, outcome: Record) -> None:
    outcome.cost = -tank.delivery_cost if tank.delivered > 0 else 0.0  # the delivery under way is paid for
    outcome.nuisance = outcome.short = outcome.unserved = outcome.fault = 0.0
    outcome.lost = outcome.expected = outcome.lack = outcome.excess = 0.0


def _close_delivery(w: Memory, k: int, volume: float, whole: bool) -> None:
    """One that is not `whole` is cut by the horizon."""
    facts, tank, outcome = w.facts[0], w.tanks[k], w.outcomes[k]
    outcome.cost += tank.delivery_cost
    outcome.nuisance += facts.nuisance_price * (1 + SLIVER * max(0.0, 1 - volume / tank.sliver))
    if whole and volume < tank.min_delivery - facts.dust:
        outcome.fault += min(tank.min_delivery - volume, volume + tank.min_delivery / 16)


def _reserve(w: Memory, tank: Record, count: int) -> None:
    """The level to keep at the end of each piece: for the limits, for steady demand too, and for all but spare ones."""
    hard = full = spare = tank.final_min
    for i in range(count - 1, -1, -1):
        piece = w.pieces[i]
        span = w.spans[piece.span]
        floor = span.low + piece.unsettled
        piece.hard = hard = min(max(hard, floor), span.high)
        piece.full = full = min(max(full, floor), span.high)
        piece.spare = spare = max(spare, floor)
        hours = piece.end - (w.pieces[i - 1].end if i else 0.0)
        gain, drawn = (piece.flow + span.supply) * hours, span.draw * hours
        floor = span.low + (w.pieces[i - 1].unsettled if i else 0.0)  # a higher limit holds from its first moment
        hard = max(floor, hard - gain + drawn * (tank.price < 0))
        full = max(floor, full - gain + drawn)
        spare = max(floor, spare - gain + drawn + span.due * (piece.end == span.end))


def _within(outcome: Record, level: float, low: float, high: float, time: float, dust: float) -> float:
    if level < low - dust:
        outcome.fault += low - level
        _lack(outcome, low - level, time)
        return low
    if level > high + dust:
        outcome.fault += level - high
        outcome.excess_time = outcome.excess_time if outcome.excess > 0 else time
        outcome.excess += level - high
        return high
    return level


def _lack(outcome: Record, volume: float, time: float) -> None:
    outcome.lack_time = outcome.lack_time if outcome.lack > 0 else time
    outcome.lack += volume


def _close_demand(outcome: Record, demand: Record, dust: float) -> None:
    left, spread = demand.left, demand.volume - demand.least
    if left <= dust:
        return
    if not demand.spare:
        _lack(outcome, left, demand.end)
    if demand.required:
        outcome.fault += left
    elif demand.spare:
        outcome.expected += demand.price * (left * left / (2 * spread) if left < spread else left - spread / 2)
    else:
        outcome.lost += demand.price * left
        outcome.unserved += left


def mean_above_zero(first: float, last: float) -> float:
    """The mean of the positive part of what changes steadily."""
    most, least = max(first, last), min(first, last)
    if least >= 0:
        return (first + last) / 2
    return most * most / (2 * (most - least)) if most > 0 else 0.0
