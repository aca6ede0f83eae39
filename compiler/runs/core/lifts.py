"""What each demand lifts, in each run k and each interval i between the edges of its tank's windows.

    lift[i,k] <= max_rate hours[i,k]
    lift[i,k] <= volume after[start of i, k],   lift[i,k] <= volume by[end of i, k-1]      with no max_rate

The last k is the time after all runs.
"""

from math import inf

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Indices, concatenate, scattered
from pnetc.compiler.rules.shortage import add_shortage
from pnetc.compiler.runs.builder import ModelBuilder
from pnetc.network.model import Demand, Tank

LIFT = Family("lift", "the volume that a demand lifts in the part of a run between two edges")
LIFT_RATE = Family("lift_rate", "a demand lifts no faster than its rate")
NOT_BEFORE = Family("lift_not_before", "a demand lifts only in runs that reach its interval")
NOT_AFTER = Family("lift_not_after", "a demand lifts only in runs that start by the end of its interval")


def add_lifts(builder: ModelBuilder, tank: Tank, edges: Indices) -> Expr:
    """Gives their sum over the demands."""
    columns, places = [np.empty((0, len(builder.runs) + 1), np.int32)], list[int]()
    for at, name in enumerate(Axis.numbered("demand", "d", len(tank.demands))):
        label, demand = (tank.node, tank.product, name), tank.demands[at]
        first, last = builder.timeline.places(demand.during, edges)
        lift = _add_demand(builder, label, demand, edges[first:last], edges[first + 1 : last + 1])
        tangents = builder.options.tangents.get((tank.node, tank.product, at), ())
        add_shortage(builder.model, label, demand, lift.sum(), builder.unit, tangents)
        columns.append(lift.column)
        places += range(first, last)
    return scattered(np.concatenate(columns), np.array(places, np.int32), len(edges) - 1, "edge", "run")


def _add_demand(builder: ModelBuilder, label: tuple[str, ...], demand: Demand, starts: Indices, ends: Indices) -> Expr:
    model, timeline = builder.model, builder.timeline
    index = (*label, timeline.axis(starts), timeline.runs_and_rest)
    lift = model.variables(LIFT, index)
    if demand.max_rate < inf:
        hours = timeline.hours_and_rest.at(edge=ends) - timeline.hours_and_rest.at(edge=starts)
        model.require(LIFT_RATE, index, lift <= demand.max_rate / builder.unit * hours)
        return lift
    reaches = concatenate([timeline.after.at(edge=starts), 1.0], "run")
    begins = concatenate([1.0, timeline.by.at(edge=ends)], "run")
    model.require(NOT_BEFORE, index, lift <= demand.volume / builder.unit * reaches, where=reaches.varies)
    model.require(NOT_AFTER, index, lift <= demand.volume / builder.unit * begins, where=begins.varies)
    return lift
