"""What a node's tanks receive from the pipes, or send into them, by product p and run k.

    smallest on[p,k] <= volume[p,k] <= largest on[p,k],   sum(on[.,k]) <= exists[k],   sum(on[.,k]) <= sum(moves[.,k])
    sum(volume[p,k] / fastest[p]) <= length[k] <= sum(volume[p,k] / slowest[p]) + longest (exists[k] - sum(on[p,k]))

Only one product flows, so the rates of all can share a row. Those without a slowest rate are left out of its side.

What a tank has transferred in the run that is under way at time 0, `done`, counts in the first run:

    on[p,0] = 1,   volume[p,0] <= largest - done        while done < least
    volume[p,k] >= least on[p,k]                        for k > 0, since a valve's `smallest` is least - done
"""

from collections.abc import Sequence

import numpy as np

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.builder import FlowByRun, ModelBuilder, Station, Stream, Transfers
from pnetc.compiler.runs.prepare.capacity import Way
from pnetc.network.model import Range

ON = {
    "receive": Family("receives", "a node receives a product in a run"),
    "send": Family("sends", "a node sends a product in a run"),
}
BY_SLOT = {
    "receive": Family("deliver", "the volume of a slot that goes into a tank in a run", "volume"),
    "send": Family("inject", "the volume that a tank sends into a slot in a run", "volume"),
}
TRANSFER = Family("transfer", "the volume that a tank receives, or sends, in a run", "volume")
TRANSFERRED = Family("transferred", "a tank's transfer is the sum over pipes and slots")
LARGEST = Family("largest_lot", "a node transfers at most its largest volume in a run")
SMALLEST = Family("smallest_lot", "a node transfers nothing or at least its smallest volume in a run")
ONE_PRODUCT = Family("one_product", "a node receives one product in a run, and sends one")
THROUGH_PIPES = Family("through_pipes", "a node transfers only while one of its pipes moves")
FASTEST = Family("max_transfer_rate", "a node transfers no faster than its rates allow")
SLOWEST = Family("min_transfer_rate", "a node transfers no slower than its rates allow")

GOES_ON = Family("open_run", "a transfer that is under way goes on until it has its least volume")
LATER_RUNS = Family("later_lot", "after the first run, a transfer has all of its least volume")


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


def add_open_run(builder: ModelBuilder, station: Station) -> None:
    node = station.junction.node
    for tank in node.tanks.values():
        for transfers, done in ((station.received, tank.open_received), (station.sent, tank.open_sent)):
            for kind, holder in (("node", node), ("tank", tank)) if done else ():
                if allowed := getattr(holder, f"{transfers.label[0]}_volume"):
                    _add_rest(builder, transfers.flow(builder.products, tank.product), kind, allowed, done)


def _add_rest(builder: ModelBuilder, flow: FlowByRun, kind: str, allowed: Range, done: float) -> None:
    model, label, unit = builder.model, (*flow.label, kind), builder.unit
    later = flow.on.varies & builder.strict & (np.arange(len(builder.runs)) > 0)
    model.require(LATER_RUNS, (*label, builder.runs), flow.volume >= allowed.low / unit * flow.on, where=later)
    if (rest := allowed.after(done)).low:
        model.require(GOES_ON, (*label, "least"), flow.on[0] >= 1)
        model.require(GOES_ON, (*label, "most"), flow.volume[0] <= rest.high / unit, where=builder.strict[0])
