"""A sequence of products of any length, as a walk: steps[p,p'] counts how often p' comes directly behind p.

    sum(steps[p,.]) - sum(steps[.,p]) = first[p] - last[p]

A product is `visited` only if one unit can flow to it from the first, along steps that the walk takes.
"""

from functools import reduce
from random import Random
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags, Floats
from pnetc.compiler.runs.builder import ModelBuilder
from pnetc.compiler.runs.core.products import allowed_pairs, interface_costs
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.network.model import Network

STEPS = Family("steps", "how often one product comes directly behind another", "number")
LAST = Family("last", "a product is the last of a sequence", "number")
VISITED = Family("visited", "a product is in a sequence", "number")
ROUTE = Family("route", "the way along a sequence to one of its products", "number")
WALK = Family("walk", "a sequence leaves each product as often as it enters it")
ALONG = Family("along", "the way to a product follows the sequence")
REACHES = Family("reaches", "the way to a product in the sequence reaches it")

MOST_ROUTED = 12  # products; the routes grow with the cube of their number, and the bound holds without them


class ProductWalk(NamedTuple):
    """A sequence of batches, known only by how often each product follows each other."""

    first: Flags  # by product
    steps: Expr  # by product "ahead" and product
    visited: Expr
    last: Expr

    @property
    def new(self) -> Expr:
        """The new batches of each product. A given last one is of the first fill."""
        return self.steps.sum("ahead") - self.last.constant

    def sequence(self, values: Floats, random: Random) -> list[int]:
        """The products of the new batches, in one of the orders that take each step of a solution."""
        onward = [list(np.repeat(range(len(row)), row)) for row in np.round(self.steps.value(values)).astype(int)]
        trail, backwards = [int(self.first.argmax())], []
        while trail:
            if choices := onward[trail[-1]]:
                trail.append(int(choices.pop(random.randrange(len(choices)))))
            else:
                backwards.append(trail.pop())
        return backwards[int(self.last.constant.any()) : -1][::-1]


def add_walk(
    builder: AggregateBuilder | ModelBuilder,
    label: tuple[str, ...],
    first: Flags,
    allowed: Flags,
    last: Expr | None = None,
    *,
    whole: bool = True,
    routed: bool = True,
) -> ProductWalk:
    """`first` marks one product, and `allowed` the pairs that may meet. It is weaker unless `whole` and `routed`."""
    model, products, ahead = builder.model, builder.products, Axis("ahead", builder.products)
    index, others = (*label, products), ~np.eye(len(products), dtype=bool)
    reachable = (allowed & others).any(axis=0)
    pairs = allowed & others & (reachable | first)[:, None]
    steps = model.variables(STEPS, (*label, ahead, products), integer=whole, where=pairs)
    last = model.variables(LAST, index, upper=1.0, integer=whole, where=reachable | first) if last is None else last
    visited = model.variables(VISITED, index, upper=1.0, integer=whole, where=reachable & ~first)
    model.require(WALK, index, -_net_arrivals(steps) == first - last)
    routed = routed and (reachable | first).sum() <= MOST_ROUTED
    model.require(REACHES, index, visited <= steps.sum("ahead"), where=not routed)
    for target in np.flatnonzero(visited.varies & routed).tolist():
        to = (*label, products[target])
        route = model.variables(ROUTE, (*to, ahead, products), where=pairs)
        model.require(ALONG, (*to, ahead, products), route <= steps, where=pairs)
        model.require(REACHES, (*to, products), _net_arrivals(route) == visited * ~others[target], where=~first)
    return ProductWalk(first, steps, visited + first, last)


def _net_arrivals(steps: Expr) -> Expr:
    return steps.sum("ahead") - steps.sum("product").rename(ahead="product")


def sides_of(network: Network) -> Flags:
    """Sets of products, by set and product: each alone, each group that mixes cheaply, and the rest of each."""
    count = len(network.products)
    pipes = [pipe for at, pipe in enumerate(network.pipes.values()) if pipe.interfaces or not at]
    by_pipe = (np.where(allowed_pairs(network, pipe), interface_costs(network, pipe), np.inf) for pipe in pipes)
    costs = reduce(np.maximum, by_pipe, np.zeros((count, count)))
    costs, groups, sides = costs + costs.T, np.arange(count), list(np.eye(count, dtype=bool))
    for cost in np.unique(costs[np.isfinite(costs)]):
        for one, other in np.argwhere(costs == cost):
            groups[groups == groups[other]] = groups[one]
        sides += [groups == group for group in np.unique(groups)]
    proper = [side for side in sides if not side.all()]
    return np.unique(np.array([*proper, *(~side for side in proper)], bool).reshape(-1, count), axis=0)


def steps_into(steps: Expr, sides: Flags) -> Expr:
    """By set of products, how often one of them comes behind a product that is not."""
    return (steps * Expr.of(~sides[:, :, None] & sides[:, None], "side", "ahead", "product")).sum("ahead", "product")
