"""A movement lasts `min_run`, U periods, and a standstill between two movements `min_stop`, D periods.

    Σ start[d,τ] over t-U < τ <= t      <=  moves[d,t]
    Σd Σ stop[d,τ] over t-D < τ <= t    <=  1 - moving[t]

These are the turn-on and turn-off rows of unit commitment. To reverse is to stop in one direction, so the second row
makes the pipe stand first. A `state` that has not lasted long enough counts as one more start, or stop, until it has.

Over many periods, a sum is the difference of a running count: so_far[t] = so_far[t-1] + start[t].
"""

from collections.abc import Sequence

import numpy as np

from pnetc.compiler.ir import Expr, Family, concatenate, total
from pnetc.compiler.periods.builder import ModelBuilder, Stream, moving

MIN_RUN = Family("min_run", "a pipe that started too recently still moves that way")
MIN_STOP = Family("min_stop", "a pipe that stopped too recently still stands")
SO_FAR = Family("so_far", "how often the pipe has started, or stopped, by the end of the period", "number")
COUNTING = Family("counting", "each start, or stop, adds one to the count")

_MOST_TERMS = 48  # of a sum that is written out


def add_min_run(builder: ModelBuilder, streams: Sequence[Stream]) -> None:
    pipe, grid = streams[0].pipe, builder.grid
    least = grid.lasting(pipe.min_run)
    for stream in streams:
        owed = grid.state_owed(pipe) if pipe.state == stream.direction else 0
        if stream.starts is not None and (least > 1 or owed):
            recent = _recent(builder, ("starts", *stream.label), stream.starts, least, owed)
            builder.model.require(MIN_RUN, (*stream.label, builder.periods), recent <= stream.moves)


def add_min_stop(builder: ModelBuilder, streams: Sequence[Stream]) -> None:
    pipe, grid = streams[0].pipe, builder.grid
    if least := grid.lasting(pipe.min_stop):
        stops = total(stream.starts - stream.rise for stream in streams if stream.starts is not None)
        recent = _recent(builder, ("stops", pipe.name), stops, least, grid.state_owed(pipe) * (pipe.state == "stopped"))
        builder.model.require(MIN_STOP, (pipe.name, builder.periods), recent <= 1 - moving(streams))


def _recent(builder: ModelBuilder, label: tuple[str, ...], events: Expr, periods: int, owed: int) -> Expr:
    """By period: the events of the last so many periods. One before time 0 counts in the first `owed`."""
    count, index = builder.grid.count, (*label, builder.periods)
    earlier = np.arange(count) < owed
    if periods <= _MOST_TERMS:
        padded = concatenate([np.zeros(periods), events], "period")
        return total(padded[first + 1 : first + 1 + count] for first in range(periods)) + earlier
    so_far = builder.model.variables(SO_FAR, index)
    builder.model.require(COUNTING, index, so_far == so_far.shift(period=1) + events)
    return so_far - concatenate([np.zeros(periods), so_far], "period")[:count] + earlier
