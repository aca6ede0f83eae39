"""Tanks must be refilled, and a refinery's must be emptied, so products take turns in the pipes.

Split the products into two sides. A tank that would run dry within some window, however full it was, must receive in
it. A chain of such windows, one after the other and from each side in turn, is an order in which the sides must reach
the node. What the first fill cannot give of that order must enter the pipe, and each pipe that alone feeds it:

    sum(steps into one side) + sum(missed[tank] / margin[tank]) >= the turns of that side

Each window lacks at least its tank's `margin`, so a turn can be bought off by leaving so much unsold. The node's
deliveries obey the same row. A tank that would overflow likewise gives a chain for the pipe that it sends into.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import compress
from math import inf

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags, total
from pnetc.compiler.runs.core.products import interface_costs
from pnetc.compiler.runs.prepare.capacity import LEAST_FLOW, Capacity, Way
from pnetc.compiler.runs.prepare.slots import is_fed
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.compiler.runs.relaxations.aggregate.curves import TankCurves, is_owed
from pnetc.compiler.runs.relaxations.aggregate.nodes import NodeTotals
from pnetc.compiler.runs.relaxations.aggregate.pipes import only_repeats
from pnetc.compiler.runs.relaxations.aggregate.walks import sides_of, steps_into
from pnetc.network.model import Pipe

TURNS = Family("turns", "products enter a pipe in turn, as often as tanks must be refilled or emptied")
REFILLS = Family("refills", "a node's tanks are refilled, or emptied, as often as they must be")

# Margins are worth these shares of a round of all products. A small one gives more turns, which are cheaper to buy off.
MARGINS = (2.0, 1.0, 0.5, 0.25, 0.1)
LONGEST_ROUTE = 24  # pipes; with all of them, the work on a long line would grow with the square of its length


def add_refills(builder: AggregateBuilder) -> None:
    sides = sides_of(builder.network)
    for name, junction in builder.capacity.topology.junctions.items() if len(sides) else ():
        node = builder.nodes[name]
        if len(junction.arriving) == 1 and junction.receives:
            _add_turns(builder, sides, "receive", node, _route(builder.capacity, junction.arriving[0]))
        if len(junction.leaving) == 1 and junction.sends:
            _add_turns(builder, sides, "send", node, junction.leaving)


def _add_turns(builder: AggregateBuilder, sides: Flags, way: Way, node: NodeTotals, route: Sequence[Pipe]) -> None:
    """A smaller margin gets a row only where it gives more turns."""
    model, capacity = builder.model, builder.capacity
    worth = _margins(capacity, node, route) if way == "receive" else {}
    visits, turns = np.ones(len(sides)), np.zeros((len(route), len(sides)))
    for share in MARGINS if worth else MARGINS[:1]:
        margins = {product: max(100 * LEAST_FLOW, share * volume) for product, volume in worth.items()}
        bought = total(node.missed[product] / margin for product, margin in margins.items())
        orders = _chains(capacity, node.tanks, way, margins, sides)
        index = (way, route[0].name, f"m{share:g}", Axis.numbered("side", "s", len(sides)))
        visits, fewer_visits = np.array([max(map(sum, both)) for both in orders]), visits
        relation = (node.flows[way] * Expr.of(sides, "side", "product")).sum("product") + bought >= visits
        model.require(REFILLS, index, relation, where=visits > fewer_visits)
        by_side = [
            np.max([_turns(capacity, route, side, order, way) for order in both], axis=0)
            for side, both in zip(sides, orders, strict=True)
        ]
        turns, fewer_turns = np.transpose(by_side), turns
        for pipe, due, fewer in zip(route, turns, fewer_turns, strict=True):
            if not only_repeats(capacity, pipe):
                relation = steps_into(builder.pipes[pipe.name].walk.steps, sides) + bought >= due
                model.require(TURNS, (pipe.name, *index), relation, where=due > fewer)


def _route(capacity: Capacity, pipe: Pipe) -> list[Pipe]:
    """A pipe, and upstream from it each that alone feeds the one before."""
    route = [pipe]
    while not is_fed(capacity, route[-1]) and len(route) < LONGEST_ROUTE:
        route.append(capacity.topology.junctions[route[-1].source].arriving[0])
    return route


def _margins(capacity: Capacity, node: NodeTotals, route: Sequence[Pipe]) -> dict[str, float]:
    """By product with priced sales, the volume whose shortage costs what one round of batches can."""
    network, lines = capacity.network, capacity.topology.line_of
    payers = dict.fromkeys(lines[pipe.name].pipes[0] if pipe.name in lines else pipe.name for pipe in route)
    each_batch = network.horizon.run_cost + network.nodes[route[0].target].delivery_cost
    money = np.sum(sum(interface_costs(network, network.pipes[name]).max(axis=0) for name in payers) + each_batch)
    margins = {}
    for product, curves in node.tanks.items():
        if prices := [each.price for each in curves.tank.demands if is_owed(each) and not each.required]:
            margins[product] = money / min(prices) / capacity.unit
    return margins


def _chains(
    capacity: Capacity, tanks: Mapping[str, TankCurves], way: Way, margins: Mapping[str, float], sides: Flags
) -> list[list[list[bool]]]:
    """For each side, the longest chain that starts on it and that which starts off it: whether each window is on it."""

    @cache
    def end(product: str, since: int) -> float:
        """Of the shortest window that starts then. Times are places in the curves' `times`."""
        if product not in tanks:
            return inf
        late = tanks[product].must(way, since)[since + 1 :] >= margins.get(product, LEAST_FLOW)
        return since + 1 + int(late.argmax()) if late.any() else inf

    def chain(side: Flags, inside: bool) -> list[bool]:
        order, since, products = [], 0.0, capacity.network.products
        while (since := min(end(product, int(since)) for product in compress(products, side == inside))) < inf:
            order.append(inside)
            inside = not inside
        return order

    return [[chain(side, True), chain(side, False)] for side in sides]


def _turns(capacity: Capacity, route: Sequence[Pipe], side: Flags, order: list[bool], way: Way) -> list[int]:
    """For each pipe, how often `side` must enter it behind the other side."""
    inside = dict(zip(capacity.network.products, side.tolist(), strict=True))
    turns = []
    for pipe in route:
        for parcel in reversed(pipe.fill) if way == "receive" else ():
            order = order[1:] if order and order[0] == inside[parcel.product] else order
        turns.append(sum(order) - (order[:1] == [True] and inside[pipe.fill[0].product]))
    return turns
