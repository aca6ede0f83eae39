"""A pipe is always full, and moves within its rates or stands. By slot s, product p and run k:

held[s,p,k] = held[s,p,k-1] + entering[s,p,k] - leaving[s,p,k]
volume[k] = sum(entering[.,.,k]) = sum(leaving[.,.,k])
least_flow moves[k] <= volume[k] <= M moves[k],   moves[k] <= exists[k]
slowest (length[k] - longest (exists[k] - moves[k])) <= volume[k] <= fastest length[k]
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family, Flags
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.prepare.slots import SlotQueue, may_carry
from pnetc.network.model import Pipe

MOVES = Family("moves", "a pipe moves in a run")
VOLUME = Family("volume", "the volume that a pipe moves in a run", "volume")
ENTERING = Family("pump", "the volume of a slot that enters a pipe in a run", "volume")
LEAVING = Family("arrive", "the volume of a slot that leaves a pipe in a run", "volume")
HELD = Family("held", "the volume of a slot in a pipe at the end of a run", "volume")
CONTENT = Family("content", "a pipe holds what has entered and not left")
INFLOW = Family("inflow", "a pipe moves as much as enters it")
OUTFLOW = Family("outflow", "a pipe is always full")
STANDS = Family("stands", "nothing flows in a pipe that stands")
FLOWS = Family("flows", "something flows in a pipe that moves")
IN_RUN = Family("in_run", "a pipe moves only in a run that takes place")
FASTEST = Family("max_rate", "a pipe keeps under its fastest rate")
SLOWEST = Family("min_rate", "a moving pipe keeps over its slowest rate")


def add_stream(builder: ModelBuilder, pipe: Pipe) -> Stream:
    model, capacity, name, layout = builder.model, builder.capacity, pipe.name, builder.spec.layout
    queue, runs = layout.queues[name], builder.runs
    carries = may_carry(queue.slots, builder.products)
    fill = carries * np.pad(queue.fill, (0, len(queue.slots) - len(queue.fill)))[:, None]
    can_enter = carries & _offered(builder, pipe, queue) & (capacity.entering[name] > 0)
    can_enter[: queue.inlet] = False
    enters, leaves = Expr.of(can_enter, "slot", "product"), Expr.of(can_enter | (fill > 0), "slot", "product")
    if name in layout.by_run:
        enters *= Expr.of(np.eye(len(queue.slots), len(runs), -len(queue.fill)), "slot", "run")
    index = (name, queue.names, builder.products, runs)
    stream = builder.streams[name] = Stream(
        name,
        pipe,
        queue,
        fill,
        can_enter,
        slowest=pipe.any_rate.low / builder.unit,
        fastest=capacity.fastest[name],
        most=builder.by_run(capacity.per_run[name], capacity.total[name]),
        moves=builder.switch("valve", MOVES, (name,)),
        volume=model.variables(VOLUME, (name, runs)),
        entering=model.variables(ENTERING, index, where=enters),
        leaving=model.variables(LEAVING, index, where=leaves),
        held=model.variables(HELD, index, where=leaves),
    )
    model.require(CONTENT, index, stream.held == stream.held.shift(fill, run=1) + stream.entering - stream.leaving)
    _add_rates(builder, stream)
    return stream


def _offered(builder: ModelBuilder, pipe: Pipe, queue: SlotQueue) -> Flags:
    """By slot and product: what the inlet's node can give."""
    offered = np.tile(builder.capacity.valves[pipe.source, "send"].total > 0, (len(queue.slots), 1))
    for arriving in builder.topology.junctions[pipe.source].arriving:
        stream = builder.streams[arriving.name]
        if arriving.name == queue.parent:
            offered[queue.places_of(stream.queue)] |= stream.can_leave
        else:
            offered |= stream.can_leave.any(axis=0)
    return offered


def _add_rates(builder: ModelBuilder, stream: Stream) -> None:
    model, volume, moves, index = builder.model, stream.volume, stream.moves, (stream.name, builder.runs)
    model.require(INFLOW, index, stream.entering.sum("slot", "product") == volume)
    model.require(OUTFLOW, index, stream.leaving.sum("slot", "product") == volume)
    model.require(STANDS, index, volume <= stream.most * moves)
    model.require(FLOWS, index, volume >= builder.capacity.least_flow * moves)
    model.require(IN_RUN, index, moves <= builder.exists)
    model.require(FASTEST, index, volume <= stream.fastest * builder.length)
    least = stream.slowest * (builder.length - builder.longest * (builder.exists - moves))
    model.require(SLOWEST, index, volume >= least, where=builder.strict & (stream.slowest > 0))
