"""What must be pushed out before a batch arrives. With `reached` and `held` at the end of the last run:

sum(useful[s'] for s' >= s) <= need reached[s]
sum(held[s',p] for s' < s) <= (all of p that can be in the pipe) (1 - reached[s])
reached[s] <= sum(carries[s,.]),   begun[s] <= sum(carries[s,.])        in a packed group that is a pipe's last

The core rows have a run's largest volume in place of `need`, and the pipe's volume in the second row.
"""

import numpy as np

from pnetc.compiler.ir import Family, stack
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
    most, held = builder.capacity.entering[name] + stream.fill.sum(axis=0), stream.held.at(run=-1)
    scarce = (most > 0) & (most < stream.size)
    relation = sum_ahead(held, stream, stream).over(slots, products) <= (1 - reached).over(slots, products) * most
    model.require(PUSHED_OUT, (name, slots, products), relation, where=held.shift(slot=1).varies & scarce)
    _add_only_used(builder, stream)


def _add_only_used(builder: ModelBuilder, stream: Stream) -> None:
    slots = stream.queue.slots
    last = np.array([builder.spec.layout.is_packed(slot) and slot.group == slots[-1].group for slot in slots])
    used = stack([builder.carries[slot].sum() for slot in slots], "slot")
    pointer = builder.begun.get(stream.name, builder.reached[stream.name])  # `reached` is at most `begun`
    builder.model.require(ONLY_USED, (stream.name, stream.queue.names), pointer.at(run=-1) <= used, where=last)
