"""Tank levels. They change steadily between run ends and window edges, so limits are checked at both.

    level[k] = level[k-1] + received[k] - sent[k] + supplied[k] - lifted[k],   within the limits at that time
    at an edge:  stock + supplied - lifted + least received - most sent >= min on both sides, and likewise for max

A stock that starts outside its limits has until the end of the first run to get within them.
"""

from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Expr, Family, Floats, Indices, total
from pnetc.compiler.runs.core.lifts import Lifts
from pnetc.compiler.runs.core.nodes import Station
from pnetc.compiler.runs.core.passed import Progress, add_progress
from pnetc.compiler.runs.core.timeline import Timeline
from pnetc.network.model import Tank

LEVEL = Family("level", "a tank's level at the end of a run")
TAKEN = Family("taken", "the volume lifted from a tank by an edge")
STOCK = Family("stock", "a tank's level changes by what flows in and out")
TAKEN_BY = Family("taken_by", "lifts add up from edge to edge")
MIN = Family("min", "a tank is at or above its least level")
MAX = Family("max", "a tank is at or below its greatest level")
FINAL = Family("final_min", "a tank ends at or above its final level")


@dataclass(frozen=True, slots=True)
class _Side:
    """The limits on one side, signed so that sign × level <= limits."""

    family: Family
    sign: int
    limits: Floats  # by interval
    forgiven: Floats  # while the first run lasts


@dataclass(frozen=True, slots=True)
class Totals:
    """What has entered and left a tank by each of its edges."""

    tank: Tank
    edges: Indices
    own: Floats  # stock and supply
    lifted: Expr
    received: Progress
    sent: Progress
    lows: Floats  # the least level in each interval


def add_levels(timeline: Timeline, station: Station, lifts: Lifts) -> Totals:
    frame, tank, edges = timeline.frame, lifts.tank, lifts.edges
    label = (tank.node, tank.product)
    level = _levels_at_run_ends(timeline, station, lifts)
    sides = _sides(timeline, station, lifts)
    totals = _add_totals(timeline, station, lifts, -sides[0].limits)
    own = totals.own - totals.lifted
    lowest, highest = own + totals.received.least - totals.sent.most, own + totals.received.most - totals.sent.least
    inside = timeline.after[edges[:-1]] - timeline.after[edges[1:]]
    before_first_end = 2 - timeline.by[edges[1:], 0] - frame.exists[0]
    for side in sides:
        limit = (inside * side.limits[:, None]).sum(0) + side.forgiven.max() * (1 - frame.exists[0])
        frame.model.require(side.family, (*label, frame.runs), side.sign * level <= limit)
        at_edge = side.sign * (highest if side.sign > 0 else lowest)
        index = [timeline.names[edge] for edge in edges]
        grace = before_first_end * np.append(side.forgiven[:-1], 0.0)
        frame.model.require(side.family, (*label, "to", index[1:]), at_edge[1:] <= side.limits + grace)
        grace = before_first_end[:-1] * side.forgiven[1:]
        relation = at_edge[1:-1] <= side.limits[1:] + grace
        changes = np.diff(side.limits) != 0
        frame.model.require(side.family, (*label, "from", index[1:-1]), relation, where=changes)
    if tank.final_min is not None:
        relation = lowest[-1] >= tank.final_min / frame.unit
        frame.model.require(FINAL, label, relation)
    return totals


def supplied_by(tank: Tank, time: float) -> float:
    return sum(supply.rate * supply.during.overlap(0.0, time) for supply in tank.supplies)


def _supplied_through(tank: Tank, times: Floats) -> Floats:
    under_way, ended = np.zeros(len(times)), np.zeros(len(times) + 1)
    for supply in tank.supplies:
        first, stop = np.searchsorted(times, [supply.during.start, supply.during.end])
        under_way[first:stop] += supply.rate * (times[first:stop] - supply.during.start)
        ended[stop] += supply.rate * supply.during.length
    return np.cumsum(ended[:-1]) + under_way


def _levels_at_run_ends(timeline: Timeline, station: Station, lifts: Lifts) -> Expr:
    frame, tank = timeline.frame, lifts.tank
    at, index = frame.products.index(tank.product), (tank.node, tank.product, frame.runs)
    level = frame.model.variables(LEVEL, index)
    supplied = total(timeline.hours_in(supply.during) * (supply.rate / frame.unit) for supply in tank.supplies)
    change = station.received.volume[at] - station.sent.volume[at] + supplied - lifts.volume[:, :-1].sum(0)
    frame.model.require(STOCK, index, level == level.previous(tank.stock / frame.unit) + change)
    return level


def _add_totals(timeline: Timeline, station: Station, lifts: Lifts, lows: Floats) -> Totals:
    frame, tank, edges = timeline.frame, lifts.tank, lifts.edges
    index = (tank.node, tank.product, [timeline.names[edge] for edge in edges])
    taken = frame.model.variables(TAKEN, index, where=(edges > 0) & bool(tank.demands))
    frame.model.require(TAKEN_BY, (*index[:2], index[2][1:]), taken[1:] == taken[:-1] + lifts.volume.sum(1))
    own = (tank.stock + _supplied_through(tank, timeline.edges[edges])) / frame.unit
    received = add_progress(timeline, station.received.as_flow(frame, tank.product), edges)
    sent = add_progress(timeline, station.sent.as_flow(frame, tank.product), edges)
    return Totals(tank, edges, own, taken, received, sent, lows)


def _sides(timeline: Timeline, station: Station, lifts: Lifts) -> list[_Side]:
    frame, tank, times = timeline.frame, lifts.tank, timeline.edges[lifts.edges]
    limits = tank.limits_through(((times[:-1] + times[1:]) / 2).tolist())
    receivable = station.received.valve.total[frame.products.index(tank.product)]
    fullest = (tank.stock + supplied_by(tank, times[-1])) / frame.unit + receivable
    lows = np.array([each.low for each in limits]) / frame.unit
    highs = np.minimum(fullest, np.array([each.high for each in limits]) / frame.unit)
    sides = []
    for family, sign, bounds in [(MIN, -1, -lows), (MAX, 1, highs)][: 1 + bool((highs < fullest).any())]:
        excess = max(0.0, sign * tank.stock / frame.unit - bounds[0])
        sides.append(_Side(family, sign, bounds, excess * (bounds == bounds[0])))
    return sides
