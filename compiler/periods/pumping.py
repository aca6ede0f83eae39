"""The decisions: in a period a pipe stands, or takes in one pack of one product at one end.

    Σp pump[d,p,t] = moves[d,t]
    Σd moves[d,t] <= 1              or = 1 if it is always moving; both are 0 while it is closed

Each pack pays its product's pumping price and the period's tariff.
"""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.periods.builder import ModelBuilder, Stream, moving, stream_label
from pnetc.compiler.periods.reach import Entries
from pnetc.network.model import Pipe

PUMP = Family("pump", "1 if a pack of the product enters the pipe in the period")
MOVES = Family("moves", "1 if the pipe moves in this direction in the period")
ONE_PRODUCT = Family("one_product", "a moving pipe takes in one pack of one product")
ONE_DIRECTION = Family("one_direction", "a pipe moves in one direction at a time")
ALWAYS_MOVING = Family("always_moving", "the pipe moves in every period in which it is open")


def add_pumping(builder: ModelBuilder, pipe: Pipe, entries: Entries | None) -> list[Stream]:
    model, grid = builder.model, builder.grid
    is_open = ~np.array(grid.closed(pipe))
    allowed = np.array([product not in pipe.excludes for product in builder.products])[:, None] & is_open
    prices = np.add.outer([pipe.pumping_price(product) for product in builder.products], grid.tariffs(pipe))
    streams = []
    for direction in pipe.directions:
        label = stream_label(pipe, direction)
        in_time = True if entries is None else entries[pipe.name, direction][:, None] <= np.arange(grid.count)
        enters = model.binaries(PUMP, (*label, builder.products, builder.periods), where=allowed & in_time)
        moves = model.binaries(MOVES, (*label, builder.periods), where=enters.varies.any(axis=0))
        model.require(ONE_PRODUCT, (*label, builder.periods), enters.sum(0) == moves)
        model.charge(enters * (prices * grid.pack(pipe)))
        streams.append(Stream(pipe, direction, grid.pack(pipe) / builder.unit, enters, moves))
    index = (pipe.name, builder.periods)
    if pipe.always_moving:
        model.require(ALWAYS_MOVING, index, moving(streams) == is_open)
    elif pipe.reversible:
        model.require(ONE_DIRECTION, index, moving(streams) <= 1)
    return streams
