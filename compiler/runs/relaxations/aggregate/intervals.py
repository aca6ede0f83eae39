"""Volumes of all products together, in the intervals e between the edges of tariffs, closures and demands.

A pipe that does not stop in an interval keeps to its least rate, so it pays either a tariff or another start:

    moving[e] = moving[e-1] + starts[e] - stops[e]
    slowest hours[e] (moving[e-1] - stops[e]) <= during[e] <= fastest hours[e] (moving[e-1] + starts[e])

A node's tanks gain what arrives and does not leave. By each edge they must have gained what each of them needs, less
the sales that go short, and can have gained no more than each has room for:

    gain[e] = gain[e-1] + received[e] - sent[e],   sum(needs[e]) - missed <= gain[e] <= sum(room[e])

Holding and safety stock cost at least what each tank pays at its best level, and at least one price of holding on all
that the node has, less what its cheaper tanks save when full. Within an interval, it has gained no less than
gain[e-1] - sent[e].
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Expr, Family, Index, total
from pnetc.compiler.runs.prepare.capacity import SLACK, WAYS
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.compiler.runs.relaxations.aggregate.curves import TankCurves
from pnetc.network.model import Pipe
from pnetc.network.topology import Junction

DURING = Family("during", "the volume that enters a pipe between two edges")
MOVING = Family("moving", "a pipe is moving just before an edge")
STARTS = Family("starts", "how often a pipe starts between two edges")
STOPS = Family("stops", "how often a pipe stops between two edges")
SWITCHES = Family("switches", "a pipe starts and stops in turn")
RATE = Family("rate", "a pipe moves within its rates unless it stands")
TRANSFER = Family("transfer", "what a node's tanks receive, or send, between two edges")
GAIN = Family("gain", "what a node's tanks have gained from the pipes by an edge")
KEPT = Family("kept", "what reaches a node and does not leave it is in its tanks")
NEEDS = Family("needs", "a node's tanks have gained what they need by an edge")
STORAGE = Family("storage", "what holding and safety stock cost at a node between two edges")
HELD = Family("held", "a node pays for holding all that it has")


class VolumeByInterval(NamedTuple):
    """The volume that a pipe moves in each interval, and how often it starts."""

    during: Expr
    starts: Expr


def add_moved(builder: AggregateBuilder, pipe: Pipe) -> VolumeByInterval:
    model, index = builder.model, (pipe.name, builder.intervals)
    middles, most = (builder.edges[:-1] + builder.edges[1:]) / 2, builder.capacity.fastest[pipe.name] * builder.hours
    is_open, prices = np.ones(len(middles), bool), np.zeros(len(middles))
    for window in builder.network.rulebook.closed(pipe):
        is_open &= (middles < window.start) | (middles >= window.end)
    for tariff in pipe.tariffs:
        prices += tariff.pumping * ((tariff.during.start <= middles) & (middles < tariff.during.end))
    during = model.variables(DURING, index, upper=most, where=is_open)
    model.charge(during * prices * builder.unit)
    priced = bool(pipe.start or pipe.stop)
    starts, stops = (model.variables(family, index, where=priced) for family in (STARTS, STOPS))
    if priced:
        moving = model.variables(MOVING, index, upper=1.0)
        before, least = moving.shift(pipe.state == "forward", interval=1), pipe.rate.low / builder.unit * builder.hours
        model.require(SWITCHES, index, moving == before + starts - stops)
        model.require(RATE, ("most", *index), during <= most * (before + starts), where=is_open)
        model.require(RATE, ("least", *index), during >= least * (before - stops), where=least > SLACK)
    return VolumeByInterval(during, starts)


def add_gains(
    builder: AggregateBuilder,
    junction: Junction,
    moved: Mapping[str, VolumeByInterval],
    tanks: Sequence[TankCurves],
    missed: Expr,
) -> None:
    model, index, ends = builder.model, (junction.name, builder.intervals), builder.edge_places[1:]
    valves = {way: builder.capacity.valves[junction.name, way] for way in WAYS}
    received, sent = (
        model.variables(TRANSFER, (way, *index), upper=valve.top_rate * builder.hours, where=valve.open)
        for way, valve in valves.items()
    )
    arrives, leaves = (total(moved[one.name].during for one in side) for side in (junction.arriving, junction.leaving))
    model.require(KEPT, ("flow", *index), arrives - leaves == received - sent)
    if not tanks:
        return
    needs = sum(np.maximum(each.must("receive"), -np.inf if each.sends else 0.0)[ends] for each in tanks)
    excess = sum(np.maximum(each.must("send"), -np.inf if each.receives else 0.0)[ends] for each in tanks)
    gain = model.variables(GAIN, index, lower=-np.inf, upper=SLACK * len(tanks) - excess)
    model.require(KEPT, ("gain", *index), gain == gain.shift(interval=1) + received - sent)
    model.require(NEEDS, index, gain + missed >= needs - SLACK * len(tanks))
    if any(each.tank.holding or each.tank.below_safety for each in tanks):
        _add_storage(builder, index, tanks, gain.shift(interval=1) - sent)


def _add_storage(builder: AggregateBuilder, index: Index, tanks: Sequence[TankCurves], gained: Expr) -> None:
    model, unit, (least, alone) = builder.model, builder.unit, np.zeros((2, len(builder.times) - 1))
    for curves in tanks:
        tank, safety = curves.tank, curves.tank.safety / unit
        # Between two times, and with nothing from or to the pipes.
        lowest = curves.opening + curves.supplied[:-1] - curves.most_lifted[1:]
        highest = curves.high if curves.receives else curves.opening + curves.supplied[1:]
        floor = np.maximum(curves.low, -np.inf if curves.sends else lowest)
        best = np.maximum(floor, np.minimum(safety, highest)) if tank.below_safety > tank.holding else floor
        least += tank.holding * best + tank.below_safety * np.maximum(0.0, safety - best)
        alone += lowest
    storage = model.variables(STORAGE, index, lower=builder.integrals(least) * unit)
    held = gained * builder.hours + builder.integrals(alone)
    prices = [each.tank.holding for each in tanks if each.tank.holding]
    for price in sorted({min(prices), max(prices)}) if prices else ():
        saved = sum((price - each.tank.holding) * each.high for each in tanks if each.tank.holding < price)
        if saved < np.inf:
            model.require(HELD, (f"h{price:g}", *index), storage >= (held * price - saved * builder.hours) * unit)
    model.charge(storage)
