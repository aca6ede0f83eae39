"""The order of a `line`: a walk from each batch of the first fill to the next, and one on from the last.

    joining[b,p] <= U sum(visited[p] over the walks that can reach pipe b)
    sum(arrivals[p] over the walks) <= the lots of p that the line's nodes send
    a pipe's steps into a set of products <= those of the line, from the batch at the pipe's inlet on

The last walk ends with the last batch to enter the first pipe, since what is sent further down goes ahead of that.
Where nothing is, it is the first pipe's own walk.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Expr, Family, Flags, Model, numbered, total
from pnetc.compiler.runs.core.lines import already_paid
from pnetc.compiler.runs.core.neighbours import interface_costs
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import side_pipes
from pnetc.compiler.runs.prepare.slots import GroupKey, Slot, SlotLayout, fed_inner_pipes
from pnetc.compiler.runs.relaxations.aggregate.nodes import NodeTotals
from pnetc.compiler.runs.relaxations.aggregate.pipes import PipeTotals
from pnetc.compiler.runs.relaxations.aggregate.walks import Walk, add_walk, sides_of, steps_into
from pnetc.network.model import Line

IN_ORDER = Family("in_order", "what joins a line has a place in its order")
SEEN = Family("seen", "a pipe of a line sees no more changes of product than the line's order has")
LOT_EACH = Family("lot_each", "each new batch in a line's order is a lot that a node sent")


def add_line(
    model: Model,
    capacity: Capacity,
    line: Line,
    skeleton: SlotLayout,
    pipes: Mapping[str, PipeTotals],
    nodes: Mapping[str, NodeTotals],
) -> dict[GroupKey, Walk]:
    """`skeleton` has one slot in each group. Gives the walk of each, unless that is its pipe's."""
    network, slots = capacity.network, skeleton.queues[line.pipes[-1]].slots
    joined, walks, steps = bool(fed_inner_pipes(capacity, line)), {}, []
    for at, (ahead, slot) in enumerate(pairwise(slots), 1):
        if slot.group:
            following = None if slot is slots[-1] else _marks(capacity, slots[at + 1])
            head = pipes[line.pipes[0]].walk
            last = head.last if following is None else Expr.of(following)
            walks[slot] = _add_stretch(model, capacity, line, ahead, slot, last) if joined else head
            steps.append(walks[slot].steps)
        else:
            steps.append(Expr.of(np.outer(_marks(capacity, ahead), _marks(capacity, slot)) & (not ahead.group)))
    model.charge(total(steps) * interface_costs(network))
    model.charge(Expr.of(-already_paid(network, line, slots)))
    if not joined:
        return {}
    sides = sides_of(network)
    for name in line.pipes:
        queue = skeleton.queues[name]
        in_line = total(steps[slots.index(queue.slots[queue.inlet]) :]).broadcast((len(network.products),) * 2)
        relation = steps_into(pipes[name].walk.steps, sides) <= steps_into(in_line, sides)
        model.require(SEEN, (name, numbered("s", len(sides))), relation)
    members = [network.pipes[name] for name in line.pipes]
    for pipe, before in zip(members, (None, *line.pipes), strict=False):
        joining = pipes[pipe.name].entering - (nodes[pipe.source].passing[before, pipe.name] if before else 0.0)
        places = total(walk.visited for slot, walk in walks.items() if slot in skeleton.queues[pipe.name].slots)
        model.require(IN_ORDER, (pipe.name, network.products), joining <= capacity.entering[pipe.name] * places)
    if not _may_split(capacity, line) and not any(side_pipes(capacity, pipe) for pipe in members):
        sent = total(nodes[pipe.source].injections for pipe in members)
        model.require(LOT_EACH, (line.name, network.products), total(walk.new for walk in walks.values()) <= sent)
    return {slot.group: walk for slot, walk in walks.items() if slot.group}


def _add_stretch(model: Model, capacity: Capacity, line: Line, ahead: Slot, slot: Slot, last: Expr) -> Walk:
    products, first = capacity.network.products, _marks(capacity, ahead)
    targets = _marks(capacity, slot) | (last.constant > 0) | (first & _may_split(capacity, line))
    return add_walk(model, (line.name, slot.name), products, first, np.tile(targets, (len(products), 1)), last)


def _may_split(capacity: Capacity, line: Line) -> bool:
    """Whether a lot can be sent into one product of the first fill: between two names, or anywhere if it is paid."""
    fill = (parcel for name in line.pipes for parcel in capacity.network.pipes[name].fill)
    return line.fill_paid or any(a.product == b.product and a.batch != b.batch for a, b in pairwise(fill))


def _marks(capacity: Capacity, slot: Slot) -> Flags:
    return np.array([product in slot.products for product in capacity.network.products])
