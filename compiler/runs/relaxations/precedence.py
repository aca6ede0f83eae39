"""Time in the loose run. A node can take or send slot s only after the slots ahead of s have all reached it.

For each of the nearest pipes a further up, with the pipes e between a and the node:

    moved = sum(leaving[a,<s]) + sum(held[e,<s] at the run's start) - sum(joining[e,>=s]) - V[e] (1 - arrived[s])
    moved / fastest[a] + the hours that the node needs for slots >= s  <=  length

Without these rows every pipe would seem to work from the first hour to the last.
"""

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.core.fifo import sum_ahead
from pnetc.compiler.runs.prepare.capacity import Way, reciprocal

IN_TIME = Family("in_time", "a slot must reach a node before that node can work on it")

MOST_UPSTREAM = 10  # pipes; with all of them, the rows of a long line would grow with the cube of its length


def add_precedence(builder: ModelBuilder) -> None:
    for station in builder.stations.values():
        for link in station.links:
            onward = link.downstream
            if link.inherited and onward.name in builder.begun and onward.fastest > 0:
                hours = _in_loose_run(onward.entering) / onward.fastest
                _add_rows(builder, "send", onward, hours, builder.begun[onward.name], link.upstream)
        hours_per_volume = reciprocal(station.received.valve.fastest)
        for stream in station.arriving:
            if hours_per_volume.max() * max(each.fastest for each in _upstream(builder, stream)) > 1 + 1e-9:
                hours = _in_loose_run(station.received.by_pipe[stream.name] * Expr.of(hours_per_volume, "product"))
                _add_rows(builder, "receive", stream, hours, builder.reached[stream.name], stream)


def _add_rows(builder: ModelBuilder, way: Way, own: Stream, hours: Expr, arrived: Expr, arriving: Stream) -> None:
    """`hours` and `arrived` are by the slots of `own`, the pipe that the node works on. `arriving` brings them."""
    work = sum_ahead(hours, own, own, ahead=False)
    between, room = Expr.of(0.0), 0.0  # of the pipes e: what must be pushed out of them, and their volume
    for stream in _upstream(builder, arriving):
        if stream.fastest > 0:
            moved = sum_ahead(_in_loose_run(stream.leaving), stream, own) + between - room * (1 - arrived.at(run=-1))
            index, relation = (
                (way, own.name, stream.name, own.queue.names),
                moved / stream.fastest + work <= builder.length[-1],
            )
            builder.model.require(IN_TIME, index, relation, where=work.varies & moved.varies)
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
