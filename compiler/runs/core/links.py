"""What passes straight from an arriving pipe into a leaving one.

An inherited slot passes into itself. Otherwise any slot i may pass into any slot j of the same product, provided
that no two such pairs cross, for then the batches would change order:

    sum(passing[i,j,.,.]) <= U (up_to[i,j] - up_to[i-1,j+1]),   up_to[i,j+1] <= up_to[i,j] <= up_to[i+1,j]
"""

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags
from pnetc.compiler.runs.builder import Link, ModelBuilder, Stream

PASSING = Family("pass", "the volume of a slot that passes from one pipe into the next in a run")
UP_TO = Family("up_to", "by the end of an arriving slot, the next pipe has begun a slot or a later one")
STAIR_ACROSS = Family("stair_across", "the next pipe takes its slots in order")
STAIR_DOWN = Family("stair_down", "the next pipe never returns to an earlier slot")
KEEPS_ORDER = Family("keeps_order", "batches keep their order from one pipe to the next")


def add_link(builder: ModelBuilder, upstream: Stream, downstream: Stream) -> Link:
    if downstream.queue.parent == upstream.name:
        return _inherit(builder, upstream, downstream)
    model, capacity = builder.model, builder.capacity
    pairs = upstream.can_leave[:, None] & downstream.can_enter[None]
    slots = (upstream.name, downstream.name, Axis("upstream", upstream.queue.names), downstream.queue.names)
    where, may_meet = Expr.of(pairs, "upstream", "slot", "product"), np.asarray(pairs.any(axis=2))
    passing = model.variables(PASSING, (*slots, builder.products, builder.runs), where=where)
    if _cross(may_meet):
        later = np.arange(len(downstream.queue.slots)) > downstream.queue.inlet
        up_to = model.binaries(UP_TO, slots, where=later) + ~later
        before = up_to.shift(~later, upstream=1)
        model.require(STAIR_ACROSS, slots, up_to <= up_to.shift(1.0, slot=1), where=later)
        model.require(STAIR_DOWN, slots, up_to >= before, where=later)
        most = (pairs * np.minimum(capacity.leaving(upstream.pipe), capacity.entering[downstream.name])).max(axis=2)
        relation = passing.sum("product", "run") <= most * (up_to - before.shift(slot=-1))
        model.require(KEEPS_ORDER, slots, relation, where=may_meet)
    return Link(upstream, downstream, passing.sum("slot").rename(upstream="slot"), passing.sum("upstream"))


def _inherit(builder: ModelBuilder, upstream: Stream, downstream: Stream) -> Link:
    places = downstream.queue.places_of(upstream.queue)
    index = (upstream.name, downstream.name, upstream.queue.names, builder.products, builder.runs)
    possible = Expr.of(upstream.can_leave & downstream.can_enter[places], "slot", "product")
    passing = builder.model.variables(PASSING, index, where=possible)
    origins = np.full(len(downstream.queue.slots), -1)
    origins[places] = range(len(places))
    return Link(upstream, downstream, passing, passing.at(slot=origins) * Expr.of(origins >= 0, "slot"))


def _cross(pairs: Flags) -> bool:
    """Whether the columns ever fall, when the true entries are read row by row."""
    return bool((np.diff(np.nonzero(pairs)[1]) < 0).any())
