"""A batch has at most its product's `max_batch`, M packs.

    size[d,p,t] >= size[d,p,t-1] + pump[d,p,t] - M x ends[d,p,t],   0 <= size[d,p,t] <= M

`ends` is 1 if the pipe moves the other way, or another product enters. Where the pipe has `change`, that is a change
from p, so the LP too pays for an interface every M packs. The fill's batch starts with the size that leaves it the room
which `open_batch` does.
"""

from collections.abc import Sequence

import numpy as np

from pnetc.compiler.ir import Expr, Family
from pnetc.compiler.periods.builder import ModelBuilder, Stream, moving

SIZE = Family("size", "the packs in the open batch, if it is of this product and direction", "packs")
MAX_BATCH = Family("max_batch", "each pack adds to the size of its batch, until another batch begins")


def add_max_batch(builder: ModelBuilder, streams: Sequence[Stream]) -> None:
    pipe, grid, model = streams[0].pipe, builder.grid, builder.model
    most = np.array([grid.most_packs(pipe, product) for product in builder.products])
    room = np.array([grid.most_packs(pipe, product, pipe.open_batch or 0.0) for product in builder.products])
    for stream in streams:
        at_first = (most - room) * stream.fill[-1] * (pipe.open_direction in (None, stream.direction))
        if not (binds := most - at_first < stream.enters.varies.sum(axis=1)).any():
            continue
        index, where = (*stream.label, builder.products, builder.periods), Expr.of(binds, "product")
        limit = Expr.of(most, "product")
        size = model.variables(SIZE, index, upper=limit, where=where)
        ends = _displaced(builder, stream) + moving(other for other in streams if other is not stream)
        grown = size.shift(period=1, pad=at_first) + stream.enters - ends * limit
        model.require(MAX_BATCH, index, size >= grown, where=where)


def _displaced(builder: ModelBuilder, stream: Stream) -> Expr:
    """By product and period: 1 if another product enters behind it, and 0 if it enters itself or nothing does."""
    if stream.changes is None:
        return stream.moves - stream.enters
    differs = Expr.of(1 - np.eye(len(builder.products)), "ahead", "product")
    return (stream.changes * differs).sum("product").rename(ahead="product")
