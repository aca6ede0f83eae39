"""What a sequence of batches must cost. Without these rows, a third of a path could take a product three times.

The steps of a path add up to a walk, as in the aggregate model, and only a product that the walk visits can flow:

    steps[p,p'] = sum(follows[.,p,p'])        in a pipe, or in one group of a line's slots
    sum(entering[.,p,.]) <= U visited[p],   sum(inject[.,p,.]) <= stock visited[p],   sum(useful) <= need visited[p]
    visited[p] <= visited[p] of the pipe before, unless that holds p at the start
    sum(follows[s,p,.]) <= took[s-1,p]        a packed group has no holes

What joins a line at an inner node goes ahead of what is in the pipe before. So the last batch enters the first pipe:

    took[s,p] - sum(follows[s+1,p,.]) <= took[s,p] of the first pipe,   last[p] = last[p] of the first pipe
    sum(inject[.,s,p,.]) >= smallest[p] carries[s,p]
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, stack, total
from pnetc.compiler.runs.builder import ModelBuilder, ProductPath, Stream
from pnetc.compiler.runs.core.lines import line_costs
from pnetc.compiler.runs.core.products import interface_costs
from pnetc.compiler.runs.prepare.slots import Slot, fed_inner_pipes, may_carry, side_pipes, slot_axis
from pnetc.compiler.runs.relaxations.aggregate.walks import MOST_ROUTED, ProductWalk, add_walk
from pnetc.network.model import Line

STEPS = Family("steps_taken", "a sequence has the steps of its slots")
VISIT = Family("visit", "only a product that is in a sequence enters, is sent or covers a need")
FROM_UPSTREAM = Family("visited_before", "a product in a pipe's sequence is in the pipe before, or in its sequence")
NO_HOLES = Family("no_holes", "a new slot that is used directly follows the one ahead")
LAST_ENTERS = Family("last_enters", "the last batch of a line enters its first pipe")
WHOLE_LOT = Family("whole_lot", "a new batch of a line has at least the smallest volume that a node sends")


def add_orders(builder: ModelBuilder) -> None:
    network, visited = builder.network, dict[str, Expr]()
    routed = len(builder.products) <= MOST_ROUTED
    for name, stream in builder.streams.items():
        if name in builder.topology.line_of or not interface_costs(network, stream.pipe).any():
            continue
        path, queue = builder.paths[name], stream.queue
        if queue.parent is None:
            _add_no_holes(builder, ("pipe", name), queue.slots[queue.inlet :], path)
        if routed and path.follows.varies.any():
            walk = _add_walk(builder, ("pipe", name), queue.slots[queue.inlet], path.follows)
            _add_visits(builder, ("pipe", name), walk, stream, slice(queue.inlet + 1, None))
            visited[name] = walk.visited
            if queue.parent in visited:
                where = walk.visited.varies & ~builder.streams[queue.parent].fill.any(axis=0)
                relation = walk.visited <= visited[queue.parent]
                builder.model.require(FROM_UPSTREAM, (name, builder.products), relation, where=where)
    for line in network.lines.values():
        if line_costs(network, line).any():
            _add_line(builder, line, routed)


def _add_line(builder: ModelBuilder, line: Line, routed: bool) -> None:
    streams, path = [builder.streams[name] for name in line.pipes], builder.line_paths[line.name]
    slots, joined = streams[-1].queue.slots, bool(fed_inner_pipes(builder.capacity, line))
    _add_no_holes(builder, ("line", line.name), slots, path)
    for (name, gap), group in builder.spec.layout.groups.items():
        if name not in line.pipes:
            continue
        label, start = ("line", line.name, group[0].name), slots.index(group[0])
        places = [(each, _places(each, group)) for each in streams[line.pipes.index(name) :]]
        if joined and not any(side_pipes(builder.capacity, each.pipe) for each in streams):
            _add_whole_lots(builder, line, group, places)
        if routed:
            walk = _add_walk(builder, label, slots[start - 1], path.follows.at(slot=slice(start, start + len(group))))
            for stream, place in places:
                _add_visits(builder, (*label, stream.name), walk, stream, place)
            if joined and not gap:
                _add_last_batch(builder, line, group, walk)


def _places(stream: Stream, group: Sequence[Slot]) -> slice:
    start = stream.queue.slots.index(group[0])
    return slice(start, start + len(group))


def _add_no_holes(builder: ModelBuilder, label: tuple[str, ...], slots: Sequence[Slot], path: ProductPath) -> None:
    packed, left = builder.spec.layout.is_packed, _left(path.follows)
    inner = [False, *(packed(slot) and ahead.group == slot.group for ahead, slot in pairwise(slots))]
    index, where = (*label, slot_axis(slots), builder.products), left.varies & np.array(inner)[:, None]
    builder.model.require(NO_HOLES, index, left <= path.took.shift(slot=1), where=where)


def _left(follows: Expr) -> Expr:
    """By slot and product: the slot is used, and comes behind that product."""
    return follows.sum("product").rename(ahead="product")


def _add_walk(builder: ModelBuilder, label: tuple[str, ...], ahead: Slot, follows: Expr) -> ProductWalk:
    products = builder.products
    steps, first = follows.sum("slot") * (1 - np.eye(len(products))), may_carry([ahead], products)[0]
    walk = add_walk(builder, label, first, steps.varies, whole=True)
    builder.model.require(STEPS, (*label, Axis("ahead", products), products), walk.steps == steps)
    return walk


def _add_visits(builder: ModelBuilder, label: tuple[str, ...], walk: ProductWalk, stream: Stream, slots: slice) -> None:
    """For the slots of a pipe that a walk stands for."""
    model, products, sent = builder.model, builder.products, builder.stations[stream.pipe.source].sent
    entering, new = builder.capacity.entering[stream.name], ~walk.first
    flows = [("enters", stream.entering, entering, new)] if stream.queue.parent is None else []
    flows.append(
        ("sent", sent.by_pipe[stream.name], sent.valve.total, new & (not flows or sent.valve.total < entering))
    )
    for kind, flow, most, where in flows:
        volume = flow.at(slot=slots).sum("slot", "run")
        model.require(VISIT, (kind, *label, products), volume <= walk.visited * most, where=volume.varies & where)
    for need in builder.needs[stream.pipe.target]:
        useful = need.useful[stream.name].at(slot=slots).sum()
        relation = useful <= need.volume * walk.visited.at(product=need.product)
        where = useful.varies & new[need.product]
        model.require(VISIT, ("useful", *label, products[need.product]), relation, where=where)


def _add_last_batch(builder: ModelBuilder, line: Line, group: Sequence[Slot], walk: ProductWalk) -> None:
    path, head, products = builder.line_paths[line.name], builder.paths[line.pipes[0]], builder.products
    ends = (path.took - _left(path.follows).shift(slot=-1)).at(slot=slice(-len(group), None))
    relation = ends <= head.took.at(slot=slice(1, None))
    builder.model.require(LAST_ENTERS, (line.name, slot_axis(group), products), relation, where=ends.varies)
    last = (head.took - _left(head.follows)).sum("slot") + walk.first
    builder.model.require(LAST_ENTERS, (line.name, products), last == walk.last)


def _add_whole_lots(
    builder: ModelBuilder, line: Line, group: Sequence[Slot], places: Sequence[tuple[Stream, slice]]
) -> None:
    sent = [(builder.stations[stream.pipe.source].sent, stream.name, place) for stream, place in places]
    volume = total(way.by_pipe[name].at(slot=place).sum("run") for way, name, place in sent)
    smallest = np.min([np.where(way.valve.total > 0, way.valve.smallest, np.inf) for way, _, _ in sent], axis=0)
    carries, binds = stack([builder.carries[slot] for slot in group], "slot"), smallest < np.inf
    relation = volume >= carries * np.where(binds, smallest, 0.0)
    where = carries.varies & binds & (smallest > builder.capacity.least_flow)
    builder.model.require(WHOLE_LOT, (line.name, slot_axis(group), builder.products), relation, where=where)
