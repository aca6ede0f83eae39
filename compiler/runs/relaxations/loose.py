"""The loose run, which is the last of a model and stands for all the runs that are still to be planned.

It has no slowest rates and may transfer any number of slots. Each transfer will need a run of its own:

    smallest needed[s] <= volume[s] <= U needed[s]
    more >= sum(needed[.]),   more >= sum(volume) / largest        at each node, each way

Two slots of one product can share a run, so a relaxed model, which must leave out no schedule, counts by product.
A slot that joins a line at an inner node finds the slots ahead of it gone from the pipe before, by the run's end.

A node can take or send slot s only after the slots ahead of s have all reached it. For each of the nearest pipes a
further up, with the pipes e between a and the node:

    moved = sum(leaving[a,<s]) + sum(held[e,<s] at the run's start) - sum(joining[e,>=s]) - V[e] (1 - arrived[s])
    moved / fastest[a] + the hours that the node needs for slots >= s  <=  length

Without these rows every pipe would seem to work from the first hour to the last.
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.builder import Backlog, ModelBuilder, Stream, Transfers
from pnetc.compiler.runs.core.fifo import sum_ahead
from pnetc.compiler.runs.core.lines import JOINING, WAITS
from pnetc.compiler.runs.prepare.capacity import Way, reciprocal
from pnetc.compiler.runs.prepare.slots import fed_inner_pipes

MORE = Family("more_runs", "the number of runs that the loose run stands for", "number")
NEEDED = Family("needed", "a node still has to receive, or send, a slot", "number")
COUNTED = Family("transfer_counted", "each transfer of the loose run is counted")
SIZE = Family("transfer_size", "a transfer has at least its node's smallest volume")
RUN_EACH = Family("run_each", "each transfer of a node needs a run")
RUNS_FOR_VOLUME = Family("runs_for_volume", "a node's volume needs enough runs")
JOINS_LATER = Family("joins_later", "a slot joins a line at an inner node in the loose run")

IN_TIME = Family("in_time", "a slot must reach a node before that node can work on it")

MOST_UPSTREAM = 10  # pipes; with all of them, the rows of a long line would grow with the cube of its length


def add_loose_run(builder: ModelBuilder) -> None:
    if builder.spec.variant.loose:
        _add_late_joins(builder)
        _add_backlog(builder)
        _add_precedence(builder)


def _add_late_joins(builder: ModelBuilder) -> None:
    model = builder.model
    for pipe in (pipe for line in builder.network.lines.values() for pipe in fed_inner_pipes(builder.capacity, line)):
        stream, before = builder.streams[pipe.name], builder.streams[builder.topology.before_in_line[pipe.name]]
        late = builder.stations[pipe.source].joining(stream).at(run=-1).sum("product")
        waiting = sum_ahead(before.held.at(run=-1).sum("product"), before, stream)
        index, where = ("loose", pipe.name, stream.queue.names), late.varies & waiting.varies
        joins = model.binaries(JOINS_LATER, index, where=where)
        model.require(JOINING, index, late <= stream.most[-1] * joins, where=where)
        model.require(WAITS, index, waiting <= before.size * (1 - joins), where=where)


def _add_backlog(builder: ModelBuilder) -> None:
    count = _count_products if builder.spec.variant.relaxed else _count_slots
    more, used = builder.model.variables(MORE, (), integer=True), builder.exists.at(run=-1)
    builder.model.require(RUN_EACH, (), more >= used)
    builder.model.charge((more - used) * builder.network.horizon.run_cost)
    builder.backlog = Backlog(
        more, total(count(builder, way, more) for way in builder.transfers if way.on.varies.any())
    )


def _count_products(builder: ModelBuilder, transfers: Transfers, more: Expr) -> Expr:
    model, index, volume = builder.model, (*transfers.label, builder.products), transfers.volume.at(run=-1)
    needed = model.variables(NEEDED, index, integer=True, where=volume.varies)
    model.require(COUNTED, index, volume <= transfers.valve.largest * needed)
    model.require(SIZE, index, volume >= transfers.valve.smallest * needed)
    model.require(RUN_EACH, transfers.label, needed.sum() <= more)
    return needed.sum()


def _count_slots(builder: ModelBuilder, transfers: Transfers, more: Expr) -> Expr:
    model, valve, counts = builder.model, transfers.valve, []
    for pipe, flow in transfers.by_pipe.items():
        index, volume = (*transfers.label, pipe, builder.streams[pipe].queue.names), flow.at(run=-1)
        most = (volume.varies * np.minimum(valve.total, builder.capacity.total[pipe])).max(axis=1)
        least = np.where(volume.varies, valve.smallest, valve.smallest.max()).min(axis=1)
        needed = model.binaries(NEEDED, index, where=most > 0)
        model.require(COUNTED, index, volume.sum("product") <= most * needed)
        model.require(SIZE, index, volume.sum("product") >= least * needed)
        model.require(RUN_EACH, index[:-1], needed.sum() <= more)
        counts.append(needed.sum())
    fewest_runs = (transfers.volume.at(run=-1) * reciprocal(valve.largest)).sum()
    model.require(RUNS_FOR_VOLUME, transfers.label, fewest_runs <= more)
    return total(counts)


def _add_precedence(builder: ModelBuilder) -> None:
    for station in builder.stations.values():
        for link in station.links:
            onward = link.downstream
            if link.inherited and onward.name in builder.begun and onward.fastest > 0:
                hours = _in_loose_run(onward.entering) / onward.fastest
                _add_in_time(builder, "send", onward, hours, builder.begun[onward.name], link.upstream)
        hours_per_volume = reciprocal(station.received.valve.fastest)
        for stream in station.arriving:
            if hours_per_volume.max() * max(each.fastest for each in _upstream(builder, stream)) > 1 + 1e-9:
                hours = _in_loose_run(station.received.by_pipe[stream.name] * Expr.of(hours_per_volume, "product"))
                _add_in_time(builder, "receive", stream, hours, builder.reached[stream.name], stream)


def _add_in_time(builder: ModelBuilder, way: Way, own: Stream, hours: Expr, arrived: Expr, arriving: Stream) -> None:
    """`hours` and `arrived` are by the slots of `own`, the pipe that the node works on. `arriving` brings them."""
    work = sum_ahead(hours, own, own, ahead=False)
    between, room = Expr.of(0.0), 0.0  # of the pipes e: what must be pushed out of them, and their volume
    for stream in _upstream(builder, arriving):
        if stream.fastest > 0:
            moved = sum_ahead(_in_loose_run(stream.leaving), stream, own) + between - room * (1 - arrived.at(run=-1))
            index, hours = (way, own.name, stream.name, own.queue.names), moved / stream.fastest + work
            builder.model.require(IN_TIME, index, hours <= builder.length[-1], where=work.varies & moved.varies)
        links = builder.stations[stream.pipe.source].links_into[stream.name]
        joining = _in_loose_run(stream.entering - total(link.given for link in links if link.inherited))
        between += sum_ahead(stream.held_before.at(run=-1), stream, own) - sum_ahead(joining, stream, own, ahead=False)
        room += stream.size


def _upstream(builder: ModelBuilder, stream: Stream) -> list[Stream]:
    """A pipe and the nearest whose slots it inherits."""
    streams = [stream]
    while (parent := streams[-1].queue.parent) and len(streams) < MOST_UPSTREAM:
        streams.append(builder.streams[parent])
    return streams


def _in_loose_run(flow: Expr) -> Expr:
    """By slot."""
    return flow.at(run=-1).sum("product")
