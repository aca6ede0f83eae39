"""Kernels that change a genome at random. Most work on a span of one lane: a pack, a few packs or a whole batch."""

from pnetc.planning.annealing.kernels.records import Record, Records
from pnetc.planning.annealing.periods.dice import Dice, below, chance
from pnetc.planning.annealing.periods.genes import (
    BACKWARD,
    FORWARD,
    IDLE,
    MOVE,
    PRODUCT,
    PRODUCT_SHIFT,
    ROUTE,
    WAY,
    WHOLE,
    Genome,
)
from pnetc.planning.annealing.periods.jit import kernel
from pnetc.planning.annealing.periods.layout import NOTHING, Choices, Tables

TRIES = 6  # at drawing a product that a node can send, or a depot that can take it


@kernel
def mutate(tables: Tables, choices: Choices, needs: Records, genome: Genome, dice: Dice) -> None:
    """One change, or a few that are close in time."""
    periods = choices.end - choices.first
    period = below(dice, periods)
    while True:
        if len(tables.promises) > 1 and chance(dice, 10):  # with another change, as the packs must follow the order
            pipe = tables.pipes[tables.promises[below(dice, len(tables.promises))].pipe]
            _reorder_promises(pipe, genome[-len(tables.promises) :], dice)
        if not len(choices.lanes) or (tables.chained and chance(dice, 2 if choices.first else 12)):
            _reroute_placed(choices, genome, dice)
        else:
            lane = choices.lanes[below(dice, len(choices.lanes))]
            index, row = tables.lanes[lane], genome[lane * tables.periods + choices.first :][:periods]
            if len(needs) and chance(dice, 20):
                period = _serve(choices, index, needs[below(dice, len(needs))], row, dice)
            elif chance(dice, 10):
                _move_among_like(row, period, dice)
            else:
                first, end = _span(row, period, dice)
                kind = below(dice, 100)
                if kind < 15:
                    _trade(row, first, end, _elsewhere(row, first, dice), _field(tables.chained, dice))
                elif kind < 65:
                    target = _elsewhere(row, first, dice)
                    if len(tables.lanes) > 1 and chance(dice, 15):
                        for other in range(len(tables.lanes)):
                            _relocate(genome[other * tables.periods + choices.first :][:periods], first, end, target)
                    elif kind < 24:
                        _exchange(row, first, end, target, dice)
                    else:
                        first, end = _relocate(row, first, end, target)
                if kind >= 50:
                    field = WHOLE if kind < 65 else _field(tables.chained, dice)
                    gene = _pick_gene(choices, tables.pipes[index], index, row, first, end, dice)
                    _paint(row, first, end, gene, field)
        if not chance(dice, 30):
            return
        period = min(periods - 1, max(0, period + below(dice, 9) - 4)) if chance(dice, 60) else below(dice, periods)


@kernel
def _serve(choices: Choices, pipe: int, need: Record, row: Genome, dice: Dice) -> int:
    """Send a pack to a tank that lacks it, in time and in a batch of its product if there is one. Returns when."""
    way = BACKWARD if choices.path_counts[pipe, BACKWARD] and chance(dice, 50) else FORWARD
    route = NOTHING
    for position in range(choices.path_counts[pipe, way]):
        if choices.paths[pipe, way, position].node == need.node:
            route = choices.paths[pipe, way, position].route
    due = min(len(row), need.due - choices.first)
    if route == NOTHING or due <= 0:
        return below(dice, len(row))
    target = below(dice, due)
    gene = way | need.product << PRODUCT_SHIFT | route
    kind = below(dice, 100)
    if kind < 20:  # any pack that goes this way pushes the others on
        gene = gene & ~PRODUCT | row[target] & PRODUCT
    elif kind < 85:
        target = _find(row[:due], gene, MOVE, dice)
    kind = below(dice, 100)
    if kind < 20:
        source = target
    elif kind < 50:
        source = _find(row, gene, WHOLE, dice)
    elif kind < 70:
        source = below(dice, len(row))
    else:
        source = min(_elsewhere(row, target, dice), len(row) - 1)
    if chance(dice, 25):
        row[source], row[target] = row[target], gene
    else:
        row[source] = gene
        _relocate(row, source, source + 1, target + below(dice, 2))
    return target


@kernel
def _find(row: Genome, gene: int, field: int, dice: Dice) -> int:
    """A random period whose gene has this one's field, if a few draws find one."""
    period = 0
    for _ in range(len(row)):
        period = below(dice, len(row))
        if not (row[period] ^ gene) & field:
            break
    return period


@kernel
def _move_among_like(row: Genome, period: int, dice: Dice) -> None:
    """Move a pack to another place among packs of its product, or swap it with one, which makes no new interface."""
    other = _find(row, row[period], MOVE, dice)
    if chance(dice, 50):
        row[period], row[other] = row[other], row[period]
    else:
        _relocate(row, period, period + 1, other + below(dice, 2))


@kernel
def _field(chained: int, dice: Dice) -> int:
    """The part of the genes that a change touches."""
    kind = below(dice, 100)
    if kind < 20:
        return PRODUCT
    return ROUTE if chained and kind < 60 else WHOLE


@kernel
def _span(row: Genome, period: int, dice: Dice) -> tuple[int, int]:
    """Periods around this one: itself, a few, or those that are alike, on one side or both."""
    kind = below(dice, 100)
    first, end = period, period + 1
    if kind < 40:
        return first, end
    if kind < 60:
        return first, min(len(row), end + 1 + below(dice, 1 + below(dice, 10)))
    alike = WHOLE if kind < 75 else MOVE if kind < 95 else WAY
    sides = below(dice, 4)
    while sides != 0 and first > 0 and not (row[first - 1] ^ row[period]) & alike:
        first -= 1
    while sides != 1 and end < len(row) and not (row[end] ^ row[period]) & alike:
        end += 1
    return first, end


