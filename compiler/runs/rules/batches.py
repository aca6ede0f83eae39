"""The batches that enter a pipe. One spans several slots where those between them were drawn off upstream.

    rest[s] = volume[s] + carried[s],   carried[s] <= rest[s+1],   carried[s] <= M (1 - change[s+1])
    rest[s] >= sum(min_batch[p] change[s,p]),   rest[0] >= what the batch under way lacks

So rest[s] is at most the volume from slot s to the end of its batch. `size` is at least the batch up to slot s:

    volume[s,p] <= size[s,p] <= max_batch[p],   size[s,p] >= size[s-1,p] + volume[s,p] - max_batch[p] change[s]

Each committed batch takes a stretch [place, place + size] of all the volume that enters its pipe.

    rest[s] >= volume[s] + rest[s+1] - M change[s+1]          so `rest` is all of a batch from slot s on
    sum(opens[j,.]) = 1,   opens[j,s] <= slot s starts a batch of j's product,   size[j] within j's volume
    start[s] <= place[j] <= start[s] + rest[s] - size[j]      if opens[j,s]
    rest[s] <= sum(size[j] for j with opens[j,s])             if there is any: committed batches fill theirs
    entered by the window's start <= place[j],   place[j] + size[j] <= entered by the window's end

Two of one product do not overlap. Those in `sequence` lie back to back from 0.

A segregated batch may touch any product, and one that may be short may be left out. The other committed batches of
its product then need not fill their batch. Instead, each of their ends touches a committed one or ends the batch:

    place[j] <= start[s] + M (1 - opens[j,s] + sum(touches[.,j])),   place[i] + size[i] = place[j]   if touches[i,j]

In a cycle, next[s,i] says that after slot s, the next new batch has place i.

    next[s,i] = next[s-1,i] - step[s,i] + step[s,i-1],   step[s,i] <= next[s-1,i],   sum(next[inlet,.]) = 1
    sum(step[s,i] for the places i of product p) = change[s,p]

`next` needs no binaries: a new batch takes all of it along, so every place that has a share of it must fit.
"""

from itertools import accumulate

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family
from pnetc.compiler.runs.builder import Committed, ModelBuilder, Stream
from pnetc.compiler.runs.core.passed import add_passed
from pnetc.compiler.runs.prepare.capacity import RESOLUTION
from pnetc.network.model import Pipe

OPENS = Family("batch_in", "a committed batch lies in the batch that a slot starts")
SHARE = Family("batch_share", "the volume of a committed batch, at the slot that starts its batch", "volume")
PLACE = Family("batch_place", "the volume that enters a pipe before a committed batch", "volume")
EARLIER = Family("batch_earlier", "one committed batch enters before another")
TOUCHES = Family("batch_touches", "a committed batch enters directly ahead of another")
TOUCHING = Family("batch_touching", "two committed batches that touch both enter, with nothing between them")
WHOLE_REST = Family("whole_rest", "the slots behind count in full up to a change of product")
COMMITTED = Family("committed", "a committed batch enters")
ONCE = Family("batch_once", "a batch that may be left out enters at most once")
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

CARRIED = Family("carried", "the volume of a batch in the slots behind one", "volume")
SAME_BATCH = Family("same_batch", "the slots behind count only as far as they hold")
BATCH_ENDS = Family("batch_ends", "the slots behind do not count past a change of product")
MIN_BATCH = Family("min_batch", "a new batch has at least its pipe's least volume")

SIZE = Family("batch_size", "the volume of a batch up to a slot, which is at most its pipe's greatest", "volume")
MAX_BATCH = Family("max_batch", "a batch grows by each of its slots")

NEXT = Family("cycle_next", "the place in its pipe's cycle that comes next behind a slot", "number")
STEP = Family("cycle_step", "a slot starts the batch at a place in the cycle", "number")
CYCLE_START = Family("cycle_start", "the cycle starts at a place that suits the fill")
IN_TURN = Family("cycle_turn", "a batch takes only the place that comes next")
ONWARD = Family("cycle_onward", "each new batch moves the cycle on by one place")
CYCLE = Family("cycle", "a new batch has the product of its place in the cycle")


def add_batch_sizes(builder: ModelBuilder, stream: Stream) -> None:
    model, pipe, rest = builder.model, stream.pipe, _add_min_batch(builder, stream)
    if not pipe.commitments and _open_kind(builder, pipe) != "committed":
        return
    change, most = builder.paths[pipe.name].changes_to.sum("product"), builder.capacity.total[pipe.name]
    relation = rest - stream.entered.sum("product") >= (rest - most * change).shift(slot=-1)
    model.require(WHOLE_REST, (pipe.name, stream.queue.names[stream.queue.inlet :]), relation)
    if not pipe.commitments:
        model.require(FILLED, (pipe.name, "open"), rest[0] <= 0)
        return
    names = Axis("batch", [batch.name for batch in pipe.commitments])
    place = model.variables(PLACE, (pipe.name, names))
    builder.committed[pipe.name] = committed = _add_membership(builder, stream, names, place, rest)
    _add_order(builder, pipe, names, place, committed.size)
    _add_windows(builder, stream, committed)
    if not pipe.other_batches:
        model.require(NO_OTHERS, (pipe.name,), stream.volume.sum() == committed.size.sum())


