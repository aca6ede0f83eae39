"""What passes straight from an arriving pipe into a leaving one.

An inherited slot passes into itself. Otherwise any slot i may pass into any slot j of the same product, provided
that no two such pairs cross, for then the batches would change order:

    sum(passing[i,j,.,.]) <= U (up_to[i,j] - up_to[i-1,j+1]),   up_to[i,j+1] <= up_to[i,j] <= up_to[i+1,j]
"""

from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Expr, Family, Flags, concatenate
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.pipes import Stream

PASSING = Family("pass", "the volume of a slot that passes from one pipe into the next in a run")
UP_TO = Family("up_to", "by the end of an arriving slot, the next pipe has begun a slot or a later one")
STAIR_ACROSS = Family("stair_across", "the next pipe takes its slots in order")
STAIR_DOWN = Family("stair_down", "the next pipe never returns to an earlier slot")
KEEPS_ORDER = Family("keeps_order", "batches keep their order from one pipe to the next")


@dataclass(frozen=True, slots=True)
class Link:
    """One flow, seen by the slots of either pipe. Both arrays are by slot, product and run."""

    upstream: Stream
    downstream: Stream
    taken: Expr
    given: Expr

    @property
    def label(self) -> tuple[str, str]:
        return self.upstream.name, self.downstream.name

    @property
    def inherited(self) -> bool:
        return self.downstream.queue.parent == self.upstream.name

    @property
    def volume(self) -> Expr:
        return self.taken.sum((0, 1))


def add_link(frame: Frame, upstream: Stream, downstream: Stream) -> Link:
    if downstream.queue.parent == upstream.name:
        return _inherit(frame, upstream, downstream)
    pairs = upstream.can_leave[:, None] & downstream.can_enter[None]
    slots = (upstream.name, downstream.name, upstream.queue.names, downstream.queue.names)
    passing = frame.model.variables(PASSING, (*slots, frame.products, frame.runs), where=pairs[..., None])
    if _cross(np.asarray(pairs.any(axis=2))):
        model = frame.model
        later = np.arange(len(downstream.queue.slots)) > downstream.queue.inlet
        up_to = model.binaries(UP_TO, slots, where=later) + ~later
        before = up_to.previous(~later, axis=0)
        model.require(STAIR_ACROSS, slots, up_to <= up_to.previous(1.0), where=later)
        model.require(STAIR_DOWN, slots, up_to >= before, where=later)
        window = up_to - concatenate([before[:, 1:], np.zeros((len(pairs), 1))], axis=1)
        most = np.minimum(frame.capacity.leaving(upstream.pipe), frame.capacity.entering[downstream.name])
        bounds = (pairs * most).max(axis=2)
        model.require(KEEPS_ORDER, slots, passing.sum((2, 3)) <= bounds * window, where=pairs.any(axis=2))
    return Link(upstream, downstream, passing.sum(1), passing.sum(0))


def _inherit(frame: Frame, upstream: Stream, downstream: Stream) -> Link:
    places = [downstream.queue.slots.index(slot) for slot in upstream.queue.slots]
    index = (upstream.name, downstream.name, upstream.queue.names, frame.products, frame.runs)
    possible = upstream.can_leave & downstream.can_enter[places]
    passing = frame.model.variables(PASSING, index, where=possible[..., None])
    origins = np.full(len(downstream.queue.slots), -1)
    origins[places] = range(len(places))
    return Link(upstream, downstream, passing, passing[origins] * (origins >= 0)[:, None, None])


def _cross(pairs: Flags) -> bool:
    """Whether the columns ever fall, when the true entries are read row by row."""
    return bool((np.diff(np.nonzero(pairs)[1]) < 0).any())
