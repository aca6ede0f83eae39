"""The end of the last period in which a pipe moves.

busy[t] >= moving[t] for every pipe,   busy[t] <= busy[t-1],   makespan = period x Σ busy[t]
"""

from pnetc.compiler.ir import Expr, Family
from pnetc.compiler.periods.builder import ModelBuilder, moving

BUSY = Family("busy", "1 if a pipe moves in this period or a later one")
WORKING = Family("working", "a period in which a pipe moves counts towards the makespan")
EARLIER = Family("earlier", "so does every period before it")


def add_makespan(builder: ModelBuilder) -> Expr:
    model = builder.model
    busy = model.binaries(BUSY, (builder.periods,))
    model.require(EARLIER, (builder.periods[1:],), busy[1:] <= busy[:-1])
    for streams in builder.streams.values():
        model.require(WORKING, (streams[0].pipe.name, builder.periods), moving(streams) <= busy)
    return busy.sum() * builder.grid.hours