def _add_membership(builder: ModelBuilder, stream: Stream, names: Axis, place: Expr, rest: Expr) -> Committed:
    model, pipe, inlet = builder.model, stream.pipe, stream.queue.inlet
    index, most = (pipe.name, names, stream.queue.names[inlet:]), builder.capacity.total[pipe.name]
    kind, parted = _open_kind(builder, pipe), {batch.product for batch in pipe.commitments if batch.segregated}
    goes_on = kind != "other" or pipe.fill[0].product in parted
    continues = (stream.fill[inlet:] > 0) & goes_on  # only the slot at the inlet has any fill
    products = [builder.products.index(batch.product) for batch in pipe.commitments]
    starts = (builder.paths[pipe.name].changes_to + continues).at(product=products).rename(product="batch")
    opens, share = model.binaries(OPENS, index), model.variables(SHARE, index)
    low, high = np.array([[each.volume.low, each.volume.high] for each in pipe.commitments]).T / builder.unit
    optional, fills = low == 0, Expr.of([batch.product not in parted for batch in pipe.commitments], "batch")
    low = np.where(optional, np.minimum(high, max(RESOLUTION, builder.capacity.least_flow)), low)
    model.require(COMMITTED, (pipe.name, names), opens.sum("slot") == 1, where=~optional)
    model.require(ONCE, (pipe.name, names), opens.sum("slot") <= 1, where=optional)
    model.require(ITS_PRODUCT, index, opens <= starts)
    model.require(AT_LEAST, index, share >= opens * Expr.of(low, "batch"))
    model.require(AT_MOST, index, share <= opens * Expr.of(np.minimum(high, most), "batch"))
    volume = stream.entered.sum("product")
    size, start, slack = share.sum("slot"), volume.cumulative("slot") - volume, most * (1 - opens)
    model.require(FILLED, index, rest - share.sum("batch") <= slack, where=fills)
    if kind == "committed" and pipe.fill[0].product not in parted:
        model.require(FILLED, (pipe.name, "open"), rest[0] <= share.at(slot=0).sum())
    model.require(STARTS_INSIDE, index, place >= start - slack)
    model.require(ENDS_INSIDE, index, place + size <= start + rest + slack)
    committed = Committed(names, place, size, (1 - opens.sum("slot")) * optional)
    if parted:
        _add_touching(builder, stream, committed, opens, start, rest)
    return committed


def _open_kind(builder: ModelBuilder, pipe: Pipe) -> str | None:
    """Anything may follow a segregated batch that is under way."""
    segregated = {each.name for each in builder.network.nominations if each.segregated}
    return None if pipe.open_kind and pipe.fill[0].batch in segregated else pipe.open_kind


def _add_touching(
    builder: ModelBuilder, stream: Stream, committed: Committed, opens: Expr, start: Expr, rest: Expr
) -> None:
    """For the products of which a segregated batch may part a committed one from what is not committed."""
    model, pipe, (names, place, size, _) = builder.model, stream.pipe, committed
    most, kind = builder.capacity.total[pipe.name], _open_kind(builder, pipe)
    products = np.array([batch.product for batch in pipe.commitments])
    segregated = np.array([batch.segregated for batch in pipe.commitments])
    parted = np.isin(products, products[segregated])
    bound, index = parted & ~segregated, (pipe.name, names, Axis("other", names))
    pairs = (products[:, None] == products) & (bound[:, None] | bound) & ~np.eye(len(names), dtype=bool)
    touches, entered = model.binaries(TOUCHES, index, where=pairs), opens.sum("slot")
    gap = (place.rename(batch="other").over(*index[1:]) - place - size).transpose("batch", "other")
    model.require(TOUCHING, ("most", *index), gap <= most * (1 - touches), where=pairs)
    model.require(TOUCHING, ("least", *index), gap >= most * (touches - 1), where=pairs)
    ahead, behind = touches.sum("batch").rename(other="batch"), touches.sum("other")
    model.require(TOUCHING, ("ahead", pipe.name, names), ahead <= entered, where=ahead.varies)
    model.require(TOUCHING, ("behind", pipe.name, names), behind <= entered, where=behind.varies)
    index, where = (pipe.name, names, stream.queue.names[stream.queue.inlet :]), bound[:, None]
    model.require(FILLED, ("front", *index), place <= most * (1 - opens + ahead) + start, where=where)
    model.require(FILLED, ("back", *index), most * (1 - opens + behind) + place + size >= start + rest, where=where)
    at_inlet = parted & (products == pipe.fill[0].product)
    if kind == "other":
        model.require(FILLED, ("open", pipe.name, names), opens.at(slot=0) <= ahead, where=bound & at_inlet)
    elif kind == "committed" and at_inlet.any():
        first = model.binaries(TOUCHES, ("open", pipe.name, names), where=at_inlet)
        model.require(TOUCHING, ("open", pipe.name, names), place <= most * (1 - first), where=at_inlet)
        model.require(TOUCHING, ("first", pipe.name, names), first <= opens.at(slot=0), where=at_inlet)
        model.require(FILLED, (pipe.name, "open"), rest[0] <= most * first.sum())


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


