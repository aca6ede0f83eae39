"""Starts and stops of one direction of a pipe.

    start[t] >= moves[t] - moves[t-1]
    stop[t]   = start[t] - (moves[t] - moves[t-1])      needs no column of its own

They are written only if one has a cost, which keeps `start` from being too high. Before the first period,
`moves` is the pipe's `state`.
"""

from pnetc.compiler.ir import Family
from pnetc.compiler.periods.builder import ModelBuilder, Stream

START = Family("start", "1 if the pipe starts to move in this direction in the period")
STARTING = Family("starting", "moving after a period of not moving that way is a start")


def add_switching(builder: ModelBuilder, stream: Stream) -> None:
    pipe, model = stream.pipe, builder.model
    if not pipe.start and not pipe.stop:
        return
    index = (*stream.label, builder.periods)
    rise = stream.moves - stream.moves.shift(period=1, pad=pipe.state == stream.direction)
    starts = stream.starts = model.variables(START, index, upper=1.0, where=stream.moves.varies)
    model.require(STARTING, index, starts >= rise, where=stream.moves.varies)
    model.charge(starts * pipe.start + (starts - rise) * pipe.stop)
