"""Seeded random period networks, as `.pnet` text, that between them use every setting of the period model.

Each is drawn around a random pumping, which its first line records: demands need what that pumping delivers, and
limits leave it little room. So most have a schedule, their pipes must move, and their settings bind. About one in
eight is then made stricter at random.
"""

import json
from dataclasses import dataclass
from itertools import groupby, permutations
from random import Random

from pnetc.network.loader import loads
from pnetc.network.model import Horizon, Network, Node, Parcel, Pipe, Range, Tank
from pnetc.network.time.grid import PeriodGrid
from support.pumping import trace, wander
from support.random_rules import operating_rules
from support.random_settings import Draw, node_settings, pipe_settings, tank_block

PRODUCTS = ("gasoline", "diesel", "jet", "lpg")
OBJECTIVES = (
    "",
    "",
    "minimize cost",
    "minimize cost then makespan",
    "minimize makespan",
    "minimize makespan then cost",
)
HEADER = "# drawn around: "


@dataclass(frozen=True)
class Shape:
    links: tuple  # pairs of node numbers
    periods: tuple
    products: tuple
    most_packs: int


LINE, FORK, MERGE = ((0, 1), (1, 2)), ((0, 1), (0, 2)), ((0, 2), (1, 2))
TREE, TRIANGLE = ((0, 1), (1, 2), (1, 3)), ((0, 1), (1, 2), (0, 2))
TINY = (
    Shape(((0, 1),), (4, 5), (2, 2, 3), 3),
    Shape(((0, 1),), (5, 6), (2,), 2),
    Shape(LINE, (3, 4), (2,), 2),
    Shape(LINE, (3,), (2, 3), 2),
    Shape(FORK, (3,), (2,), 2),
    Shape(MERGE, (3,), (2,), 2),
    Shape(((0, 1), (0, 1)), (3,), (2,), 2),
    Shape(TREE, (2, 3), (2,), 1),
    Shape(TRIANGLE, (2, 3), (2,), 1),
)
SMALL = (
    Shape(((0, 1),), (10, 12), (3, 4), 4),
    Shape(LINE, (8, 10, 12), (2, 3, 4), 3),
    Shape((*LINE, (2, 3)), (8, 10), (2, 3), 3),
    Shape(TREE, (8, 10), (2, 3), 3),
    Shape((*MERGE, (2, 3)), (8, 10), (2, 3), 3),
    Shape(TRIANGLE, (6, 8), (2, 3), 3),
    Shape(((0, 1), (0, 2), (1, 3), (2, 3), (1, 2)), (6, 8), (2, 3), 2),
)


def tiny(seed, *, strict=None):
    """A network small enough for an exhaustive search. `strict` forces the extra strictness on or off."""
    return _text(Random(f"tiny {seed}"), TINY, strict)


def small(seed, *, strict=None):
    """A network that a solver proves in about a second."""
    return _text(Random(f"small {seed}"), SMALL, strict)


def with_rules(text, seed, *, strict=False):
    """A generated network with operating rules too. Unless `strict`, its first line's pumping keeps them."""
    network, pumping = loads(text), drawn_around(text)
    draw = Draw(Random(f"rules {seed}"), network, PeriodGrid.of(network), pumping, *trace(network, pumping), strict)
    return text + "".join(f"{line}\n" for line in operating_rules(draw))


def drawn_around(text):
    """The pumping that a generated network was drawn around."""
    periods = json.loads(text.splitlines()[0].removeprefix(HEADER))
    return tuple(tuple(move and tuple(move) for move in moves) for moves in periods)


def _text(random, shapes, strict):
    shape = random.choice(shapes)
    while True:
        network = _skeleton(random, shape)
        pumping = wander(network, random, network.horizon.periods)
        if sum(map(any, pumping)) >= 2:
            break
    by_chance = random.random() < 0.125
    fills, nets = trace(network, pumping)
    draw = Draw(random, network, PeriodGrid.of(network), pumping, fills, nets, by_chance if strict is None else strict)
    rounding = random.random() < 0.2
    horizon = f"length = {network.horizon.length:g} h; periods = {network.horizon.periods}"
    lines = [
        HEADER + json.dumps(pumping),
        f"horizon {{ {horizon}{'; rounding = 5 %' if rounding else ''} }}",
        random.choice(OBJECTIVES),
        f"product {', '.join(network.products)}",
        *_interfaces(draw),
    ]
    for node in network.nodes.values():
        tanks = [line for tank in node.tanks.values() for line in tank_block(draw, tank)]
        lines += _block(f"node {node.name}", [*node_settings(draw, node), *tanks])
    for position, pipe in enumerate(network.pipes.values()):
        header = f"pipe {pipe.name}: {pipe.source} {'<->' if pipe.reversible else '->'} {pipe.target}"
        lines += _block(header, [_fill(random, pipe, rounding), *pipe_settings(draw, position, pipe)])
    return "\n".join(filter(None, lines)) + "\n"


def _block(header, lines):
    return [header + " {", *(f"  {line}" for line in lines), "}"] if lines else [header]


def _skeleton(random, shape):
    """Pipes, fills and tank modes: all that decides which pumpings balance."""
    periods, hours = random.choice(shape.periods), random.choice((2, 4, 5))
    products = PRODUCTS[: random.choice(shape.products)]
    pipes = {}
    for number, (source, target) in enumerate(shape.links):
        pack = random.choice((1000, 1000, 1000, 1000, 500, 2000))
        cells = [random.choice(products) for _ in range(random.randint(1, shape.most_packs))]
        fill = tuple(Parcel(product, pack * len(list(packs))) for product, packs in groupby(cells))
        rate = Range(pack / hours, pack / hours)
        pipes[f"L{number}"] = Pipe(f"L{number}", f"N{source}", f"N{target}", fill, rate, random.random() < 0.3)
    names = sorted({node for pipe in pipes.values() for node in (pipe.source, pipe.target)})
    nodes = {name: _node(random, name, products, pipes.values()) for name in names}
    return Network(Horizon(periods * hours, periods), products, nodes, pipes)


def _node(random, name, products, pipes):
    fed, feeds = any(pipe.target == name for pipe in pipes), any(pipe.source == name for pipe in pipes)
    if fed and feeds:
        share, modes = random.choice((0.0, 0.6, 0.9, 0.9)), ("both", "both", "receive", "receive", "send")
    else:
        share, modes = 0.93, ("both", "both", "receive" if fed else "send")
    stocked = [product for product in products if random.random() < share]
    return Node(name, {product: Tank(name, product, mode=random.choice(modes)) for product in stocked})


def _fill(random, pipe, rounding):
    errors = (0.97, 1.0, 1.02) if rounding else (1.0,)
    return "fill = " + ", ".join(f"{each.volume * random.choice(errors):g} m3 of {each.product}" for each in pipe.fill)


def _interfaces(draw):
    used = {
        (fill[0 if move[0] == "forward" else -1], move[1])
        for fills, moves in zip(draw.fills, draw.pumping, strict=True)
        for fill, move in zip(fills, moves, strict=True)
        if move
    }
    for ahead, behind in permutations(draw.network.products, 2):
        if draw.allows((ahead, behind) not in used, 0.3):
            yield f"forbid {ahead} -> {behind}"
        elif draw.chance(0.2):
            yield f"interface {ahead} -> {behind} {{ volume = 30 m3; cost = {draw.pick(10, 45)} USD/m3 }}"
        elif draw.chance(0.8):
            yield f"interface {ahead} -> {behind} {{ cost = {draw.pick(150, 400, 900, 2500)} USD }}"
