"""A pipe's timing as a path through the states (moves so far, period).

    (pause + came)[k,t-1] = pause[k,t] + nth[k,t],   came[k,t] = nth[k-1,t]
    Σk nth[k,t] = moves[t]
    restart[k,t] >= nth[k,t] - came[k,t-1],   Σk restart[k,t] <= start[t]       if the pipe has `start`
    beyond[k] = Σt nth[k,t]                     binary: the pipe makes more than k moves

The first layer alone lets a pipe move at a fifth of its rate all the time and never pay for a start. A mixture of
paths cannot: each makes its moves in whole, and on time, since states that are behind the pipe's obligation are left
out. The last k stands for every later move too. A one-way pipe also delivers on time:

    Σ leaves[p,τ] over τ <= t  >=  the whole packs of p that it must have delivered by t
"""

from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Floats
from pnetc.compiler.periods.builder import ModelBuilder, Stream

NTH = Family("nth", "1 if the pipe makes its k-th move in the period", "number")
PAUSE = Family("pause", "1 if the pipe stands in the period, before its k-th move", "number")
PATH = Family("path", "after so many moves, a pipe makes the next or stands")
COUNTED = Family("counted", "every move has a number")
RESTART = Family("restart", "1 if the pipe's k-th move is a start", "number")
RESTARTING = Family("restarting", "a move that does not follow the one before it at once is a start")
STARTS = Family("starts", "every numbered start is paid for")
BEYOND = Family("beyond", "1 if the pipe makes a k-th move")
MADE = Family("made", "a move that is made is made in one period")
DEADLINE = Family("deadline", "by this period the pipe has delivered the whole packs that only it can bring")


@dataclass(frozen=True, slots=True, eq=False)
class Timing:
    """When a stream makes each of its moves, and whether it makes them at all."""

    nth: Expr  # by the number of earlier moves, and period
    beyond: Expr  # by the number of earlier moves; one shorter than `nth`


def add_timing(builder: ModelBuilder, stream: Stream, least_moves: Floats, depth: int) -> Timing:
    """Tells the first `depth` moves apart."""
    model = builder.model
    numbers = Axis.numbered("move", "k", depth + 1)
    index = (*stream.label, numbers, builder.periods)
    earlier = np.arange(depth + 1)[:, None]
    due = np.minimum(least_moves, depth)
    reachable = (earlier <= np.arange(builder.grid.count)) & (earlier >= np.append(0, due[:-1]))
    can_move = reachable & (earlier + 1 >= due) & stream.moves.varies
    nth = model.variables(NTH, index, upper=1.0, where=can_move)
    pause = model.variables(PAUSE, index, upper=1.0, where=reachable & (earlier >= due))
    came = nth.shift(move=1) + nth * (earlier == depth)
    origin = earlier[:, 0] == 0
    model.require(PATH, index, (pause + came).shift(period=1, pad=origin) == pause + nth)
    model.require(COUNTED, (*stream.label, builder.periods), nth.sum("move") == stream.moves)
    if stream.starts is not None:
        restart = model.variables(RESTART, index, upper=1.0, where=can_move)
        running = came.shift(period=1, pad=origin & (stream.pipe.state == stream.direction))
        model.require(RESTARTING, index, restart >= nth - running, where=can_move)
        model.require(STARTS, (*stream.label, builder.periods), restart.sum("move") <= stream.starts)
    beyond = model.binaries(BEYOND, (*stream.label, numbers[:-1]))
    model.require(MADE, (*stream.label, numbers[:-1]), beyond == nth.at(move=slice(-1)).sum("period"))
    return Timing(nth, beyond)


def add_deadlines(builder: ModelBuilder, stream: Stream, packs_due: Floats) -> None:
    index, rises = (*stream.label, builder.products, builder.periods), np.diff(packs_due, prepend=0.0) > 0
    builder.model.require(DEADLINE, index, stream.leaves.cumulative("period") >= packs_due, where=rises)
