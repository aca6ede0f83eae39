"""Tank levels. They change steadily between run ends and window edges, so limits are checked at both.

    level[k] = level[k-1] + received[k] - sent[k] + supplied[k] - lifted[k],   within the limits at that time
    at an edge:  stock + supplied - lifted + least received - most sent >= min on both sides, and likewise for max

At the last edge that is at least `final_min` too. A stock that starts outside its limits has until the end of the
first run to get within them.

A demand lifts in each run k and each interval i between its tank's edges. The last k is the time after all runs.

    lift[i,k] <= max_rate hours[i,k]
    lift[i,k] <= volume after[start of i, k],   lift[i,k] <= volume by[end of i, k-1]      with no max_rate

A tightening: one slot can cover a tank's whole need only if it carries that product for sure.

    useful[s] <= received[s],   useful[s] <= need took[s,p],   lifted + final_min - own product <= sum(useful)

`need` is the most that the left side can be, and is far smaller than what the pipe could bring. Every schedule keeps
these rows, also one that must receive more than it needs.
"""

from math import inf

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Floats, Indices, concatenate, scattered, total
from pnetc.compiler.rules.shortage import add_shortage
from pnetc.compiler.runs.builder import ModelBuilder, NominatedLifts, Station, TankNeed, TankVariables
from pnetc.compiler.runs.core.passed import add_passed
from pnetc.compiler.runs.prepare.edges import flowed_by, tank_windows
from pnetc.network.model import Demand, Tank

LEVEL = Family("level", "a tank's level at the end of a run", "volume")
TAKEN = Family("taken", "the volume lifted from a tank by an edge", "volume")
STOCK = Family("stock", "a tank's level changes by what flows in and out")
TAKEN_BY = Family("taken_by", "lifts add up from edge to edge")
MIN = Family("min", "a tank is at or above its least level")
MAX = Family("max", "a tank is at or below its greatest level")
FINAL = Family("final_min", "a tank ends at or above its final level")

LIFT = Family("lift", "the volume that a demand lifts in the part of a run between two edges", "volume")
LIFT_RATE = Family("lift_rate", "a demand lifts no faster than its rate")
NOT_BEFORE = Family("lift_not_before", "a demand lifts only in runs that reach its interval")
NOT_AFTER = Family("lift_not_after", "a demand lifts only in runs that start by the end of its interval")

USEFUL = Family("useful", "the part of a slot's delivery that a tank needs", "volume")
DELIVERED = Family("useful_delivered", "only what is delivered is useful")
CARRIED = Family("useful_carried", "a slot covers a need only as far as it carries the product")
COVERED = Family("covered", "a tank's lifts come from its own product or from useful deliveries")


def add_storage(builder: ModelBuilder, station: Station, tank: Tank) -> TankVariables:
    model, timeline, unit, label = builder.model, builder.timeline, builder.unit, (tank.node, tank.product)
    edges = timeline.among([*tank_windows(builder.network, tank), *timeline.measured[label]])
    times, names, lifts = timeline.edges[edges], timeline.axis(edges), _add_lifts(builder, tank, edges)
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
    storage = TankVariables(tank, edges, level, lifts, own, lifted, inflow, outflow, received, sent, lows)
    builder.storages[label] = storage
    lowest, fullest = own - lifted + (received.least - sent.most).sum("run"), builder.capacity.fullest(tank)
    _add_limit(builder, storage, MIN, -1, -lows, lowest)
    if (highs < fullest).any():
        highest = own - lifted + (received.most - sent.least).sum("run")
        _add_limit(builder, storage, MAX, 1, np.minimum(fullest, highs), highest)
    if tank.final_min is not None:
        model.require(FINAL, label, lowest[-1] >= tank.final_min / unit)
    return storage


def _add_limit(
    builder: ModelBuilder, storage: TankVariables, family: Family, sign: int, limits: Floats, at_edge: Expr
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


def _add_lifts(builder: ModelBuilder, tank: Tank, edges: Indices) -> Expr:
    """Gives their sum over the demands."""
    columns, places = [np.empty((0, len(builder.runs) + 1), np.int32)], list[int]()
    for at, name in enumerate(Axis.numbered("demand", "d", len(tank.demands))):
        label, demand = (tank.node, tank.product, name), tank.demands[at]
        first, last = builder.timeline.places(demand.during, edges)
        lift = _add_demand(builder, label, demand, edges[first:last], edges[first + 1 : last + 1])
        tangents = builder.options.tangents.get((tank.node, tank.product, at), ())
        add_shortage(builder.model, label, demand, lift.sum(), builder.unit, tangents)
        if demand.nomination:
            builder.nominated[demand.nomination] = NominatedLifts(edges[first:last], lift, demand.optional)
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


def add_useful_deliveries(builder: ModelBuilder, storage: TankVariables) -> None:
    model, tank, station = builder.model, storage.tank, builder.stations[storage.tank.node]
    at = builder.products.index(tank.product)
    spare = (tank.stock + tank.supplied - (tank.final_min or 0.0)) / builder.unit
    need = sum(demand.volume for demand in tank.demands) / builder.unit - spare
    if need <= 0 or not storage.inflow.on.varies.any():
        return
    parts = {}
    for stream in station.arriving:
        index, path = (tank.node, tank.product, stream.name, stream.queue.names), builder.paths[stream.name]
        received = station.received.by_pipe[stream.name].at(product=at).sum("run")
        useful = model.variables(USEFUL, index, upper=need, where=received.varies)
        took = concatenate([np.ones(len(stream.queue.fill)), path.took.at(slot=slice(1, None), product=at)], "slot")
        model.require(DELIVERED, index, useful <= received)
        model.require(CARRIED, index, useful <= need * took, where=took.varies & received.varies)
        parts[stream.name] = useful
    builder.needs[tank.node].append(TankNeed(at, need, parts))
    covered = total(useful.sum() for useful in parts.values())
    model.require(COVERED, (tank.node, tank.product), storage.lifts.sum() - spare <= covered)
