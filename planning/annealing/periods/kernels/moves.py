"""The moves. Most work on a span of one row of the plan: a pack, a few packs or a whole batch.

A move gets the row, cut to the part that may change, and a span that holds the row's pipe and length and a period.
"""

from pnetc.planning.annealing.kernels.draws import chance, draw
from pnetc.planning.annealing.kernels.loop import Moves, pick_move
from pnetc.planning.annealing.kernels.memory import Memory, Record, Table
from pnetc.planning.annealing.periods.kernels.layout import NONE
from pnetc.planning.annealing.periods.kernels.packs import (
    BACKWARD,
    DIRECTION,
    FORWARD,
    IDLE,
    PRODUCT,
    PRODUCT_SHIFT,
    PUMPING,
    ROUTE,
    WHOLE,
    product_of,
)

TRIES = 6  # at drawing a product that a node can send, or a depot that can take it


def replace(w: Memory, row: Table, span: Record) -> None:
    """Some packs get another product or route, or the pipe stands or moves in their periods."""
    _widen(w, row, span)
    _replace(w, row, span, _pick_field(w))


def relocate(w: Memory, row: Table, span: Record) -> None:
    """Some packs go earlier or later. Those in between shift."""
    _widen(w, row, span)
    target, count = _pick_boundary(w, row, span.length, span.first), span.end - span.first
    span.first = _relocate(row, span.first, span.end, target)
    span.end = span.first + count


def relocate_and_replace(w: Memory, row: Table, span: Record) -> None:
    """Some packs leave their place, and as many others come in elsewhere."""
    relocate(w, row, span)
    _replace(w, row, span, WHOLE)


def relocate_in_all_rows(w: Memory, row: Table, span: Record) -> None:
    """Some periods go earlier or later for all pipes, which so stay in step."""
    _widen(w, row, span)
    target = _pick_boundary(w, row, span.length, span.first)
    for other in range(w.facts[0].rows):
        _relocate(_row(w, other), span.first, span.end, target)
    if chance(w, 30):
        _replace(w, row, span, WHOLE)


def exchange(w: Memory, row: Table, span: Record) -> None:
    """Two spans of any lengths change places."""
    _widen(w, row, span)
    other = w.other_span[0]
    other.length, other.period = span.length, min(_pick_boundary(w, row, span.length, span.first), span.length - 1)
    _widen(w, row, other)
    if span.end <= other.first:
        _swap_spans(row, span.first, span.end, other.first, other.end)
    elif other.end <= span.first:
        _swap_spans(row, other.first, other.end, span.first, span.end)
    else:
        _reverse(row, min(span.first, other.first), max(span.end, other.end))


def trade(w: Memory, row: Table, span: Record) -> None:
    """Some packs swap their products, routes or all with as many elsewhere. Nothing shifts."""
    _widen(w, row, span)
    second, field = _pick_boundary(w, row, span.length, span.first), _pick_field(w)
    for offset in range(min(span.end - span.first, span.length - second)):
        one, other = row[span.first + offset], row[second + offset]
        if field == WHOLE or (one & DIRECTION and other & DIRECTION):
            difference = (one ^ other) & field
            row[span.first + offset], row[second + offset] = one ^ difference, other ^ difference


def move_among_like(w: Memory, row: Table, span: Record) -> None:
    """A pack goes to another place among packs of its product, or swaps with one, which makes no new interface."""
    period = span.period
    other = _find(w, row, span.length, row[period], PUMPING)
    if chance(w, 50):
        row[period], row[other] = row[other], row[period]
    else:
        _relocate(row, period, period + 1, other + draw(w, 2))


