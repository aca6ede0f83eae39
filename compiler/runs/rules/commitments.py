"""Committed batches. Each takes a stretch [place, place + size] of all the volume that enters its pipe.

    sum(opens[j,.]) = 1,   opens[j,s] <= slot s starts a batch of j's product
    start[s] <= place[j] <= start[s] + rest[s] - size[j]      if opens[j,s]
    rest[s] = sum(size[j] for j with opens[j,s])              if there is any: committed batches fill theirs
    entered by the window's start <= place[j],   place[j] + size[j] <= entered by the window's end

Two of one product do not overlap. Those in `sequence` lie back to back from 0.
"""

from itertools import accumulate

import numpy as np

from pnetc.compiler.ir import Expr, Family
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.fifo import behind
from pnetc.compiler.runs.core.neighbours import Path
from pnetc.compiler.runs.core.passed import add_progress
from pnetc.compiler.runs.core.pipes import Stream
from pnetc.compiler.runs.core.timeline import Timeline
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


def add_commitments(timeline: Timeline, stream: Stream, path: Path, rest: Expr) -> None:
    frame, pipe = timeline.frame, stream.pipe
    if not pipe.commitments:
        if pipe.open_kind == "committed":
            _count_whole_rest(frame, stream, path, rest)
            frame.model.require(FILLED, (pipe.name, "open"), rest[0] <= 0)
        return
    place = frame.model.variables(PLACE, (pipe.name, [batch.name for batch in pipe.commitments]))
    size = _add_membership(frame, stream, path, rest, place)
    _add_order(frame, pipe, place, size)
    _add_windows(timeline, stream, place, size)
    if not pipe.other_batches:
        frame.model.require(NO_OTHERS, (pipe.name,), stream.volume.sum() == size.sum())


def _count_whole_rest(frame: Frame, stream: Stream, path: Path, rest: Expr) -> None:
    inlet, most = stream.queue.inlet, frame.capacity.total[stream.name]
    relation = rest - stream.entering[inlet:].sum((1, 2)) >= behind(rest) - most * behind(path.changes_to.sum(1))
    frame.model.require(WHOLE_REST, (stream.name, stream.queue.names[inlet:]), relation)


def _add_membership(frame: Frame, stream: Stream, path: Path, rest: Expr, place: Expr) -> Expr:
    model, pipe, inlet = frame.model, stream.pipe, stream.queue.inlet
    batches, slots, most = pipe.commitments, stream.queue.names[inlet:], frame.capacity.total[pipe.name]
    names = [batch.name for batch in batches]
    index, volume = (pipe.name, names, slots), stream.entering[inlet:].sum((1, 2))
    _count_whole_rest(frame, stream, path, rest)
    continues = (stream.fill[inlet:] > 0) & (np.arange(len(slots)) == 0)[:, None] & (pipe.open_kind != "other")
    starts = (path.changes_to + continues).transpose(1, 0)[[frame.products.index(each.product) for each in batches]]
    opens, share = model.binaries(OPENS, index), model.variables(SHARE, index)
    low, high = np.array([[each.volume.low, each.volume.high] for each in batches]).T[..., None] / frame.unit
    model.require(COMMITTED, (pipe.name, names), opens.sum(1) == 1)
    model.require(ITS_PRODUCT, index, opens <= starts)
    model.require(AT_LEAST, index, share >= low * opens)
    model.require(AT_MOST, index, share <= np.minimum(high, most) * opens)
    size, start, slack = share.sum(1), volume.cumulative() - volume, most * (1 - opens)
    model.require(FILLED, index, rest - share.sum(0) <= slack)
    if pipe.open_kind == "committed":
        model.require(FILLED, (pipe.name, "open"), rest[0] <= share[:, 0].sum())
    model.require(STARTS_INSIDE, index, place[:, None] >= start - slack)
    model.require(ENDS_INSIDE, index, (place + size)[:, None] <= start + rest + slack)
    return size


def _add_order(frame: Frame, pipe: Pipe, place: Expr, size: Expr) -> None:
    model, most = frame.model, frame.capacity.total[pipe.name]
    names = [batch.name for batch in pipe.commitments]
    listed = [names.index(name) for name in pipe.sequence]
    for at, before in zip(listed, accumulate((size[at] for at in listed), initial=Expr.of(0.0)), strict=False):
        model.require(SEQUENCE, (pipe.name, names[at]), place[at] == before)
    rivals = np.array(
        [
            [
                a is not b and a.product == b.product and not {a.name, b.name} <= set(pipe.sequence)
                for b in pipe.commitments
            ]
            for a in pipe.commitments
        ]
    )
    index, upper = (pipe.name, names, names), np.triu(rivals)
    chosen = model.binaries(EARLIER, index, where=upper)
    earlier = chosen + (1 - chosen.transpose(1, 0)) * upper.T
    model.require(APART, index, (place + size)[:, None] <= place + most * (1 - earlier), where=rivals)


def _add_windows(timeline: Timeline, stream: Stream, place: Expr, size: Expr) -> None:
    frame, batches = timeline.frame, stream.pipe.commitments
    edges = timeline.among(batch.during for batch in batches)
    entered = add_progress(timeline, stream.as_flow(frame, "batch"), edges)
    opening, closing = np.searchsorted(
        edges, [[timeline.edge(time) for time in (batch.during.start, batch.during.end)] for batch in batches]
    ).T
    index = (stream.name, [batch.name for batch in batches])
    frame.model.require(NOT_EARLY, index, entered.most[opening] <= place)
    frame.model.require(NOT_LATE, index, place + size <= entered.least[closing])
