"""First in, first out. A pointer[s,k] is 1 once slot s, or a later one, has reached a pipe's end by the end of run k.

    pointer[s+1,k] <= pointer[s,k],   0 <= pointer[s,k] - pointer[s,k-1] <= moves[k]
    flow[s,k] <= M (pointer[s,k] - pointer[s+1,k-1])        `reached` at the outlet, `begun` at an inlet that is fed
    sum(held[s',k] for s' < s) <= V (1 - reached[s,k]),   reached[s,k] <= begun[s,k]

A pipe that is fed only by the pipe before it needs no pointer at its inlet, since its slots arrive in order.
One that has a slot for each run has a constant there, and  carries[k,p] <= sends[p,k],  sum(carries[k,.]) = moves[k].
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family, stack
from pnetc.compiler.runs.builder import ModelBuilder, Station, Stream
from pnetc.compiler.runs.prepare.slots import is_fed

REACHED = Family("reached", "a slot, or a later one, has reached a pipe's outlet")
BEGUN = Family("begun", "a slot, or a later one, has begun to enter a pipe")
SLOT_ORDER = Family("slot_order", "slots reach a pipe's end in their order")
FORWARD = Family("no_return", "a slot that has reached a pipe's end stays past it")
PUSHED = Family("pushed", "slots advance only while the pipe moves")
TURN = Family("turn", "a slot passes a pipe's end only in its turn")
AHEAD_GONE = Family("first_out", "a slot reaches the outlet only when those ahead have left")
OWN_SLOT = Family("own_slot", "a run in which a pipe moves fills its own slot")
SENT_PRODUCT = Family("sent_product", "a run's own slot carries what the node sends")
ENTERS_FIRST = Family("enters_first", "a slot reaches the outlet only after the inlet")


def add_slot_order(builder: ModelBuilder, stream: Stream) -> None:
    model, name, queue = builder.model, stream.name, stream.queue
    index, entering = (name, queue.names, builder.runs), stream.entering.sum("product")
    if name in builder.spec.layout.by_run:
        builder.begun[name] = Expr.of(np.tri(len(builder.runs), len(queue.slots), queue.inlet + 1).T, "slot", "run")
    elif queue.parent is None or is_fed(builder.capacity, stream.pipe):
        builder.begun[name], turn = _add_pointer(builder, stream, BEGUN, queue.inlet)
        model.require(TURN, ("inlet", *index), entering <= stream.most * turn, where=entering.varies)
    largest = np.where(stream.can_enter.any(axis=1), np.inf, stream.fill.sum(axis=1))  # by slot
    reached, turn = _add_pointer(builder, stream, REACHED, 0)
    builder.reached[name], most = reached, np.minimum.outer(largest, stream.most)
    model.require(TURN, ("outlet", *index), stream.leaving.sum("product") <= most * turn)
    room = Expr.of(np.minimum(stream.size, [0.0, *np.cumsum(largest)[:-1]]), "slot")
    model.require(AHEAD_GONE, index, sum_ahead(stream.held.sum("product"), stream, stream) <= room * (1 - reached))
    if (begun := builder.begun.get(name)) is not None:
        where = reached.varies & (begun.varies | (begun.constant == 0))
        model.require(ENTERS_FIRST, index, reached <= begun, where=where)


def add_slot_for_each_run(builder: ModelBuilder, station: Station) -> None:
    for stream in (each for each in station.leaving if each.name in builder.spec.layout.by_run):
        chosen = stack([builder.carries[slot] for slot in stream.queue.slots[stream.queue.inlet + 1 :]], "run")
        chosen, index = chosen.transpose("product", "run"), (stream.name, builder.products, builder.runs)
        builder.model.require(OWN_SLOT, (stream.name, builder.runs), chosen.sum("product") == stream.moves)
        builder.model.require(SENT_PRODUCT, index, chosen <= station.sent.on, where=chosen.varies)


def sum_ahead(values: Expr, upstream: Stream, stream: Stream, *, ahead: bool = True) -> Expr:
    """For each slot of `stream`, the sum of the values of the slots of `upstream` that are ahead of it, or are not.

    `upstream` is the same pipe, or one whose slots it inherits.
    """
    is_ahead = np.greater.outer(np.arange(len(stream.queue.slots)), stream.queue.places_of(upstream.queue))
    return (values.rename(slot="upstream") * Expr.of(is_ahead == ahead, "slot", "upstream")).sum("upstream")


def _add_pointer(builder: ModelBuilder, stream: Stream, family: Family, first: int) -> tuple[Expr, Expr]:
    """A pointer that starts at slot `first`, and whether a slot is at that end of the pipe during a run."""
    model, names = builder.model, stream.queue.names
    at_start = Expr.of(np.arange(len(names)) <= first, "slot")
    free, index = 1 - at_start, (family.name, stream.name, names, builder.runs)
    pointer = builder.switch("marker", family, (stream.name, names), where=free) + at_start
    before = pointer.shift(at_start, run=1)
    model.require(SLOT_ORDER, index, pointer <= pointer.shift(1.0, slot=1), where=free)
    model.require(FORWARD, index, pointer >= before, where=free)
    model.require(PUSHED, index, pointer - before <= stream.moves, where=free)
    return pointer, pointer - before.shift(slot=-1)
