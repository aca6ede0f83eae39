"""The packs that a pipe of L cells carries from end to end over the horizon.

    Σt leaves[p,t] = the fill's packs of p that come out + through[p]
    carries[p] <= through[p] <= (T - L) carries[p],   carries[p] <= beyond[L]
    through[p] <= Σt pump[p,t], over the periods early enough to cross

In a reversible pipe, what leaves may also be what went in at the same end, so the first row becomes

    Σt leaves[p,t] - Σt pump[opposite,p,t] <= the fill's packs + through[p] ,   through[p] <= Σt leaves[p,t]
    Σt moves[t] >= Σ beyond[k] over k < L  +  Σp through[p]
"""

from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Expr, Family
from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.compiler.periods.tightening.obligations import Obligation
from pnetc.compiler.periods.tightening.timing import Timing

THROUGH = Family("through", "the packs of the product that the pipe carries from end to end")
CARRIES = Family("carries", "1 if the pipe carries any of the product from end to end")
SOURCES = Family("sources", "what leaves a pipe was in its first fill or was carried through it")
CARRYING = Family("carrying", "to carry a product, a pipe is flushed, and at least one pack enters in time and leaves")
FLUSHING = Family("flushing", "each pack carried through takes one move beyond the flush")


@dataclass(frozen=True, slots=True, eq=False)
class Carried:
    """What a stream carries from end to end, by product: how many packs, and 1 if any."""

    through: Expr
    carries: Expr


def add_through(
    builder: ModelBuilder, stream: Stream, opposite: Stream | None, timing: Timing, obligation: Obligation
) -> Carried:
    """Needs a timing that tells more moves apart than the pipe has cells."""
    model = builder.model
    fill = builder.leaving_order(stream)
    crossing = builder.grid.count - len(fill)
    index = (*stream.label, builder.products)
    least = np.minimum(obligation.through[:, -1], crossing)
    through = model.variables(THROUGH, index, lower=least, upper=crossing)
    carries = model.variables(CARRIES, index, lower=least > 0, upper=1.0, integer=True)
    flush = timing.beyond[: len(fill)]
    left, available = stream.leaves.sum("period"), (flush * Expr.of(fill, "move", "product")).sum("move") + through
    if opposite is None:
        model.require(SOURCES, index, left == available)
    else:
        model.require(SOURCES, index, left - opposite.enters.sum("period") <= available)
        model.require(CARRYING, ("left", *index), through <= left)
        model.require(FLUSHING, stream.label, stream.moves.sum() >= flush.sum() + through.sum())
    model.require(CARRYING, ("entered", *index), through <= stream.enters.at(period=slice(crossing)).sum("period"))
    model.require(CARRYING, ("flushed", *index), carries <= timing.beyond[len(fill)])
    model.require(CARRYING, ("some", *index), carries <= through)
    model.require(CARRYING, ("none", *index), through <= carries * crossing)
    return Carried(through, carries)
