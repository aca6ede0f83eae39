"""A product that a pipe carries must first get in, past the interfaces on the way.

    Σ change[a,b,t] over a outside X, b in X and t  >=  carries[p]

for sets X of products that hold p and nothing that starts at the inlet (in a reversible pipe: nothing of the fill).
In a one-way pipe, only the periods count that are early enough to cross it. `changes` holds the sums over t.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags, total
from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.compiler.periods.tightening.through import Carried

CHANGES = Family("changes", "how often the second product enters behind the first")
CHANGED = Family("changed", "the changes of all periods add up")
ENTRY = Family("entry", "a product that is carried entered behind another")

_MOST_FOR_ALL_SETS = 5  # products; beyond that, only the smallest and the largest set are written


def add_entry(builder: ModelBuilder, stream: Stream, opposite: Stream | None, carried: Carried) -> None:
    model = builder.model
    fill = builder.leaving_order(stream)
    if stream.changes is None or (opposite and opposite.changes is None):
        return
    if opposite and opposite.changes is not None:
        counted, present = total([stream.changes, opposite.changes]).sum("period"), fill.any(axis=0)
    else:
        in_time = stream.changes.at(period=slice(builder.grid.count - len(fill)))
        counted, present = in_time.sum("period"), fill[-1] > 0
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
