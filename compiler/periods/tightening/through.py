"""The packs that a pipe of L cells carries from end to end over the horizon.

    Σt leaves[p,t] = the fill's packs of p that come out + through[p]
    carries[p] <= through[p] <= (T - L) carries[p],   carries[p] <= beyond[L]
    through[p] <= Σt pump[p,t], over the periods early enough to cross

In a reversible pipe, what leaves may also be what went in at the same end, so the first row becomes

    Σt leaves[p,t] - Σt pump[opposite,p,t] <= the fill's packs + through[p] ,   through[p] <= Σt leaves[p,t]
    Σt moves[t] >= Σ beyond[k] over k < L  +  Σp through[p]

A product that a pipe carries must first get in, past the interfaces on the way.

    Σ change[a,b,t] over a outside X, b in X and t  >=  carries[p]

for sets X of products that hold p and nothing that starts at the inlet (in a reversible pipe: nothing of the fill).
In a one-way pipe, only the periods count that are early enough to cross it. `changes` holds the sums over t.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags
from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.compiler.periods.tightening.obligations import Obligation
from pnetc.compiler.periods.tightening.timing import Timing

THROUGH = Family("through", "the packs of the product that the pipe carries from end to end", "packs")
CARRIES = Family("carries", "1 if the pipe carries any of the product from end to end", "number")
SOURCES = Family("sources", "what leaves a pipe was in its first fill or was carried through it")
CARRYING = Family("carrying", "to carry a product, a pipe is flushed, and at least one pack enters in time and leaves")
FLUSHING = Family("flushing", "each pack carried through takes one move beyond the flush")
CHANGES = Family("changes", "how often the second product enters behind the first", "number")
CHANGED = Family("changed", "the changes of all periods add up")
ENTRY = Family("entry", "a product that is carried entered behind another")

_MOST_FOR_ALL_SETS = 5  # products; beyond that, only the smallest and the largest set are written


@dataclass(frozen=True, slots=True, eq=False)
class ThroughPacks:
    """What a stream carries from end to end, by product: how many packs, and 1 if any."""

    timing: Timing
    through: Expr
    carries: Expr


def add_through(
    builder: ModelBuilder, stream: Stream, opposite: Stream | None, timing: Timing, obligation: Obligation
) -> ThroughPacks:
    """Needs a timing that tells more moves apart than the pipe has cells."""
    model, fill = builder.model, stream.fill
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
    return ThroughPacks(timing, through, carries)


def add_entry(builder: ModelBuilder, stream: Stream, opposite: Stream | None, carried: ThroughPacks) -> None:
    model, fill = builder.model, stream.fill
    if stream.changes is None:
        return
    if opposite is None:
        counted, present = stream.changes.at(period=slice(builder.grid.count - len(fill))).sum("period"), fill[-1] > 0
    elif opposite.changes is not None:
        counted, present = (stream.changes + opposite.changes).sum("period"), fill.any(axis=0)
    else:
        return
    index = (*stream.label, builder.products_ahead, builder.products)
    real = counted.varies & ~np.eye(len(builder.products), dtype=np.bool_) & ~present
    changes = model.variables(CHANGES, index, where=real)
    model.require(CHANGED, index, changes == counted, where=real)
    absent = np.flatnonzero(~present).tolist()
    for product in absent:
        inside = np.array(list(_sets_with(product, absent, len(builder.products))))
        into_set = Expr.of(~inside[:, :, None] & inside[:, None, :], "set", "ahead", "product")
        label = (*stream.label, builder.products[product], Axis.numbered("set", "x", len(inside)))
        model.require(ENTRY, label, (changes * into_set).sum("ahead", "product") >= carried.carries[product])


def _sets_with(product: int, absent: Sequence[int], count: int) -> Iterator[Flags]:
    others = [other for other in absent if other != product]
    for size in range(len(absent)) if len(absent) <= _MOST_FOR_ALL_SETS else (0, len(others)):
        for chosen in combinations(others, size):
            yield np.isin(np.arange(count), [product, *chosen])
