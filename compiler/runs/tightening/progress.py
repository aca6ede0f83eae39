"""How far a tank's total has come, by where the pointers stand in each run.

A total Q is all that a tank has to send, or what it needs. The core rows let a small part of a pointer pass a lot in
every run, and so the whole total. These tie each part of the total to as large a part of the pointer:

    sum(x[s',k'] for s' >= s, k' <= k) <= Q pointer[s,k]         x is `inject` or `useful_in`
    sum(x[s',k'] for s' <= s, k' > k) <= Q (1 - pointer[s+1,k])  for `inject` also k' = k, since a run sends one slot
    useful_in[s,k] <= deliver[s,k],   sum(useful_in[s,.]) = useful[s],   sum(useful_in[.,k]) <= lot receives[p,k]
    sum(useful_in[s,k] / lot over the tanks) <= reached[s,k] - reached[s+1,k-1]

`lot` is the need, or the largest delivery if that is less. A tapped stream holds one product, and a lot that joins a
line waits for the slots ahead. So by the start of the run these have left the pipe, or the pipe before, of volume V:

    sum(held[s',p',k-1] for s' < s) / V + sum(x[s',k'] for s' >= s, k' <= k) / Q <= 1        for a need, p' != p

And since a pipe holds no more than V:

    sum(held[s',k] for s' >= s) <= V begun[s,k]
    deliver[p,k] <= V receives[p,k] + entering[p,k],   inject[p,k] <= V sends[p,k] + leaving[p,k]
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.core.fifo import sum_ahead

USEFUL_IN = Family("useful_in", "the part of a slot's delivery in a run that a tank needs", "volume")
SPREAD = Family("useful_spread", "what a tank needs of a slot is delivered in some runs")
IN_TURN = Family("useful_in_turn", "a need is served only while its valve is open and its slot is at the outlet")
NOT_YET = Family("total_not_yet", "a tank's total passes in a slot only after that has come to the pipe's end")
NO_MORE = Family("total_no_more", "a tank's total passes in a slot only until the next has come to the pipe's end")
CLEARED = Family("total_waits", "a tank's total passes in a slot only in runs that start with those ahead gone")
BEGUN_IF_HELD = Family("held_begun", "a pipe holds a slot only after it has begun to enter")
THROUGH = Family("lot_through", "the part of a lot that a pipe cannot hold passes its other end in the same run")

# The rows grow with the square of slots times runs. They pay only in a model that is small enough to be finished.
# The layout of columns depends on this number, and so do the name maps that have been written.
MOST_COLUMNS = 5_000
WIDEST = 100.0  # between the weights in a row


def add_progress(builder: ModelBuilder) -> None:
    if builder.model.column_count <= MOST_COLUMNS:
        for stream in builder.streams.values():
            _add_sent(builder, stream)
            _add_needed(builder, stream)
            _add_long_lots(builder, stream)


def _add_sent(builder: ModelBuilder, stream: Stream) -> None:
    begun, sent = builder.begun.get(stream.name), builder.stations[stream.pipe.source].sent
    if begun is None or not begun.varies.any():
        return
    behind = sum_ahead(stream.held.sum("product"), stream, stream, ahead=False)
    index = (stream.name, stream.queue.names, builder.runs)
    builder.model.require(BEGUN_IF_HELD, index, behind <= stream.size * begun, where=begun.varies)
    for at in np.flatnonzero(sent.valve.total).tolist():
        flow, label = sent.by_pipe[stream.name].at(product=at), ("send", builder.products[at])
        _add_total(builder, stream, label, flow, sent.valve.total[at], begun, one_slot=True)
        if stream.queue.parent:  # a pipe that is fed inherits slots only in a line
            before = builder.streams[stream.queue.parent]
            ahead = sum_ahead(before.held_before, before, stream)
            _add_cleared(builder, stream, label, _so_far(stream, flow), sent.valve.total[at], ahead, before.size)


def _add_needed(builder: ModelBuilder, stream: Stream) -> None:
    model, name, runs, slots = builder.model, stream.name, builder.runs, stream.queue.names
    received, reached, shares = builder.stations[stream.pipe.target].received, builder.reached[name], []
    for need in builder.needs[stream.pipe.target]:
        product, delivered = builder.products[need.product], received.by_pipe[name].at(product=need.product)
        index, lot = (name, product, slots, runs), min(need.volume, received.valve.largest[need.product])
        useful = model.variables(USEFUL_IN, index, where=delivered.varies)
        model.require(SPREAD, ("run", *index), useful <= delivered)
        model.require(SPREAD, ("all", *index[:-1]), useful.sum("run") == need.useful[name])
        relation = useful.sum("slot") <= lot * received.on.at(product=need.product)
        model.require(IN_TURN, ("valve", name, product, runs), relation, where=useful.varies.any(axis=0))
        _add_total(builder, stream, ("receive", product), useful, need.volume, reached, one_slot=False)
        others = stream.held.shift(stream.fill, run=1) * Expr.of(np.array(builder.products) != product, "product")
        ahead = sum_ahead(others.sum("product"), stream, stream)
        _add_cleared(builder, stream, ("receive", product), _so_far(stream, useful), need.volume, ahead, stream.size)
        if lot < need.volume:
            behind = sum_ahead(useful, stream, stream, ahead=False)
            _add_cleared(builder, stream, ("lot", product), behind, lot, ahead, stream.size)
        shares.append((useful, lot))
    if (largest := max((lot for _, lot in shares), default=0.0)) > 0:
        served = total(useful * (largest / max(lot, largest / WIDEST)) for useful, lot in shares)
        turn = reached - reached.shift(Expr.of(np.arange(len(slots)) == 0, "slot"), run=1).shift(slot=-1)
        model.require(IN_TURN, ("slot", name, slots, runs), served <= largest * turn, where=served.varies)


def _add_total(
    builder: ModelBuilder,
    stream: Stream,
    label: tuple[str, ...],
    flow: Expr,
    most: float,
    pointer: Expr,
    one_slot: bool,
) -> None:
    """`flow` and `pointer` are by slot and run."""
    index, count = (*label, stream.name, stream.queue.names, builder.runs), len(builder.runs)
    builder.model.require(NOT_YET, index, _so_far(stream, flow) <= most * pointer, where=pointer.varies & flow.varies)
    later = Expr.of(np.triu(np.ones((count, count)), 0 if one_slot else 1), "run", "later")
    still, passed = (flow.cumulative("slot").rename(run="later") * later).sum("later"), pointer.shift(slot=-1)
    still = still.transpose("slot", "run")
    builder.model.require(
        NO_MORE, index, still <= most * (1 - passed), where=passed.varies & flow.varies & still.varies
    )


def _so_far(stream: Stream, flow: Expr) -> Expr:
    """By slot and run: in that slot or one behind it, by the end of that run."""
    return sum_ahead(flow, stream, stream, ahead=False).compact().cumulative("run")


def _add_cleared(
    builder: ModelBuilder, stream: Stream, label: tuple[str, ...], passed: Expr, most: float, ahead: Expr, size: float
) -> None:
    """`passed` is at most `most`, and `ahead` at most `size`. One of them is 0."""
    index, in_use = (*label, stream.name, stream.queue.names, builder.runs), ahead.varies | (ahead.constant > 0)
    relation = ahead + passed * (size / max(most, size / WIDEST)) <= size
    builder.model.require(CLEARED, index, relation, where=in_use & passed.varies)


def _add_long_lots(builder: ModelBuilder, stream: Stream) -> None:
    source, target = (builder.stations[node] for node in (stream.pipe.source, stream.pipe.target))
    for transfers, other_end in ((target.received, stream.entering), (source.sent, stream.leaving)):
        volume = transfers.by_pipe[stream.name].sum("slot")
        long = np.minimum(transfers.valve.largest, stream.most[0]) > stream.size
        index = (transfers.label[0], stream.name, builder.products, builder.runs)
        relation = volume <= stream.size * transfers.on + other_end.sum("slot")
        builder.model.require(THROUGH, index, relation, where=volume.varies & long[:, None])
