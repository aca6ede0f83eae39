"""Each node with all that it feeds, and what those nodes add up to. A set of nodes is the bits of an integer."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.compiler.periods.builder import ModelBuilder, Station, Stream
from pnetc.network.deadline import check_time
from pnetc.network.model import Node


@dataclass(frozen=True, slots=True, eq=False)
class Catchment:
    """A node and all that it feeds, taken as one."""

    size: int  # nodes
    needs: Floats  # of its tanks, by product and period
    held: Floats  # by its pipes, by product
    feeders: Sequence[Stream]


def catchments_of(
    builder: ModelBuilder, stations: Sequence[Station], needs: Mapping[Station, Floats]
) -> Iterator[tuple[Node, Catchment]]:
    """Nodes that feed each other share one, under the first of them."""
    places = {station.node.name: at for at, station in enumerate(stations)}
    order = {stream: at for at, stream in enumerate(stream for station in stations for stream in station.arriving)}
    onward = [[places[stream.outlet] for stream in station.leaving] for station in stations]
    alone = [Catchment(1, needs[station], _held(builder, station), station.arriving) for station in stations]
    reaches, heads = _reaches(onward), defaultdict[int, list[int]](list)
    for at in reversed(range(len(stations))):
        heads[reaches[at]].append(at)
    found: dict[int, Catchment] = {}
    for nodes in sorted(heads, key=int.bit_count):
        check_time()
        below = dict.fromkeys(reaches[to] for at in heads[nodes] for to in onward[at] if reaches[to] != nodes)
        parts = [*(alone[at] for at in heads[nodes]), *(found[each] for each in below)]
        if sum(part.size for part in parts) > nodes.bit_count():  # branches that meet again would count twice
            parts = [each for each, bit in zip(alone, f"{nodes:b}"[::-1], strict=False) if bit == "1"]
        feeders = (stream for part in parts for stream in part.feeders if not nodes >> places[stream.inlet] & 1)
        found[nodes] = Catchment(
            nodes.bit_count(),
            np.sum([part.needs for part in parts], axis=0),
            np.sum([part.held for part in parts], axis=0),
            sorted(feeders, key=order.__getitem__),
        )
    return ((stations[heads[nodes][-1]].node, found[nodes]) for nodes in reversed(heads))


def _held(builder: ModelBuilder, station: Station) -> Floats:
    pipes = (stream.pipe for stream in station.leaving if stream.direction == "forward")
    volumes = (builder.first_fill(pipe).sum(axis=0) * builder.grid.pack(pipe) / builder.unit for pipe in pipes)
    return sum(volumes, np.zeros(len(builder.products)))


def _reaches(onward: Sequence[Sequence[int]]) -> list[int]:
    """Sweeps that go downstream first, and then back, settle lines and trees at once, reversible or not."""
    reaches, order, changed = [1 << at for at in range(len(onward))], _downstream_first(onward), True
    while changed:
        check_time()
        before = list(reaches)
        for at in (*order, *reversed(order)):
            for to in onward[at]:
                reaches[at] |= reaches[to]
        changed = reaches != before
    return reaches


def _downstream_first(onward: Sequence[Sequence[int]]) -> list[int]:
    order, seen = [], set()
    path = [(-1, iter(range(len(onward))))]
    while path:
        to = next((each for each in path[-1][1] if each not in seen), None)
        if to is None:
            order.append(path.pop()[0])
        else:
            seen.add(to)
            path.append((to, iter(onward[to])))
    return order[:-1]
