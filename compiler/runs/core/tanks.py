"""Tank levels. They change steadily between run ends and window edges, so limits are checked at both.

    level[k] = level[k-1] + received[k] - sent[k] + supplied[k] - lifted[k],   within the limits at that time
    at an edge:  stock + supplied - lifted + least received - most sent >= min on both sides, and likewise for max

At the last edge that is at least `final_min` too. A stock that starts outside its limits has until the end of the
first run to get within them.
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family, Floats, total
from pnetc.compiler.runs.builder import ModelBuilder, Station, Storage
from pnetc.compiler.runs.core.lifts import add_lifts
from pnetc.compiler.runs.core.passed import add_passed
from pnetc.compiler.runs.prepare.edges import flowed_by, tank_windows
from pnetc.network.model import Tank

LEVEL = Family("level", "a tank's level at the end of a run")
TAKEN = Family("taken", "the volume lifted from a tank by an edge")
STOCK = Family("stock", "a tank's level changes by what flows in and out")
TAKEN_BY = Family("taken_by", "lifts add up from edge to edge")
MIN = Family("min", "a tank is at or above its least level")
MAX = Family("max", "a tank is at or below its greatest level")
FINAL = Family("final_min", "a tank ends at or above its final level")


def add_storage(builder: ModelBuilder, station: Station, tank: Tank) -> Storage:
    model, timeline, unit, label = builder.model, builder.timeline, builder.unit, (tank.node, tank.product)
    edges = timeline.among([*tank_windows(builder.network, tank), *timeline.measured[label]])
    times, names, lifts = timeline.edges[edges], timeline.axis(edges), add_lifts(builder, tank, edges)
    inflow, outflow = (way.flow(builder.products, tank.product) for way in (station.received, station.sent))
    level = model.variables(LEVEL, (*label, builder.runs))
    supplied = total(timeline.hours_in(supply.during) * (supply.rate / unit) for supply in tank.supplies)
    change = inflow.volume - outflow.volume + supplied - lifts.at(run=slice(-1)).sum("edge")
    model.require(STOCK, (*label, builder.runs), level == level.shift(tank.stock / unit, run=1) + change)
    lifted = model.variables(TAKEN, (*label, names), where=(edges > 0) & bool(tank.demands))
    model.require(TAKEN_BY, (*label, names[1:]), lifted[1:] == lifted[:-1] + lifts.sum("run"))
    own = (tank.stock + flowed_by(times, ((each.during, each.rate) for each in tank.supplies))) / unit
    received, sent = add_passed(builder, inflow, edges), add_passed(builder, outflow, edges)
    limits = tank.limits_through(((times[:-1] + times[1:]) / 2).tolist())
    lows, highs = np.array([[each.low, each.high] for each in limits]).T / unit
    storage = builder.storages[label] = Storage(
        tank, edges, level, lifts, own, lifted, inflow, outflow, received, sent, lows
    )
    lowest, fullest = own - lifted + (received.least - sent.most).sum("run"), builder.capacity.fullest(tank)
    _add_limit(builder, storage, MIN, -1, -lows, lowest)
    if (highs < fullest).any():
        highest = own - lifted + (received.most - sent.least).sum("run")
        _add_limit(builder, storage, MAX, 1, np.minimum(fullest, highs), highest)
    if tank.final_min is not None:
        model.require(FINAL, label, lowest[-1] >= tank.final_min / unit)
    return storage


def _add_limit(
    builder: ModelBuilder, storage: Storage, family: Family, sign: int, limits: Floats, at_edge: Expr
) -> None:
    """sign × level <= limits, which are by interval."""
    model, timeline, tank, edges = builder.model, builder.timeline, storage.tank, storage.edges
    label, names, no_run = (tank.node, tank.product), timeline.axis(edges), 1 - builder.exists.at(run=0)
    forgiven = max(0.0, sign * tank.stock / builder.unit - limits[0]) * (limits == limits[0])
    ends_inside = timeline.after.at(edge=edges[:-1]) - timeline.after.at(edge=edges[1:])
    limit = (ends_inside * Expr.of(limits, "edge")).sum("edge") + forgiven.max() * no_run
    model.require(family, (*label, builder.runs), sign * storage.level <= limit)
    in_first_run = 1 - timeline.by.at(edge=edges[1:], run=0) + no_run
    grace = in_first_run * np.append(forgiven[:-1], 0.0)
    model.require(family, (*label, "to", names[1:]), sign * at_edge[1:] <= limits + grace)
    relation = sign * at_edge[1:-1] <= limits[1:] + in_first_run[:-1] * forgiven[1:]
    model.require(family, (*label, "from", names[1:-1]), relation, where=np.diff(limits) != 0)
