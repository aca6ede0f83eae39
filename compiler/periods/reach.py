"""The earliest period in which each product can enter each pipe. Columns for earlier periods are left out.

It counts packs and keeps to `forbid`, where network/analysis/arrivals.py counts hours and keeps to closures.
"""

from collections import OrderedDict
from collections.abc import Mapping

import numpy as np

from pnetc.compiler.ir import Flags, Floats
from pnetc.compiler.periods.builder import ModelBuilder
from pnetc.network.deadline import check_time
from pnetc.network.model import INPUT_TOLERANCE, Direction, Pipe

Entries = Mapping[tuple[str, Direction], Floats]  # by pipe and direction, then product; infinity for never


def earliest_entries(builder: ModelBuilder) -> Entries:
    streams = [(pipe, direction) for pipe in builder.network.pipes.values() for direction in pipe.directions]
    at_node = {name: _first_stock(builder, name) for name in builder.network.nodes}
    entries = {(pipe.name, direction): np.full(len(builder.products), np.inf) for pipe, direction in streams}
    leaving: dict[str, list[tuple[Pipe, Direction]]] = {name: [] for name in at_node}
    for pipe, direction in streams:
        leaving[pipe.inlet(direction)].append((pipe, direction))
    waiting = OrderedDict(((pipe.name, direction), pipe) for pipe, direction in streams)
    while waiting:
        check_time()
        (_, direction), pipe = waiting.popitem(last=False)
        at_inlet = _first_at_inlet(builder, pipe, direction, entries)
        behind = np.where(np.isfinite(builder.interface_costs(pipe)), at_inlet[:, None], np.inf).min(axis=0)
        entry = np.maximum(at_node[pipe.inlet(direction)], behind)
        entry[[not builder.network.rulebook.may_enter(pipe, product) for product in builder.products]] = np.inf
        # Beyond the horizon a time only means "not in it", and need not be passed on down a long line.
        entry[entry >= builder.grid.count] = np.inf
        outlet = pipe.outlet(direction)
        arrival = np.minimum(at_node[outlet], _first_at_outlet(builder, pipe, direction, entry))
        if (entry < entries[pipe.name, direction]).any():
            waiting.update(((pipe.name, way), pipe) for way in pipe.directions)
        if (arrival < at_node[outlet]).any():
            waiting.update(((onward.name, way), onward) for onward, way in leaving[outlet])
        entries[pipe.name, direction], at_node[outlet] = entry, arrival
    return entries


def possible_contents(builder: ModelBuilder, pipe: Pipe) -> Flags:
    """By cell, product and period: whether the cell can hold the product as the period begins."""
    fill = builder.first_fill(pipe)
    first = np.full(fill.shape, np.inf)
    depth = np.arange(len(fill))[:, None]
    for direction in pipe.directions:
        order = slice(None, None, 1 if direction == "forward" else -1)
        from_fill = depth + np.minimum.accumulate(np.where(fill[order] > 0, -depth, np.inf), axis=0)
        first = np.minimum(first, np.minimum(from_fill, builder.entries[pipe.name, direction] + 1 + depth)[order])
    return np.asarray(first[..., None] <= np.arange(builder.grid.count))


def _first_stock(builder: ModelBuilder, node: str) -> Floats:
    first = np.full(len(builder.products), np.inf)
    for tank in builder.network.nodes[node].tanks.values():
        floor = min([tank.min, *(limit.min for limit in tank.limits if limit.min is not None)])
        spare = tank.stock + np.cumsum(builder.grid.supplied(tank)) > floor + INPUT_TOLERANCE * builder.unit
        if builder.network.rulebook.may_send(tank) and spare.any():
            first[builder.position[tank.product]] = spare.argmax()
    return first


def _first_at_inlet(builder: ModelBuilder, pipe: Pipe, direction: Direction, entries: Entries) -> Floats:
    """The first period that can begin with each product in the inlet's cell."""
    first = entries[pipe.name, direction] + 1
    cells = builder.cells(pipe)
    first[cells[0 if direction == "forward" else -1]] = 0
    if pipe.reversible:
        opposite: Direction = "backward" if direction == "forward" else "forward"
        first = np.minimum(first, _first_at_outlet(builder, pipe, opposite, entries[pipe.name, opposite]))
    return first


def _first_at_outlet(builder: ModelBuilder, pipe: Pipe, direction: Direction, entry: Floats) -> Floats:
    """The first period that can begin with each product in the outlet's cell, and so push it out."""
    cells = builder.cells(pipe)
    first = entry + len(cells)
    np.minimum.at(first, cells[::-1] if direction == "forward" else cells, np.arange(len(cells)))
    return first
