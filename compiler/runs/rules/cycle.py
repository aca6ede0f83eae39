"""A pipe's cycle. next[s,i] says that after slot s, the next new batch has place i.

    next[s,i] = next[s-1,i] - step[s,i] + step[s,i-1],   step[s,i] <= next[s-1,i],   sum(next[inlet,.]) = 1
    sum(step[s,i] for the places i of product p) = change[s,p]

`next` needs no binaries: a new batch takes all of it along, so every place that has a share of it must fit.
"""

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family
from pnetc.compiler.runs.builder import ModelBuilder, Stream

NEXT = Family("cycle_next", "the place in its pipe's cycle that comes next behind a slot")
STEP = Family("cycle_step", "a slot starts the batch at a place in the cycle")
START = Family("cycle_start", "the cycle starts at a place that suits the fill")
IN_TURN = Family("cycle_turn", "a batch takes only the place that comes next")
ONWARD = Family("cycle_onward", "each new batch moves the cycle on by one place")
CYCLE = Family("cycle", "a new batch has the product of its place in the cycle")


def add_cycle(builder: ModelBuilder, stream: Stream) -> None:
    model, pipe = builder.model, stream.pipe
    if not pipe.cycle:
        return
    slots, places = stream.queue.names[stream.queue.inlet :], np.arange(len(pipe.cycle))
    index = (pipe.name, slots, Axis.numbered("place", "c", len(places)))
    later = (np.arange(len(slots)) > 0)[:, None]
    due = model.variables(NEXT, index, upper=1.0, where=later | np.isin(places, pipe.cycle_starts))
    step, before = model.variables(STEP, index, upper=1.0, where=later), due.shift(slot=1)
    model.require(START, (pipe.name,), due.at(slot=0).sum() == 1)
    model.require(IN_TURN, index, step <= before, where=later)
    model.require(ONWARD, index, due == before - step + step.at(place=places - 1), where=later)
    holds = Expr.of([[each == product for each in pipe.cycle] for product in builder.products], "product", "place")
    relation = (step * holds).sum("place") == builder.paths[pipe.name].changes_to
    model.require(CYCLE, (pipe.name, slots, builder.products), relation)