def serve(w: Memory, row: Table, span: Record) -> None:
    """A pack goes to a tank that lacks it, in time and in a batch of its product if there is one."""
    if not w.need_count[0]:
        return
    need, direction, route = w.needs[draw(w, w.need_count[0])], _pick_direction(w, span.pipe), NONE
    stream, due = _stream(w, span.pipe, direction), min(span.length, need.due - w.part[0].first)
    for at in range(stream.path, stream.path + stream.paths):
        route = w.paths[at].route if w.paths[at].node == need.node else route
    if route == NONE or due <= 0:
        return
    target, pack = draw(w, due), direction | need.product << PRODUCT_SHIFT | route
    if chance(w, 20):  # any pack that goes this way pushes the others on
        pack = pack & ~PRODUCT | row[target] & PRODUCT
    elif chance(w, 81):
        target = _find(w, row, due, pack, PUMPING)
    if chance(w, 20):
        source = target
    elif chance(w, 38):
        source = _find(w, row, span.length, pack, WHOLE)
    elif chance(w, 40):
        source = draw(w, span.length)
    else:
        source = min(_pick_boundary(w, row, span.length, target), span.length - 1)
    if chance(w, 25):
        row[source], row[target] = row[target], pack
    else:
        row[source] = pack
        _relocate(row, source, source + 1, target + draw(w, 2))
    span.period = target


def reroute_placed(w: Memory, row: Table, span: Record) -> None:
    """Packs that are already in a pipe get another route, or one swaps its route with a neighbour's."""
    plan, placed, count = w.plan, w.placed, w.facts[0].placed
    first = draw(w, count)
    one, p = placed[first].position, placed[first].pipe
    if chance(w, 30):
        other = placed[min(count - 1, first + 1 + draw(w, 8))].position
        difference = (plan[one] ^ plan[other]) & ROUTE
        plan[one], plan[other] = plan[one] ^ difference, plan[other] ^ difference
        return
    route = _pick_route(w, p, plan[one] & PRODUCT | _pick_direction(w, p))
    for at in range(first, min(count, first + 1 + draw(w, 1 + draw(w, 6)))):
        plan[placed[at].position] = plan[placed[at].position] & PUMPING | route


def reorder_commitments(w: Memory, row: Table, span: Record) -> None:
    """A committed batch gets another turn. Another move follows, since the packs must suit the order."""
    pipe = w.pipes[w.commitments[draw(w, w.facts[0].commitments)].pipe]
    free = pipe.commitments - pipe.sequenced
    one, other = draw(w, free), draw(w, free)
    _relocate(w.plan[w.facts[0].order + pipe.commitment + pipe.sequenced :], one, one + 1, other + (other > one))
    span.another = True


MOVES = Moves(
    {
        replace: 32,
        relocate: 20,
        relocate_and_replace: 11,
        relocate_in_all_rows: 7,
        exchange: 7,
        trade: 13,
        move_among_like: 10,
        serve: 25,
        reroute_placed: 15,
        reorder_commitments: 12,
    }
)


def make_moves(w: Memory, move: int) -> None:
    """One move, or a few that are close in time."""
    span, part = w.span[0], w.part[0]
    span.length, span.period = part.periods, draw(w, part.periods)
    while True:
        number = w.row_choices[draw(w, part.rows)]
        span.pipe, span.another = w.rows[number] if part.rows else NONE, False
        MOVES[move](w, _row(w, number), span)
        if not span.another and not chance(w, 30):
            return
        near = min(span.length - 1, max(0, span.period + draw(w, 9) - 4))
        move, span.period = pick_move(w), near if chance(w, 60) else draw(w, span.length)


def _row(w: Memory, number: int) -> Table:
    return w.plan[number * w.facts[0].periods + w.part[0].first :]


def _stream(w: Memory, p: int, direction: int) -> Record:
    return w.streams[p * (BACKWARD + 1) + direction]


def _find(w: Memory, row: Table, length: int, pack: int, field: int) -> int:
    """A random period whose pack has this one's field, if a few draws find one."""
    period = 0
    for _ in range(length):
        period = draw(w, length)
        if not (row[period] ^ pack) & field:
            break
    return period


