"""The cuts of Rejowski and Pinto (2004), for a depot that one one-way pipe feeds.

    Σt leaves[p,t] - Σt packs that go on whole >= the packs that the depot's tank needs     (26, 27)
    Σt moves[t] >= the moves that bring those packs out                                     (33 to 46)

The first is part of all their models, and the second is what they call the delivery cuts. (27) is printed without the
packs that are split with a narrower pipe. That cuts off schedules, and the paper's own relaxations count them.
"""

import numpy as np

from pnetc.compiler.ir import Family, total
from pnetc.compiler.periods.builder import ModelBuilder
from pnetc.compiler.periods.needs import moves_to_deliver, needed_by, whole_packs

DELIVERIES = Family("deliveries", "a depot gets at least the whole packs that its demand needs")
LEAST_MOVES = Family("least_moves", "a pipe moves at least often enough to bring those packs out")


def add_cuts(builder: ModelBuilder, *, least_moves: bool) -> None:
    for name, station in builder.stations.items():
        if len(station.arriving) != 1 or (stream := station.arriving[0]).pipe.reversible:
            continue
        packs, keeps = np.zeros((2, len(builder.products)))
        for tank in station.node.tanks.values():
            needed = whole_packs(needed_by(builder, tank), stream.size, builder.grid.count)
            packs[builder.position[tank.product]] = needed.max()
            # A tank that may send can pass on later what it needed earlier.
            keeps[builder.position[tank.product]] = not builder.network.rulebook.may_send(tank)
        if not packs.any():
            continue
        going_on = total(each.enters.sum("period") * keeps for each in station.leaving if each.size == stream.size)
        delivered = stream.leaves.sum("period") - going_on
        builder.model.require(DELIVERIES, (name, builder.products), delivered >= packs, where=packs > 0)
        if least_moves:
            moves = moves_to_deliver(stream, packs[:, None])[0]
            builder.model.require(LEAST_MOVES, stream.label, stream.moves.sum() >= moves)
