"""The delivery cuts of Rejowski and Pinto (2004), for a depot that one one-way pipe feeds.

    Σt leaves[p,t] >= packs[p]          the whole packs that the depot's tank needs from the pipe
    Σt moves[t] >= the moves that bring those packs out

If the fill has enough of each product, that is the depth of the farthest pack needed. If not, the pipe must be
flushed, and each missing pack takes one more move.
"""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.periods.builder import ModelBuilder, Station
from pnetc.compiler.periods.needs import needed_by, whole_packs

DELIVERIES = Family("deliveries", "a depot gets at least the whole packs that its demand needs")
LEAST_MOVES = Family("least_moves", "a pipe moves at least often enough to bring those packs out")


def add_delivery_cuts(builder: ModelBuilder) -> None:
    for station in builder.stations.values():
        if len(station.arriving) == 1 and not station.arriving[0].pipe.reversible:
            _add_cuts(builder, station)


def _add_cuts(builder: ModelBuilder, station: Station) -> None:
    model, stream = builder.model, station.arriving[0]
    packs = np.zeros(len(builder.products), dtype=np.int64)
    for tank in station.node.tanks.values():
        needed = whole_packs(needed_by(builder, tank), stream.size, builder.grid.count)
        packs[builder.position[tank.product]] = needed.max()
    if not packs.any():
        return
    model.require(
        DELIVERIES, (station.node.name, builder.products), stream.leaves.sum("period") >= packs, where=packs > 0
    )
    come_out = builder.leaving_order(stream).cumsum(axis=0)
    missing = np.maximum(0, packs - come_out[-1]).sum()
    moves = len(come_out) + missing if missing else 1 + (come_out >= packs).all(axis=1).argmax()
    model.require(LEAST_MOVES, stream.label, stream.moves.sum() >= moves)