def _widen(w: Memory, row: Table, span: Record) -> None:
    """Sets the span around its period: that alone, a few, as many as a rule asks, or those that are alike."""
    span.first, span.end = span.period, span.period + 1
    if w.facts[0].lengths and chance(w, 15):
        span.end = min(span.length, span.first + w.lengths[draw(w, w.facts[0].lengths)])
        return
    if chance(w, 40):
        return
    if chance(w, 33):
        span.end = min(span.length, span.end + 1 + draw(w, 1 + draw(w, 10)))
        return
    alike, sides = WHOLE if chance(w, 38) else PUMPING if chance(w, 80) else DIRECTION, draw(w, 4)
    while sides != 0 and span.first > 0 and not (row[span.first - 1] ^ row[span.period]) & alike:
        span.first -= 1
    while sides != 1 and span.end < span.length and not (row[span.end] ^ row[span.period]) & alike:
        span.end += 1


def _pick_boundary(w: Memory, row: Table, length: int, period: int) -> int:
    """Between two periods: near this one, anywhere, or at the end. Often it is also that of a batch."""
    if chance(w, 6):
        return length
    reach = length if chance(w, 31) else 2 + draw(w, 16)
    low, high = max(0, period - reach), min(length, period + reach)
    target = low + draw(w, high - low + 1)
    if chance(w, 50):
        step = 1 if chance(w, 50) else -1
        while 0 < target < length and not (row[target] ^ row[target - 1]) & PUMPING:
            target += step
    return target


def _pick_field(w: Memory) -> int:
    """The part of the packs that a move changes."""
    if chance(w, 20):
        return PRODUCT
    return ROUTE if w.facts[0].routed and chance(w, 50) else WHOLE


def _pick_direction(w: Memory, p: int) -> int:
    return BACKWARD if w.pipes[p].reversible and chance(w, 50) else FORWARD


def _pick_pack(w: Memory, row: Table, span: Record) -> int:
    """For a span: standing, a neighbour's, or one with a new route and perhaps a new product."""
    if chance(w, 12):
        return IDLE
    pack: int = row[max(0, span.first - 1)] if chance(w, 50) else row[min(span.end, span.length - 1)]
    if chance(w, 38):
        return pack
    if chance(w, 45) and _stream(w, span.pipe, pack & DIRECTION).paths > 1:
        return pack & PUMPING | _pick_route(w, span.pipe, pack)
    direction, products, product = _pick_direction(w, span.pipe), w.facts[0].products, 0
    inlet = w.pipes[span.pipe].source if direction == FORWARD else w.pipes[span.pipe].target
    for _ in range(TRIES):
        product = draw(w, products)
        if w.tanks[inlet * products + product].sends:
            break
    pack = direction | product << PRODUCT_SHIFT
    return pack | _pick_route(w, span.pipe, pack)


def _pick_route(w: Memory, p: int, pack: int) -> int:
    stream, route = _stream(w, p, pack & DIRECTION), 0
    for _ in range(TRIES):
        path = w.paths[stream.path + draw(w, stream.paths)]
        if w.tanks[path.node * w.facts[0].products + product_of(pack)].receives or chance(w, 10):
            route |= path.route
            if not (w.facts[0].forks and chance(w, 35)):
                break
    return route


def _replace(w: Memory, row: Table, span: Record, field: int) -> None:
    pack = _pick_pack(w, row, span)
    for period in range(span.first, span.end):
        whole = field == WHOLE or not pack & DIRECTION or not row[period] & DIRECTION
        row[period] = pack if whole else row[period] & ~field | pack & field


def _relocate(row: Table, first: int, end: int, target: int) -> int:
    """Cuts a span out and puts it in at a boundary. Gives where it now begins."""
    if target < first:
        _swap_spans(row, target, first, first, end)
        return target
    if target > end:
        _swap_spans(row, first, end, end, target)
        return target - (end - first)
    return first


def _swap_spans(row: Table, first: int, end: int, second: int, second_end: int) -> None:
    """They may be of any lengths. What lies between them shifts."""
    _reverse(row, first, end)
    _reverse(row, end, second)
    _reverse(row, second, second_end)
    _reverse(row, first, second_end)


def _reverse(row: Table, first: int, end: int) -> None:
    for offset in range((end - first) // 2):
        row[first + offset], row[end - 1 - offset] = row[end - 1 - offset], row[first + offset]
