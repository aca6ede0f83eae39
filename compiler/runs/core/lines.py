"""A `line`: its batches have one order, that of its last pipe's slots, and each pair of neighbours pays once.

    least_flow sum(carries[s,.]) <= sum(joining[.,s,.]),   sum(carries[s,.]) <= sum(used[.,s])
    joining[b,k] <= M joins[b,k],   sum(held[a,s',k-1] for s' < s) <= V (2 - begun[b,s,k] - joins[b,k])

`joining` is what enters pipe b other than from a, the line's pipe before it. It is one slot a run, and waits until
the slots ahead have left a. In a model that holds a plan, `several` may join in a run, if each slot
that begins in it is of another product than the one ahead, so that none cuts a lot in two:

    begun[s,k] - begun[s,k-1] + used[s] + several[k] - 2 <= change[s]
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Expr, Family, Floats, stack, total
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.core.fifo import sum_ahead
from pnetc.compiler.runs.core.nodes import require_one_slot
from pnetc.compiler.runs.core.products import add_path, interface_costs
from pnetc.compiler.runs.prepare.capacity import RESOLUTION
from pnetc.compiler.runs.prepare.slots import Slot, fed_inner_pipes, may_carry, side_pipes
from pnetc.network.model import Line, Network

JOINS = Family("joins", "a lot joins a line at an inner node in a run")
SEVERAL = Family("several", "several batches join a line from another pipe in a run")
WHOLE_LOTS = Family("whole_lots", "of several slots that enter a line in a run, each starts a batch")
JOINING = Family("joining", "product enters a line at an inner node only as a lot that joins")
WAITS = Family("waits", "a lot sent at an inner node waits for the batches ahead of it")
IN_ORDER = Family("in_order", "a slot in a line's order holds something")
SOMEWHERE = Family("somewhere", "a slot in a line's order enters one of its pipes")


def add_line(builder: ModelBuilder, line: Line) -> None:
    model, streams, carries, joining = builder.model, builder.streams, builder.carries, {}
    inner = [pipe.name for pipe in fed_inner_pipes(builder.capacity, line)]
    for name in (line.pipes[0], *inner):
        stream, station = streams[name], builder.stations[streams[name].pipe.source]
        joining[name], from_pipes = station.joining(stream), side_pipes(builder.capacity, stream.pipe)
        if inner and from_pipes:
            several = _several(builder, stream) if builder.options.planned else 0.0
            require_one_slot(builder, "line", stream, joining[name], several)
        if name in inner:
            _add_waiting(builder, stream, _joins(builder, stream, joining[name]) if from_pipes else station.fed[name])
    slots, least = streams[line.pipes[-1]].queue.slots, max(RESOLUTION, builder.capacity.least_flow)
    for slot in (slot for slot in slots if slot.group):
        places = {name: streams[name].queue.slots.index(slot) for name in joining if slot in streams[name].queue.slots}
        volume = total(joining[name].at(slot=at).sum() for name, at in places.items())
        entered = total(builder.paths[name].used.at(slot=at - streams[name].queue.inlet) for name, at in places.items())
        model.require(IN_ORDER, (line.name, slot.name), volume >= least * carries[slot].sum())
        model.require(SOMEWHERE, (line.name, slot.name), entered >= carries[slot].sum())
    _charge_order(builder, line, slots)


def _several(builder: ModelBuilder, stream: Stream) -> Expr:
    several, path = builder.model.binaries(SEVERAL, (stream.name, builder.runs)), builder.paths[stream.name]
    slots = slice(stream.queue.inlet + 1, None)
    begun, repeats = builder.begun[stream.name].at(slot=slots), (path.used - path.changes_to.sum("product"))[1:]
    index = (stream.name, stream.queue.names[slots], builder.runs)
    builder.model.require(WHOLE_LOTS, index, begun - begun.shift(run=1) + repeats + several <= 2)
    return several


def _joins(builder: ModelBuilder, stream: Stream, joining: Expr) -> Expr:
    joins = builder.switch("valve", JOINS, (stream.name,), where=builder.strict)
    relation = joining.sum("slot", "product") <= stream.most * joins
    builder.model.require(JOINING, (stream.name, builder.runs), relation, where=builder.strict)
    return joins


def _add_waiting(builder: ModelBuilder, stream: Stream, joins: Expr) -> None:
    before, names = builder.streams[stream.queue.parent or ""], stream.queue.names
    relation = sum_ahead(before.held_before, before, stream) <= before.size * (2 - builder.begun[stream.name] - joins)
    where = np.outer(np.arange(len(names)) > stream.queue.places_of(before.queue)[0], builder.strict)  # behind some
    builder.model.require(WAITS, (stream.name, names, builder.runs), relation, where=where)


def _charge_order(builder: ModelBuilder, line: Line, slots: tuple[Slot, ...]) -> None:
    used, possible = stack([builder.carries[slot].sum() for slot in slots], "slot"), may_carry(slots, builder.products)
    path = add_path(builder, ("line", line.name), slots, used, possible, np.array(True), own=True)
    builder.line_paths[line.name] = path
    builder.model.charge(path.follows * line_costs(builder.network, line))
    builder.model.charge(Expr.of(-already_paid(builder.network, line, slots)))


def line_costs(network: Network, line: Line) -> Floats:
    return interface_costs(network, network.pipes[line.pipes[0]])


def already_paid(network: Network, line: Line, slots: Iterable[Slot]) -> float:
    old, costs = (
        [network.products.index(slot.products[0]) for slot in slots if not slot.group],
        line_costs(network, line),
    )
    return sum(float(costs[pair]) for pair in pairwise(old)) if line.fill_paid else 0.0
