"""What a node's tanks receive from the pipes, or send into them, by product p and run k.

    smallest on[p,k] <= volume[p,k] <= largest on[p,k],   sum(on[.,k]) <= exists[k],   sum(on[.,k]) <= sum(moves[.,k])
    sum(volume[p,k] / fastest[p]) <= length[k] <= sum(volume[p,k] / slowest[p]) + longest (exists[k] - sum(on[p,k]))

Only one product flows, so the rates of all can share a row. Those without a slowest rate are left out of its side.
"""

from collections.abc import Sequence

import numpy as np

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.builder import ModelBuilder, Stream, Transfers
from pnetc.compiler.runs.prepare.capacity import Way

ON = {
    "receive": Family("receives", "a node receives a product in a run"),
    "send": Family("sends", "a node sends a product in a run"),
}
BY_SLOT = {
    "receive": Family("deliver", "the volume of a slot that goes into a tank in a run"),
    "send": Family("inject", "the volume that a tank sends into a slot in a run"),
}
TRANSFER = Family("transfer", "the volume that a tank receives, or sends, in a run")
TRANSFERRED = Family("transferred", "a tank's transfer is the sum over pipes and slots")
LARGEST = Family("largest_lot", "a node transfers at most its largest volume in a run")
SMALLEST = Family("smallest_lot", "a node transfers nothing or at least its smallest volume in a run")
ONE_PRODUCT = Family("one_product", "a node receives one product in a run, and sends one")
THROUGH_PIPES = Family("through_pipes", "a node transfers only while one of its pipes moves")
FASTEST = Family("max_transfer_rate", "a node transfers no faster than its rates allow")
SLOWEST = Family("min_transfer_rate", "a node transfers no slower than its rates allow")


def add_transfers(builder: ModelBuilder, node: str, way: Way, streams: Sequence[Stream]) -> Transfers:
    model, valve, axes = builder.model, builder.capacity.valves[node, way], (builder.products, builder.runs)
    by_pipe = {}
    for stream in streams:
        possible = (stream.can_leave if way == "receive" else stream.can_enter) & (valve.total > 0)
        index = (node, stream.name, stream.queue.names, *axes)
        by_pipe[stream.name] = model.variables(BY_SLOT[way], index, where=Expr.of(possible, "slot", "product"))
    summed = total(flow.sum("slot") for flow in by_pipe.values()).over(*axes)
    volume = model.variables(TRANSFER, (way, node, *axes), where=summed.varies)
    model.require(TRANSFERRED, (way, node, *axes), volume == summed)
    model.charge(volume * Expr.of(valve.price, "product"))
    on = builder.switch("valve", ON[way], (node, builder.products), where=summed.varies)
    transfers = Transfers((way, node), valve, by_pipe, volume, on)
    if summed.varies.any():
        _add_limits(builder, transfers, streams)
    return transfers


def _add_limits(builder: ModelBuilder, transfers: Transfers, streams: Sequence[Stream]) -> None:
    model, strict, (label, valve, _, volume, on) = builder.model, builder.strict, transfers
    index, by_run = (*label, builder.products, builder.runs), (*label, builder.runs)
    largest = np.minimum(builder.by_run(valve.largest, valve.total), sum(stream.most for stream in streams))
    model.require(LARGEST, index, volume <= largest * on)
    model.require(SMALLEST, index, volume >= on * Expr.of(valve.smallest, "product"))
    model.require(ONE_PRODUCT, by_run, on.sum("product") <= builder.exists, where=strict & (len(streams) > 1))
    model.require(THROUGH_PIPES, by_run, on.sum("product") <= total(each.moves for each in streams), where=strict)
    model.require(FASTEST, by_run, transfers.hours_at(valve.fastest) <= builder.length)
    limited = (on * Expr.of(valve.slowest > 0, "product")).sum("product")
    least = builder.length - builder.longest * (builder.exists - limited)
    model.require(SLOWEST, by_run, transfers.hours_at(valve.slowest) >= least, where=strict & limited.varies)
