"""Time in the loose run. A node can take or send slot s only after the slots ahead of s have all reached it.

For each of the nearest pipes a further up, with the pipes e between a and the node:

    moved = sum(leaving[a,<s]) + sum(held[e,<s] at the run's start) - sum(joining[e,>=s])
    moved / fastest[a] + the hours that the node needs for slots >= s  <=  length + M (1 - arrived[s])

Without these rows every pipe would seem to work from the first hour to the last.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.nodes import Station
from pnetc.compiler.runs.core.pipes import Stream
from pnetc.compiler.runs.prepare.capacity import reciprocal

IN_TIME = Family("in_time", "a slot must reach a node before that node can work on it")

MOST_UPSTREAM = 10  # pipes; with all of them, the rows of a long line would grow with the cube of its length


def add_precedence(
    frame: Frame, stations: Mapping[str, Station], begun: Mapping[str, Expr], reached: Mapping[str, Expr]
) -> None:
    fastest = frame.capacity.fastest
    streams = {stream.name: stream for station in stations.values() for stream in station.leaving}
    for station in stations.values():
        for link in station.links:
            onward = link.downstream
            if link.inherited and onward.name in begun and fastest[onward.name] > 0:
                hours = onward.entering[..., -1].sum(1) / fastest[onward.name]
                chain = list(_chain(link.upstream, streams))
                _add_rows(frame, "send", onward, hours, begun[onward.name], chain, stations)
        pace = reciprocal(station.received.valve.fastest)
        for stream in station.arriving:
            chain = list(_chain(stream, streams))
            if pace.max() * max(fastest[each.name] for each in chain) > 1 + 1e-9:
                hours = (station.received.by_pipe[stream.name][..., -1] * pace).sum(1)
                _add_rows(frame, "receive", stream, hours, reached[stream.name], chain, stations)


def _chain(stream: Stream, streams: Mapping[str, Stream]) -> Iterator[Stream]:
    """A pipe and the nearest whose slots it inherits, going upstream."""
    for _ in range(MOST_UPSTREAM):
        yield stream
        if not stream.queue.parent:
            return
        stream = streams[stream.queue.parent]


def _add_rows(
    frame: Frame,
    way: str,
    own: Stream,
    hours: Expr,
    arrived: Expr,
    chain: list[Stream],
    stations: Mapping[str, Station],
) -> None:
    """`hours` and `arrived` are by the slots of `own`."""
    count = len(own.queue.slots)
    work = (hours[None] * ~np.tri(count, k=-1, dtype=bool)).sum(1)
    pushing, room = Expr.of(np.zeros(count)), 0.0
    for stream in chain:
        ahead = np.array([own.queue.slots.index(slot) for slot in stream.queue.slots]) < np.arange(count)[:, None]
        if (fastest := frame.capacity.fastest[stream.name]) > 0:
            moved = (stream.leaving[None, ..., -1].sum(2) * ahead).sum(1) + pushing - room * (1 - arrived[:, -1])
            index, where = (way, own.name, stream.name, own.queue.names), work.varies & moved.varies
            frame.model.require(IN_TIME, index, moved / fastest + work <= frame.length[-1], where=where)
        held = stream.held.sum(1).previous(stream.fill.sum(axis=1))[:, -1]
        inherited = total(link.given for link in stations[stream.pipe.source].links_into(stream) if link.inherited)
        joining = (stream.entering - inherited)[..., -1].sum(1)
        pushing = pushing + (held[None] * ahead).sum(1) - (joining[None] * ~ahead).sum(1)
        room += stream.size