@kernel
def _elsewhere(row: Genome, period: int, dice: Dice) -> int:
    """A boundary between periods: near this one, anywhere, or at an end. Often it is also that of a batch."""
    kind = below(dice, 100)
    if kind < 6:
        return len(row)
    reach = len(row) if kind < 35 else 2 + below(dice, 16)
    low, high = max(0, period - reach), min(len(row), period + reach)
    target = low + below(dice, high - low + 1)
    if chance(dice, 50):
        step = 1 if chance(dice, 50) else -1
        while 0 < target < len(row) and not (row[target] ^ row[target - 1]) & MOVE:
            target += step
    return target


@kernel
def _reverse(row: Genome, first: int, end: int) -> None:
    for offset in range((end - first) // 2):
        row[first + offset], row[end - 1 - offset] = row[end - 1 - offset], row[first + offset]


@kernel
def _swap_spans(row: Genome, first: int, end: int, second: int, second_end: int) -> None:
    """Swap two spans of any lengths. What lies between them shifts."""
    _reverse(row, first, end)
    _reverse(row, end, second)
    _reverse(row, second, second_end)
    _reverse(row, first, second_end)


@kernel
def _relocate(row: Genome, first: int, end: int, target: int) -> tuple[int, int]:
    """Cut a span out and put it in at a boundary. Returns where it now is."""
    if target < first:
        _swap_spans(row, target, first, first, end)
        return target, target + end - first
    if target > end:
        _swap_spans(row, first, end, end, target)
        return target - (end - first), target
    return first, end


@kernel
def _exchange(row: Genome, first: int, end: int, period: int, dice: Dice) -> None:
    second, second_end = _span(row, min(period, len(row) - 1), dice)
    if end <= second:
        _swap_spans(row, first, end, second, second_end)
    elif second_end <= first:
        _swap_spans(row, second, second_end, first, end)
    else:
        _reverse(row, min(first, second), max(end, second_end))


@kernel
def _trade(row: Genome, first: int, end: int, second: int, field: int) -> None:
    """Swap a field between a span and as many periods from `second` on."""
    for offset in range(min(end - first, len(row) - second)):
        one, other = row[first + offset], row[second + offset]
        if field == WHOLE or (one & WAY and other & WAY):
            difference = (one ^ other) & field
            row[first + offset], row[second + offset] = one ^ difference, other ^ difference


@kernel
def _paint(row: Genome, first: int, end: int, gene: int, field: int) -> None:
    for period in range(first, end):
        if field == WHOLE or not gene & WAY or not row[period] & WAY:
            row[period] = gene
        else:
            row[period] = row[period] & ~field | gene & field


@kernel
def _pick_gene(choices: Choices, pipe: Record, index: int, row: Genome, first: int, end: int, dice: Dice) -> int:
    """A gene for a span: standing, a neighbour's, or one with a new route and perhaps a new product."""
    kind = below(dice, 100)
    if kind < 12:
        return IDLE
    gene: int = row[max(0, first - 1)] if chance(dice, 50) else row[min(end, len(row) - 1)]
    if kind < 45:
        return gene
    if kind < 70 and gene & WAY and choices.path_counts[index, gene & WAY] > 1:
        return gene & MOVE | _pick_route(choices, index, gene, dice)
    way = BACKWARD if pipe.reversible and chance(dice, 50) else FORWARD
    product = 0
    for _ in range(TRIES):
        product = below(dice, choices.offers.shape[1])
        if choices.offers[pipe.source if way == FORWARD else pipe.target, product]:
            break
    gene = way | product << PRODUCT_SHIFT
    return gene | _pick_route(choices, index, gene, dice)


@kernel
def _pick_route(choices: Choices, pipe: int, gene: int, dice: Dice) -> int:
    way, product = gene & WAY, (gene & PRODUCT) >> PRODUCT_SHIFT
    route = 0
    for _ in range(TRIES):
        path = choices.paths[pipe, way, below(dice, choices.path_counts[pipe, way])]
        if choices.takes[path.node, product] or chance(dice, 10):
            route |= path.route
            if not (choices.forks and chance(dice, 35)):
                break
    return route


@kernel
def _reroute_placed(choices: Choices, genome: Genome, dice: Dice) -> None:
    """Give packs that are already in a pipe another route, or swap one's route with a neighbour's."""
    placed = choices.placed
    first = below(dice, len(placed))
    if chance(dice, 30):
        one, other = placed[first].gene, placed[min(len(placed) - 1, first + 1 + below(dice, 8))].gene
        difference = (genome[one] ^ genome[other]) & ROUTE
        genome[one] ^= difference
        genome[other] ^= difference
        return
    pipe = placed[first].pipe
    way = BACKWARD if choices.path_counts[pipe, BACKWARD] and chance(dice, 50) else FORWARD
    route = _pick_route(choices, pipe, genome[placed[first].gene] & PRODUCT | way, dice)
    for position in range(first, min(len(placed), first + 1 + below(dice, 1 + below(dice, 6)))):
        gene = placed[position].gene
        genome[gene] = genome[gene] & MOVE | route


@kernel
def _reorder_promises(pipe: Record, order: Genome, dice: Dice) -> None:
    free = pipe.promises - pipe.sequenced
    if free > 1:
        one = pipe.promise + pipe.sequenced + below(dice, free)
        other = pipe.promise + pipe.sequenced + below(dice, free)
        _relocate(order, one, one + 1, other + (other > one))
