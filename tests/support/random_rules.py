"""Random operating rules that a given pumping just meets, as statements that add to a period network."""

from itertools import groupby, pairwise, permutations

from pnetc.network.time.window import Window
from support.pumping import stretches
from support.random_settings import spell


def operating_rules(draw):
    for position, pipe in enumerate(draw.network.pipes.values()):
        moves = [moves[position] for moves in draw.pumping]
        own = [*_least_times(draw, pipe, moves), *_batch_sizes(draw, pipe, moves), *_tariffs(draw)]
        if own := [*own, *_interfaces(draw, position, moves)]:
            yield f"pipe {pipe.name} {{ {'; '.join(own)} }}"
    for node in draw.network.nodes.values():
        busy = [any(name == node.name for name, _ in net) for net in draw.nets]
        closed = [period for period, is_busy in enumerate(busy) if draw.allows(not is_busy, 0.3)]
        if closed and node.tanks:
            cuts = [(period + draw.pick(0, 0, 0.25), period + draw.pick(1, 1, 0.5)) for period in closed]
            windows = (spell(Window(a * draw.grid.hours, b * draw.grid.hours)) for a, b in cuts)
            yield f"node {node.name} {{ closed = {', '.join(windows)} }}"


def _least_times(draw, pipe, moves):
    """Spells are measured in periods. The last one is free."""
    hours, before = draw.grid.hours, draw.pick(None, 0.3, 1, 1.7)
    states = [move[0] if move else "stopped" for move in moves]
    spells = [[state, len(list(same))] for state, same in groupby([pipe.state, *states])]
    spells[0][1] += (before or 99) - 1
    reverses = any("stopped" not in (one[0], other[0]) for one, other in pairwise(spells))
    lines = []
    for setting, stands in (("min_run", False), ("min_stop", True)):
        lengths = [length for state, length in spells[:-1] if (state == "stopped") == stands]
        least = min([*lengths, draw.pick(2, 3, 4)]) - draw.pick(0, 0, 0.23) + draw.allows(False, 0.8)
        if draw.allows(not (stands and reverses), 0.6):
            lines.append(f"{setting} = {least * hours:g} h")
    return [*lines, f"state_for = {before * hours:g} h"] if lines and before else lines


def _batch_sizes(draw, pipe, moves):
    pack, batches = draw.grid.pack(pipe), stretches(moves)
    way = draw.pick(*pipe.directions)
    first = pipe.fill[0 if way == "forward" else -1].product
    sizes = [[product, len(periods)] for (_, product), periods in batches]
    ended = sizes[:-1]
    if not pipe.min_batch and draw.chance(0.4):
        entered = draw.pick(1, 1.4, 2)
        yield f"open_batch = {entered * pack:g} m3" + f"; open_direction = {way}" * pipe.reversible
        if batches and batches[0][0] == (way, first):
            sizes[0][1] += entered
        else:
            sizes, ended = [[first, entered], *sizes], [[first, entered], *ended] * bool(batches)
    floor = max(1, pipe.min_batch / pack, *(draw.grid.least_packs(pipe, b.volume.low) for b in pipe.commitments))
    most = max([floor, *(size for _, size in sizes)]) if draw.chance(0.4) else None
    if most:
        most = max(floor, most - draw.allows(False, 0.8))
        yield f"max_batch = {most * pack + draw.pick(0, 0, 130):g} m3"
    for product in draw.network.products:
        least = min([size for each, size in ended if each == product], default=draw.pick(2, 3))
        least = max(0, min(least, most or least) - draw.pick(0, 0, 0.37) + draw.allows(False, 0.8) * (not most))
        if own := draw.chance(0.4):
            yield f"min_batch[{product}] = {least * pack:g} m3"
        if draw.chance(0.35):
            largest = max([size for each, size in sizes if each == product], default=1) - draw.allows(False, 0.8)
            yield f"max_batch[{product}] = {max(largest, floor, least * own) * pack + draw.pick(0, 0, 130):g} m3"


def _tariffs(draw):
    for _ in range(draw.pick(0, 1, 1, 2)):
        usual = draw.pick("", "pumping = 1.3 USD/m3; ")
        own = f"pumping[{draw.pick(*draw.network.products)}] = {draw.pick(0.2, 3.7)} USD/m3"
        yield f"tariff {{ {usual}{own}; during = {spell(draw.window())} }}"


def _interfaces(draw, position, moves):
    fills = (fills[position] for fills in draw.fills)
    used = {(fill[0 if way[0] == "forward" else -1], way[1]) for fill, way in zip(fills, moves, strict=True) if way}
    for ahead, behind in permutations(draw.network.products, 2):
        if draw.allows((ahead, behind) not in used, 0.2):
            yield f"forbid {ahead} -> {behind}"
        elif draw.chance(0.35):
            cost = draw.pick("0 USD", "37 USD", "4100 USD", "12.5 USD/m3")
            yield f"interface {ahead} -> {behind} {{ volume = {draw.pick(11, 70)} m3; cost = {cost} }}"
