"""The decisions: in a period a pipe stands, or takes in one pack of one product at one end.

    Σp pump[d,p,t] = moves[d,t]
    Σd moves[d,t] <= 1              or = 1 while it is open, if it is always moving

Each pack pays its product's pumping price and the period's tariff. There is no column while the pipe is closed, for
a product that may not enter, or in `tight` for one that cannot have reached the inlet.

    start[t] >= moves[t] - moves[t-1]                   before the first period, `moves` is the pipe's `state`
    stop[t]   = start[t] - (moves[t] - moves[t-1])      needs no column of its own

Starts and stops are written only for their costs, `min_run` and `min_stop`, none of which gains if `start` is too high.
"""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.periods.builder import ModelBuilder, Stream, moving, stream_label
from pnetc.network.model import Pipe

PUMP = Family("pump", "1 if a pack of the product enters the pipe in the period")
MOVES = Family("moves", "1 if the pipe moves in this direction in the period")
ONE_PRODUCT = Family("one_product", "a moving pipe takes in one pack of one product")
ONE_DIRECTION = Family("one_direction", "a pipe moves in one direction at a time")
ALWAYS_MOVING = Family("always_moving", "the pipe moves in every period in which it is open")
START = Family("start", "1 if the pipe starts to move in this direction in the period", "number")
STARTING = Family("starting", "moving after a period of not moving that way is a start")


def add_pumping(builder: ModelBuilder, pipe: Pipe) -> list[Stream]:
    model, grid, rulebook = builder.model, builder.grid, builder.network.rulebook
    is_open = np.ones(grid.count, np.bool_)
    for window in rulebook.closed(pipe):
        is_open[grid.touched(window)] = False
    allowed = np.outer([rulebook.may_enter(pipe, product) for product in builder.products], is_open)
    prices = np.add(
        [[pipe.pumping_price(product)] for product in builder.products], grid.tariffs(pipe, builder.products)
    )
    streams = builder.streams[pipe.name] = []
    for direction in pipe.directions:
        label, first = stream_label(pipe, direction), builder.entries.get((pipe.name, direction))
        in_time = True if first is None else first[:, None] <= np.arange(grid.count)
        enters = model.binaries(PUMP, (*label, builder.products, builder.periods), where=allowed & in_time)
        moves = model.binaries(MOVES, (*label, builder.periods), where=enters.varies.any(axis=0))
        model.require(ONE_PRODUCT, (*label, builder.periods), enters.sum("product") == moves)
        model.charge(enters * (prices * grid.pack(pipe)))
        fill = builder.first_fill(pipe)[:: -1 if direction == "forward" else 1]
        stream = Stream(pipe, direction, grid.pack(pipe) / builder.unit, fill, enters, moves)
        streams.append(stream)
        builder.stations[stream.inlet].leaving.append(stream)
        builder.stations[stream.outlet].arriving.append(stream)
    index = (pipe.name, builder.periods)
    if pipe.always_moving:
        model.require(ALWAYS_MOVING, index, moving(streams) == is_open)
    elif pipe.reversible:
        model.require(ONE_DIRECTION, index, moving(streams) <= 1)
    return streams


def add_switching(builder: ModelBuilder, stream: Stream) -> None:
    pipe, model = stream.pipe, builder.model
    if not (pipe.start or pipe.stop or pipe.min_run or pipe.min_stop):
        return
    index, rise = (*stream.label, builder.periods), stream.rise
    starts = stream.starts = model.variables(START, index, upper=1.0, where=stream.moves.varies)
    model.require(STARTING, index, starts >= rise, where=stream.moves.varies)
    model.charge(starts * pipe.start + (starts - rise) * pipe.stop)
