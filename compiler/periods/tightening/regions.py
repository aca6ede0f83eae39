"""Sets of nodes that must be brought some product from outside: each node alone, and each with all that it feeds."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Expr, Floats, stack
from pnetc.compiler.periods.builder import ModelBuilder, Station, Stream
from pnetc.compiler.periods.needs import NOISE, needed_by
from pnetc.compiler.periods.tightening.obligations import Obligations
from pnetc.network.deadline import check_time
from pnetc.network.model import Node


@dataclass(frozen=True, slots=True, eq=False)
class Region:
    """Some nodes, the streams that feed them from outside, and what those must bring."""

    label: tuple[str, ...]
    feeders: Sequence[Stream]
    need: Floats  # by product: the feeders' deliveries and the shortfall add up to at least this
    shortfall: Expr


@dataclass(frozen=True, slots=True, eq=False)
class Catchment:
    """A node and all that it feeds, taken as one."""

    size: int  # nodes
    needs: Floats  # of its tanks, by product and period
    held: Floats  # by its pipes, by product
    feeders: Sequence[Stream]


def single_nodes(builder: ModelBuilder, obligations: Obligations) -> Iterator[Region]:
    """Each needs the greater of its firm need and its need with priced demand, which it may go without."""
    for station in builder.stations.values():
        check_time()
        need = _highest(obligations.needs(station))
        shortfalls = [Expr.of(0.0)] * len(need)
        for storage in station.storages.values():
            product = builder.position[storage.tank.product]
            demands = storage.tank.demands
            priced = [at for at, demand in enumerate(demands) if demand.price > 0 and demand.uniform_low is None]
            with_priced = needed_by(builder, storage.tank)[-1] + sum(demands[at].volume for at in priced) / builder.unit
            if priced and with_priced > need[product] + NOISE:
                need[product], shortfalls[product] = with_priced, storage.shortfalls[priced].sum()
        if need.any():
            yield Region((station.node.name,), station.arriving, need, stack(shortfalls, "product"))


def catchments(builder: ModelBuilder, obligations: Obligations) -> Iterator[Region]:
    """No pipe leaves one, so it needs what its tanks need less what its own pipes hold.

    Needs that have one possible route are already the obligation of that route's pipes, and are left out.
    """
    if not any((needs > NOISE).any() for needs in obligations.own_needs.values()):
        return
    for head, catchment in _catchments_of(builder, obligations.own_needs):
        need = np.maximum(0.0, _highest(catchment.needs) - catchment.held)
        owed = sum(obligations.of[stream].delivered[:, -1] * stream.size for stream in catchment.feeders)
        need = np.where(need > owed + NOISE, need, 0.0)
        if catchment.size > 1 and need.any():
            yield Region((head.name, "onward"), catchment.feeders, need, Expr.of(np.zeros_like(need), "product"))


def _highest(needs: Floats) -> Floats:
    highest = needs.max(axis=1)
    return np.where(highest > NOISE, highest, 0.0)


def _catchments_of(builder: ModelBuilder, needs: Mapping[Station, Floats]) -> Iterator[tuple[Node, Catchment]]:
    """Nodes that feed each other share one, under the first of them. A set of nodes is the bits of an integer."""
    stations = list(builder.stations.values())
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
        needed, held = np.sum([part.needs for part in parts], axis=0), np.sum([part.held for part in parts], axis=0)
        found[nodes] = Catchment(nodes.bit_count(), needed, held, sorted(feeders, key=order.__getitem__))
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
