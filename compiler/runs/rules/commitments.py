"""Committed batches. Each takes a stretch [place, place + size] of all the volume that enters its pipe.

    rest[s] >= volume[s] + rest[s+1] - M change[s+1]          so `rest` is all of a batch from slot s on
    sum(opens[j,.]) = 1,   opens[j,s] <= slot s starts a batch of j's product,   size[j] within j's volume
    start[s] <= place[j] <= start[s] + rest[s] - size[j]      if opens[j,s]
    rest[s] <= sum(size[j] for j with opens[j,s])             if there is any: committed batches fill theirs
    entered by the window's start <= place[j],   place[j] + size[j] <= entered by the window's end

Two of one product do not overlap. Those in `sequence` lie back to back from 0.
"""

from itertools import accumulate

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.core.passed import add_passed
from pnetc.network.model import Pipe

OPENS = Family("batch_in", "a committed batch lies in the batch that a slot starts")
SHARE = Family("batch_share", "the volume of a committed batch, at the slot that starts its batch")
PLACE = Family("batch_place", "the volume that enters a pipe before a committed batch")
EARLIER = Family("batch_earlier", "one committed batch enters before another")
WHOLE_REST = Family("whole_rest", "the slots behind count in full up to a change of product")
COMMITTED = Family("committed", "a committed batch enters")
ITS_PRODUCT = Family("batch_product", "a committed batch lies in a batch of its product")
AT_LEAST = Family("batch_least", "a committed batch has its least volume")
AT_MOST = Family("batch_most", "a committed batch keeps to its greatest volume")
FILLED = Family("batch_filled", "a batch that holds a committed one holds nothing else")
STARTS_INSIDE = Family("batch_starts", "a committed batch starts inside its batch")
ENDS_INSIDE = Family("batch_stops", "a committed batch ends inside its batch")
APART = Family("batch_apart", "committed batches do not overlap")
NOT_EARLY = Family("batch_not_early", "a committed batch starts in its window")
NOT_LATE = Family("batch_not_late", "a committed batch ends in its window")
SEQUENCE = Family("sequence", "the batches of a sequence enter first, back to back")
NO_OTHERS = Family("other_batches", "nothing but the committed batches enters")


def add_commitments(builder: ModelBuilder, stream: Stream) -> None:
    model, pipe = builder.model, stream.pipe
    if pipe.commitments:
        names = Axis("batch", [batch.name for batch in pipe.commitments])
        place = model.variables(PLACE, (pipe.name, names))
        size = _add_membership(builder, stream, names, place)
        _add_order(builder, pipe, names, place, size)
        _add_windows(builder, stream, names, place, size)
        if not pipe.other_batches:
            model.require(NO_OTHERS, (pipe.name,), stream.volume.sum() == size.sum())
    elif pipe.open_kind == "committed":
        model.require(FILLED, (pipe.name, "open"), _whole_rest(builder, stream)[0] <= 0)


def _whole_rest(builder: ModelBuilder, stream: Stream) -> Expr:
    rest, most = builder.batch_rest[stream.name], builder.capacity.total[stream.name]
    change = builder.paths[stream.name].changes_to.sum("product")
    relation = rest - stream.entered.sum("product") >= (rest - most * change).shift(slot=-1)
    builder.model.require(WHOLE_REST, (stream.name, stream.queue.names[stream.queue.inlet :]), relation)
    return rest


def _add_membership(builder: ModelBuilder, stream: Stream, names: Axis, place: Expr) -> Expr:
    """Gives the size of each."""
    model, pipe, inlet, rest = builder.model, stream.pipe, stream.queue.inlet, _whole_rest(builder, stream)
    index, most = (pipe.name, names, stream.queue.names[inlet:]), builder.capacity.total[pipe.name]
    continues = (stream.fill[inlet:] > 0) & (pipe.open_kind != "other")  # only the slot at the inlet has any fill
    products = [builder.products.index(batch.product) for batch in pipe.commitments]
    starts = (builder.paths[pipe.name].changes_to + continues).at(product=products).rename(product="batch")
    opens, share = model.binaries(OPENS, index), model.variables(SHARE, index)
    low, high = np.array([[each.volume.low, each.volume.high] for each in pipe.commitments]).T / builder.unit
    model.require(COMMITTED, (pipe.name, names), opens.sum("slot") == 1)
    model.require(ITS_PRODUCT, index, opens <= starts)
    model.require(AT_LEAST, index, share >= opens * Expr.of(low, "batch"))
    model.require(AT_MOST, index, share <= opens * Expr.of(np.minimum(high, most), "batch"))
    volume = stream.entered.sum("product")
    size, start, slack = share.sum("slot"), volume.cumulative("slot") - volume, most * (1 - opens)
    model.require(FILLED, index, rest - share.sum("batch") <= slack)
    if pipe.open_kind == "committed":
        model.require(FILLED, (pipe.name, "open"), rest[0] <= share.at(slot=0).sum())
    model.require(STARTS_INSIDE, index, place >= start - slack)
    model.require(ENDS_INSIDE, index, place + size <= start + rest + slack)
    return size


def _add_order(builder: ModelBuilder, pipe: Pipe, names: Axis, place: Expr, size: Expr) -> None:
    model, most = builder.model, builder.capacity.total[pipe.name]
    listed = [names.index(name) for name in pipe.sequence]
    for at, before in zip(listed, accumulate((size[at] for at in listed), initial=Expr.of(0.0)), strict=False):
        model.require(SEQUENCE, (pipe.name, names[at]), place[at] == before)
    products, in_sequence = np.array([batch.product for batch in pipe.commitments]), np.isin(names, pipe.sequence)
    open_order = np.triu((products[:, None] == products) & ~np.outer(in_sequence, in_sequence), 1)
    index = (pipe.name, names, Axis("other", names))
    chosen = model.binaries(EARLIER, index, where=open_order)
    earlier = chosen + ((1 - chosen) * open_order).rename(batch="other", other="batch")
    relation = place + size <= place.rename(batch="other") + most * (1 - earlier)
    model.require(APART, index, relation, where=open_order | open_order.T)


def _add_windows(builder: ModelBuilder, stream: Stream, names: Axis, place: Expr, size: Expr) -> None:
    windows = [batch.during for batch in stream.pipe.commitments]
    edges = builder.timeline.among(windows)
    least, most = (each.sum("run").rename(edge="batch") for each in add_passed(builder, stream.flow, edges, "batch"))
    opening, closing = np.transpose([builder.timeline.places(window, edges) for window in windows])
    builder.model.require(NOT_EARLY, (stream.name, names), most[opening] <= place)
    builder.model.require(NOT_LATE, (stream.name, names), place + size <= least[closing])
