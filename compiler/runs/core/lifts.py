"""What each demand lifts, in each run k and each interval i between the edges of its tank's windows.

    lift[i,k] <= max_rate hours[i,k]
    lift[i,k] <= volume after[start of i, k],   lift[i,k] <= volume by[end of i, k-1]      with no max_rate

The last column is the time after the last run.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import Expr, Family, Indices, concatenate, numbered, scattered
from pnetc.compiler.rules.shortage import add_shortage
from pnetc.compiler.runs.core.timeline import Timeline, tank_windows
from pnetc.network.model import Demand, Tank

LIFT = Family("lift", "the volume that a demand lifts in the part of a run between two edges")
LIFT_RATE = Family("lift_rate", "a demand lifts no faster than its rate")
NOT_BEFORE = Family("lift_not_before", "a demand lifts only in runs that reach its interval")
NOT_AFTER = Family("lift_not_after", "a demand lifts only in runs that start by the end of its interval")


@dataclass(frozen=True, slots=True)
class Lifts:
    tank: Tank
    edges: Indices
    volume: Expr  # by interval and run, over all demands


def add_lifts(timeline: Timeline, tank: Tank, options: BuildOptions) -> Lifts:
    frame = timeline.frame
    edges = timeline.among(tank_windows(tank, frame.network.horizon.length))
    columns, places = [np.empty((0, len(frame.runs) + 1), np.int32)], list[int]()
    for at, (name, demand) in enumerate(zip(numbered("d", len(tank.demands)), tank.demands, strict=True)):
        label = (tank.node, tank.product, name)
        first, last = np.searchsorted(edges, [timeline.edge(demand.during.start), timeline.edge(demand.during.end)])
        lift = _add_demand(timeline, label, demand, edges[first : last + 1])
        tangents = options.tangents.get((tank.node, tank.product, at), ())
        add_shortage(frame.model, label, demand, lift.sum(), frame.unit, tangents)
        columns.append(lift.column)
        places += range(first, last)
    return Lifts(tank, edges, scattered(np.concatenate(columns), np.array(places, np.int32), len(edges) - 1))


def _add_demand(timeline: Timeline, label: tuple[str, ...], demand: Demand, edges: Indices) -> Expr:
    frame, model = timeline.frame, timeline.frame.model
    starts, ends = edges[:-1], edges[1:]
    index = (*label, [timeline.names[edge] for edge in starts], [*frame.runs, "rest"])
    lift = model.variables(LIFT, index)
    if demand.max_rate < inf:
        hours = timeline.hours[ends] - timeline.hours[starts]
        model.require(LIFT_RATE, index, lift <= demand.max_rate / frame.unit * hours)
        return lift
    volume, always = demand.volume / frame.unit, np.ones((len(starts), 1))
    reaches = concatenate([timeline.after[starts], always], axis=1)
    begins = concatenate([always, timeline.by[ends]], axis=1)
    model.require(NOT_BEFORE, index, lift <= volume * reaches, where=reaches.varies)
    model.require(NOT_AFTER, index, lift <= volume * begins, where=begins.varies)
    return lift
