"""What must be pushed out before a batch arrives. With `reached` and `held` at the end of the last run:

sum(useful[s'] for s' >= s) <= need reached[s]
sum(held[s',p] for s' < s) <= (all of p that those slots can bring) (1 - reached[s])
reached[s] <= sum(carries[s,.]),   begun[s] <= sum(carries[s,.])        in a packed group that is a pipe's last

The core rows have a run's largest volume in place of `need`, and the pipe's volume in the second row.
"""

import numpy as np

from pnetc.compiler.ir import Family, Floats, stack
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.core.fifo import sum_ahead

ARRIVED = Family("useful_arrived", "slots cover a need only as far as they reach the outlet")
PUSHED_OUT = Family("pushed_out", "nothing of a product stays ahead of a slot that reaches the outlet")
ONLY_USED = Family("only_used", "the empty slots behind the last batch reach neither end of a pipe")


def add_pushing(builder: ModelBuilder, stream: Stream) -> None:
    model, name, slots, products = builder.model, stream.name, stream.queue.names, builder.products
    reached = builder.reached[name].at(run=-1)
    for need in builder.needs[stream.pipe.target]:
        useful = need.useful[name]
        relation = sum_ahead(useful, stream, stream, ahead=False) <= need.volume * reached
        model.require(ARRIVED, (name, products[need.product], slots), relation, where=useful.varies & reached.varies)
    most, ahead = _most_ahead(builder, stream), sum_ahead(stream.held.at(run=-1), stream, stream).over(slots, products)
    relation = ahead <= (1 - reached).over(slots, products) * most
    model.require(PUSHED_OUT, (name, slots, products), relation, where=ahead.varies & (most < stream.size))
    _add_only_used(builder, stream)


def _most_ahead(builder: ModelBuilder, stream: Stream) -> Floats:
    """By slot and product: all that the slots ahead of it can bring."""
    station, entering = builder.stations[stream.pipe.source], builder.capacity.entering[stream.name]
    passes = np.zeros_like(stream.can_enter)
    for link in station.links_into[stream.name]:
        passes |= link.given.sum("run").varies
    offered = np.where(passes, entering, np.minimum(entering, station.sent.valve.total)) * stream.can_enter
    up_to = stream.fill.cumsum(axis=0) + np.maximum.accumulate(offered)
    return np.vstack([np.zeros_like(entering), up_to[:-1]])


def _add_only_used(builder: ModelBuilder, stream: Stream) -> None:
    slots = stream.queue.slots
    last = np.array([builder.spec.layout.is_packed(slot) and slot.group == slots[-1].group for slot in slots])
    used = stack([builder.carries[slot].sum() for slot in slots], "slot")
    pointer = builder.begun.get(stream.name, builder.reached[stream.name])  # `reached` is at most `begun`
    builder.model.require(ONLY_USED, (stream.name, stream.queue.names), pointer.at(run=-1) <= used, where=last)
