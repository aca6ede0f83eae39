"""A `line`: its batches have one order, that of its last pipe's slots, and each pair of neighbours pays once.

    trickle sum(carries[s,.]) <= sum(joining[.,s,.])          a slot in the order holds something
    sum(held[a,s',k-1] for s' < s) <= V (2 - begun[b,s,k] - joins[b,k])

`joining` is what enters pipe b other than from a, the line's pipe before it. It is one slot a run, and waits until
the slots ahead have left a.
"""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Expr, Family, stack, total
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.neighbours import Path, add_path, interface_costs
from pnetc.compiler.runs.core.nodes import Station, require_one_slot
from pnetc.compiler.runs.core.pipes import Stream
from pnetc.compiler.runs.prepare.least_flow import RESOLUTION
from pnetc.compiler.runs.prepare.slots import Slot, fed_inner_pipes
from pnetc.network.model import Line, Network

JOINS = Family("joins", "a lot joins a line at an inner node in a run")
JOINS_LATER = Family("joins_later", "a slot joins a line at an inner node in the loose run")
JOINING = Family("joining", "product enters a line at an inner node only as a lot that joins")
WAITS = Family("waits", "a lot sent at an inner node waits for the batches ahead of it")
IN_ORDER = Family("in_order", "a slot in a line's order holds something")
SOMEWHERE = Family("somewhere", "a slot in a line's order enters one of its pipes")


def add_line(
    frame: Frame,
    line: Line,
    stations: Mapping[str, Station],
    streams: Mapping[str, Stream],
    begun: Mapping[str, Expr],
    paths: Mapping[str, Path],
    carries: Mapping[Slot, Expr],
) -> None:
    joining = {}
    inner = [pipe.name for pipe in fed_inner_pipes(frame.capacity, line)]
    for name in (line.pipes[0], *inner):
        stream, station = streams[name], stations[streams[name].pipe.source]
        sides = [link.given for link in station.links_into(stream) if not link.inherited]
        joining[name] = total([station.sent.by_pipe[name], *sides])
        if inner and sides:
            require_one_slot(frame, ("line", name), stream, joining[name], begun[name])
        if name in inner:
            joins = _joins(frame, stream, joining[name]) if sides else station.fed[name]
            _add_waiting(frame, line, streams[stream.queue.parent or ""], stream, joining[name], joins, begun[name])
    slots, least = streams[line.pipes[-1]].queue.slots, max(RESOLUTION, frame.capacity.trickle)
    for slot in (slot for slot in slots if slot.group):
        places = {name: streams[name].queue.slots.index(slot) for name in joining if slot in streams[name].queue.slots}
        volume = total(joining[name][at].sum() for name, at in places.items())
        entered = total(paths[name].used[at - streams[name].queue.inlet] for name, at in places.items())
        frame.model.require(IN_ORDER, (line.name, slot.name), volume >= least * carries[slot].sum())
        frame.model.require(SOMEWHERE, (line.name, slot.name), entered >= carries[slot].sum())
    _charge_order(frame, line, slots, carries)


def _joins(frame: Frame, stream: Stream, joining: Expr) -> Expr:
    joins = frame.switch("valve", JOINS, (stream.name,), where=frame.strict)
    relation = joining.sum((0, 1)) <= stream.most * joins
    frame.model.require(JOINING, (stream.name, frame.runs), relation, where=frame.strict)
    return joins


def _add_waiting(
    frame: Frame, line: Line, before: Stream, stream: Stream, joining: Expr, joins: Expr, begun: Expr
) -> None:
    model, names = frame.model, stream.queue.names
    places = [stream.queue.slots.index(slot) for slot in before.queue.slots]
    ahead = (np.array(places) < np.arange(len(names))[:, None])[..., None]
    held = before.held.sum(1)
    waiting = (held.previous(before.fill.sum(axis=1))[None] * ahead).sum(1)
    relation = waiting <= before.size * (2 - begun - joins)
    model.require(WAITS, (stream.name, names, frame.runs), relation, where=ahead.any(axis=1) & frame.strict)
    if frame.shape.variant.loose:
        late, index = joining[..., -1].sum(1), ("loose", stream.name, names)
        where = late.varies & ahead.any(axis=(1, 2))
        joins = model.binaries(JOINS_LATER, index, where=where)
        model.require(JOINING, index, late <= stream.most[-1] * joins, where=where)
        model.require(
            WAITS, index, (held[None, :, -1] * ahead[..., 0]).sum(1) <= before.size * (1 - joins), where=where
        )


def _charge_order(frame: Frame, line: Line, slots: tuple[Slot, ...], carries: Mapping[Slot, Expr]) -> None:
    used = stack([carries[slot].sum() for slot in slots])
    possible = np.array([[product in slot.products for product in frame.products] for slot in slots])
    repeats = np.array([not frame.shape.layout.is_packed(slot) for slot in slots])
    allowed = np.ones((len(frame.products),) * 2, bool)
    path = add_path(frame, ("line", line.name), slots, carries, used, possible, allowed, repeats)
    frame.model.charge(path.follows * interface_costs(frame.network))
    frame.model.charge(Expr.of(-already_paid(frame.network, line, slots)))


def already_paid(network: Network, line: Line, slots: Iterable[Slot]) -> float:
    old = [slot.products[0] for slot in slots if not slot.group]
    return sum(network.interface_cost(a, b) for a, b in pairwise(old) if a != b) if line.fill_paid else 0.0