def _add_windows(builder: ModelBuilder, stream: Stream, committed: Committed) -> None:
    names, place, size, left_out = committed
    waived = left_out * builder.capacity.total[stream.name]
    windows = [batch.during for batch in stream.pipe.commitments]
    edges = builder.timeline.among(windows)
    least, most = (each.sum("run").rename(edge="batch") for each in add_passed(builder, stream.flow, edges, "batch"))
    opening, closing = np.transpose([builder.timeline.places(window, edges) for window in windows])
    builder.model.require(NOT_EARLY, (stream.name, names), most[opening] <= place + waived)
    builder.model.require(NOT_LATE, (stream.name, names), place + size <= least[closing] + waived)


def _add_min_batch(builder: ModelBuilder, stream: Stream) -> Expr:
    """Gives `rest`."""
    model, pipe = builder.model, stream.pipe
    index = (pipe.name, stream.queue.names[stream.queue.inlet :])
    smallest, changes_to = builder.capacity.smallest_batches(pipe), builder.paths[pipe.name].changes_to
    change, promised = changes_to.sum("product"), pipe.commitments or pipe.open_kind == "committed"
    most = builder.capacity.total[pipe.name] if promised else smallest.max()
    carried = model.variables(CARRIED, index)
    rest = stream.entered.sum("product") + carried
    model.require(SAME_BATCH, index, carried <= rest.shift(slot=-1))
    model.require(BATCH_ENDS, index, carried <= most * (1 - change.shift(slot=-1)))
    model.require(MIN_BATCH, index, rest >= (changes_to * smallest).sum("product"), where=change.varies)
    if pipe.owed:
        model.require(MIN_BATCH, (pipe.name, "open"), rest[0] >= pipe.owed / builder.unit)
    return rest


def add_max_batch(builder: ModelBuilder, stream: Stream) -> None:
    model, capacity, pipe, inlet = builder.model, builder.capacity, stream.pipe, stream.queue.inlet
    largest, path, entered = capacity.largest_batches(pipe), builder.paths[pipe.name], stream.entered
    at_inlet, limited = stream.fill[inlet] > 0, (largest < np.inf) & entered.varies.any(axis=0)
    if not limited.any():
        return
    index, largest = (pipe.name, stream.queue.names[inlet:], builder.products), np.where(limited, largest, 0.0)
    done = (largest - np.minimum(largest, capacity.room_in_open_batch(pipe))) * at_inlet
    size = model.variables(SIZE, index, upper=largest, where=limited)
    ends = path.changes_to.sum("product") * Expr.of(largest, "product")
    model.require(MAX_BATCH, ("grows", *index), size >= size.shift(done, slot=1) + entered - ends, where=limited)
    model.require(MAX_BATCH, ("afresh", *index), size >= entered, where=limited & entered.varies)
    model.require(MAX_BATCH, ("taken", *index), entered <= path.took * largest, where=limited & path.took.varies)


def add_cycle(builder: ModelBuilder, stream: Stream) -> None:
    model, pipe = builder.model, stream.pipe
    if not pipe.cycle:
        return
    slots, places = stream.queue.names[stream.queue.inlet :], np.arange(len(pipe.cycle))
    index = (pipe.name, slots, Axis.numbered("place", "c", len(places)))
    later = (np.arange(len(slots)) > 0)[:, None]
    due = model.variables(NEXT, index, upper=1.0, where=later | np.isin(places, pipe.cycle_starts))
    step, before = model.variables(STEP, index, upper=1.0, where=later), due.shift(slot=1)
    model.require(CYCLE_START, (pipe.name,), due.at(slot=0).sum() == 1)
    model.require(IN_TURN, index, step <= before, where=later)
    model.require(ONWARD, index, due == before - step + step.at(place=places - 1), where=later)
    holds = Expr.of([[each == product for each in pipe.cycle] for product in builder.products], "product", "place")
    relation = (step * holds).sum("place") == builder.paths[pipe.name].changes_to
    model.require(CYCLE, (pipe.name, slots, builder.products), relation)
