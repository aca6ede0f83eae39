"""First in, first out. A pointer[s,k] is 1 once slot s, or a later one, has reached a pipe's end by the end of run k.

    pointer[s+1,k] <= pointer[s,k],   0 <= pointer[s,k] - pointer[s,k-1] <= moves[k]
    flow[s,k] <= M (pointer[s,k] - pointer[s+1,k-1])        at the outlet, and at an inlet that is fed
    sum(held[s',k] for s' < s) <= V (1 - pointer[s,k])      at the outlet

A pipe that is fed only by the pipe before it needs no pointer at its inlet, since its slots arrive in order.
One that has a slot for each run has a constant there, and  carries[k,p] <= sends[p,k],  sum(carries[k,.]) = moves[k].
"""

from collections.abc import Mapping

import numpy as np

from pnetc.compiler.ir import Expr, Family, concatenate, stack
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.pipes import Stream
from pnetc.compiler.runs.prepare.slots import Slot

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


def add_outlet_order(frame: Frame, stream: Stream, begun: Expr | None) -> Expr:
    queue = stream.queue
    growing = stream.can_enter.any(axis=1)
    own = np.where(growing, np.inf, stream.fill.sum(axis=1))
    reached = _pointer(frame, stream, REACHED, 0)
    index = (stream.name, queue.names, frame.runs)
    most = np.minimum(own[:, None], stream.most)
    frame.model.require(TURN, ("outlet", *index), stream.leaving.sum(1) <= most * _turn(reached, 0))
    room = np.minimum(stream.size, np.concatenate([[0.0], np.cumsum(own)[:-1]]))[:, None]
    frame.model.require(AHEAD_GONE, index, ahead_of(stream.held.sum(1)) <= room * (1 - reached))
    if begun is not None:
        frame.model.require(
            ENTERS_FIRST, index, reached <= begun, where=reached.varies & (begun.varies | (begun.constant == 0))
        )
    return reached


def add_inlet_order(frame: Frame, stream: Stream) -> Expr:
    inlet = stream.queue.inlet
    if stream.name in frame.shape.layout.by_run:
        return Expr.of(np.tri(len(frame.runs), len(stream.queue.slots), inlet + 1).T)
    begun = _pointer(frame, stream, BEGUN, inlet)
    index = ("inlet", stream.name, stream.queue.names, frame.runs)
    entering = stream.entering.sum(1)
    frame.model.require(TURN, index, entering <= stream.most * _turn(begun, inlet), where=entering.varies)
    return begun


def add_slot_for_each_run(frame: Frame, stream: Stream, carries: Mapping[Slot, Expr], sends: Expr) -> None:
    """`sends` is of the inlet's node, by product and run."""
    chosen = stack([carries[slot] for slot in stream.queue.slots[stream.queue.inlet + 1 :]]).transpose(1, 0)
    frame.model.require(OWN_SLOT, (stream.name, frame.runs), chosen.sum(0) == stream.moves)
    frame.model.require(SENT_PRODUCT, (stream.name, frame.products, frame.runs), chosen <= sends, where=chosen.varies)


def ahead_of(by_slot: Expr) -> Expr:
    """For each slot, the sum over the slots ahead of it."""
    count = by_slot.shape[0]
    return (by_slot[None] * np.tri(count, k=-1)[..., None]).sum(1)


def behind(pointer: Expr) -> Expr:
    """Each slot's successor in a pointer."""
    return concatenate([pointer[1:], np.zeros((1, *pointer.shape[1:]))])


def _pointer(frame: Frame, stream: Stream, family: Family, first: int) -> Expr:
    model, names = frame.model, stream.queue.names
    at_start = np.arange(len(names)) <= first
    free = ~at_start[:, None]
    pointer = frame.switch("marker", family, (stream.name, names), where=free) + at_start[:, None]
    index = (family.name, stream.name, names, frame.runs)
    model.require(SLOT_ORDER, index, pointer <= pointer.previous(1.0, axis=0), where=free)
    step = pointer - pointer.previous(at_start)
    model.require(FORWARD, index, step >= 0, where=free)
    model.require(PUSHED, index, step <= stream.moves, where=free)
    return pointer


def _turn(pointer: Expr, first: int) -> Expr:
    return pointer - behind(pointer.previous(np.arange(pointer.shape[0]) <= first))
