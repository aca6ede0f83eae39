"""The order of a `line`: a walk from each batch of the first fill to the next, and one on from the last.

    joining[b,p] <= U sum(visited[p] over the walks that can reach pipe b)
    sum(new[p] over the walks) <= the runs in which the line's nodes send p
    a pipe's steps into a set of products <= those of the line, from the batch at the pipe's inlet on

The last walk ends with the last batch to enter the first pipe, since what is sent further down goes ahead of that.
Where nothing is, it is the first pipe's own walk.
"""

from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, total
from pnetc.compiler.runs.core.lines import already_paid, line_costs
from pnetc.compiler.runs.prepare.slots import GroupKey, fed_inner_pipes, may_carry, side_pipes
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.compiler.runs.relaxations.aggregate.walks import ProductWalk, add_walk, sides_of, steps_into
from pnetc.network.model import Line, Network

IN_ORDER = Family("in_order", "what joins a line has a place in its order")
SEEN = Family("seen", "a pipe of a line sees no more changes of product than the line's order has")
RUN_EACH = Family("run_each", "a node sends each new batch of a line's order in a run of its own")


def add_line_order(builder: AggregateBuilder, line: Line) -> dict[GroupKey, ProductWalk]:
    """Gives the walk of each group of slots, unless that is its pipe's."""
    skeleton, pipes, nodes = builder.skeleton, builder.pipes, builder.nodes
    model, capacity, network, products = builder.model, builder.capacity, builder.network, builder.products
    slots, head, may_split = skeleton.queues[line.pipes[-1]].slots, pipes[line.pipes[0]].walk, _may_split(network, line)
    joined, carries, walks, steps = bool(fed_inner_pipes(capacity, line)), may_carry(slots, products), {}, []
    for at, (ahead, slot) in enumerate(pairwise(slots), 1):
        if slot.group:
            first, last = carries[at - 1], head.last if slot is slots[-1] else Expr.of(carries[at + 1], "product")
            allowed = np.tile(carries[at] | (last.constant > 0) | (first & may_split), (len(products), 1))
            walks[slot] = add_walk(builder, (line.name, slot.name), first, allowed, last) if joined else head
            steps.append(walks[slot].steps)
        else:
            steps.append(Expr.of(np.outer(carries[at - 1], carries[at]) & (not ahead.group), "ahead", "product"))
    pairs = (Axis("ahead", products), products)
    model.charge(total(steps).over(*pairs) * line_costs(network, line))
    model.charge(Expr.of(-already_paid(network, line, slots)))
    if not joined:
        return {}
    sides, members = sides_of(network), [network.pipes[name] for name in line.pipes]
    for name in line.pipes:
        queue = skeleton.queues[name]
        in_line = total(steps[slots.index(queue.slots[queue.inlet]) :]).over(*pairs)
        relation = steps_into(pipes[name].walk.steps, sides) <= steps_into(in_line, sides)
        model.require(SEEN, (name, Axis.numbered("side", "s", len(sides))), relation)
    for pipe, before in zip(members, (None, *line.pipes), strict=False):
        joining = pipes[pipe.name].entering - (nodes[pipe.source].passing[before, pipe.name] if before else 0.0)
        places = total(walk.visited for slot, walk in walks.items() if slot in skeleton.queues[pipe.name].slots)
        model.require(IN_ORDER, (pipe.name, products), joining <= places.over(products) * capacity.entering[pipe.name])
    if not may_split and not any(side_pipes(capacity, pipe) for pipe in members):
        sent = total(nodes[pipe.source].flows["send"] for pipe in members)
        model.require(RUN_EACH, (line.name, products), total(walk.new for walk in walks.values()) <= sent)
    return {slot.group: walk for slot, walk in walks.items() if slot.group}


def _may_split(network: Network, line: Line) -> bool:
    """Whether a node can send into one product of the first fill: between two names, or anywhere if it is paid."""
    fill = (parcel for name in line.pipes for parcel in network.pipes[name].fill)
    return line.fill_paid or any(a.product == b.product and a.batch != b.batch for a, b in pairwise(fill))
