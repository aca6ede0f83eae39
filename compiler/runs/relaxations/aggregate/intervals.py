"""Volumes of all products together, in the intervals e between the edges of tariffs, closures and demands.

A pipe that does not stop in an interval keeps to its least rate, so it pays either a tariff or another start:

    moving[e] = moving[e-1] + starts[e] - stops[e]
    slowest hours[e] (moving[e-1] - stops[e]) <= during[e] <= fastest hours[e] (moving[e-1] + starts[e])

Where a rate or a tariff depends on the product, `during` is split:  sum(during[e,p] / top[e,p]) <= hours[e].

A node's tanks gain what arrives and does not leave. By each edge they must have gained what each of them needs, less
the sales that go short, and can have gained no more than each has room for:

    gain[e] = gain[e-1] + received[e] - sent[e],   sum(needs[e]) - missed <= gain[e] <= sum(room[e])

Holding and safety stock cost at least what each tank pays at its best level, and at least one price of holding on all
that the node has, less what its cheaper tanks save when full. Within an interval, it has gained no less than
gain[e-1] - sent[e].
"""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Expr, Family, Floats, Index, total
from pnetc.compiler.runs.prepare.capacity import SLACK, WAYS, Way, reciprocal
from pnetc.compiler.runs.prepare.rates import has_own_rates, top_rates
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.compiler.runs.relaxations.aggregate.curves import TankCurves
from pnetc.network.model import Pipe
from pnetc.network.topology import Junction

DURING = Family("during", "the volume that enters a pipe between two edges", "volume")
MOVING = Family("moving", "a pipe is moving just before an edge", "number")
STARTS = Family("starts", "how often a pipe starts between two edges", "number")
STOPS = Family("stops", "how often a pipe stops between two edges", "number")
SWITCHES = Family("switches", "a pipe starts and stops in turn")
RATE = Family("rate", "a pipe moves within its rates unless it stands")
TRANSFER = Family("transfer", "what a node's tanks receive, or send, between two edges", "volume")
GAIN = Family("gain", "what a node's tanks have gained from the pipes by an edge", "volume")
KEPT = Family("kept", "what reaches a node and does not leave it is in its tanks")
NEEDS = Family("needs", "a node's tanks have gained what they need by an edge")
STORAGE = Family("storage", "what holding and safety stock cost at a node between two edges", "money")
HELD = Family("held", "a node pays for holding all that it has")


class VolumeByInterval(NamedTuple):
    """The volume that a pipe moves in each interval, and how often it starts."""

    during: Expr
    starts: Expr
    by_product: Expr | None  # over all intervals, where a rate or a tariff depends on the product


def add_moved(builder: AggregateBuilder, pipe: Pipe) -> VolumeByInterval:
    model, index = builder.model, (pipe.name, builder.intervals)
    middles, products = builder.middles, builder.products
    top = np.full((len(middles), len(products)), builder.capacity.fastest[pipe.name])  # by interval and product
    if has_own_rates(pipe):
        top = np.minimum(top, top_rates(builder.network, pipe, middles) / builder.unit)
    most, is_open, prices = top.max(axis=1) * builder.hours, np.ones(len(middles), bool), np.zeros(top.shape)
    for window in builder.network.rulebook.closed(pipe):
        is_open &= (middles < window.start) | (middles >= window.end)
    for tariff in pipe.tariffs:
        prices[(tariff.during.start <= middles) & (middles < tariff.during.end)] += list(map(tariff.price, products))
    during = model.variables(DURING, index, upper=most, where=is_open)
    by_product = None
    if pipe.rate_by_product or any(tariff.pumping_by_product for tariff in pipe.tariffs):
        each = model.variables(DURING, ("product", *index, products), where=top > 0)
        model.require(RATE, ("products", *index), each.sum("product") == during)
        hours = (each * reciprocal(top.ravel()).reshape(top.shape)).sum("product")
        model.require(RATE, ("hours", *index), hours <= builder.hours)
        model.charge(each * prices * builder.unit)
        by_product = each.sum("interval")
    else:
        model.charge(during * prices[:, 0] * builder.unit)
    priced = bool(pipe.start or pipe.stop)
    starts, stops = (model.variables(family, index, where=priced) for family in (STARTS, STOPS))
    if priced:
        moving = model.variables(MOVING, index, upper=1.0)
        before = moving.shift(pipe.state == "forward", interval=1)
        least = pipe.any_rate.low / builder.unit * builder.hours
        model.require(SWITCHES, index, moving == before + starts - stops)
        model.require(RATE, ("most", *index), during <= most * (before + starts), where=is_open)
        model.require(RATE, ("least", *index), during >= least * (before - stops), where=least > SLACK)
    return VolumeByInterval(during, starts, by_product)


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
        model.variables(TRANSFER, (way, *index), upper=_most_transferred(builder, junction, way), where=valve.open)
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


def _most_transferred(builder: AggregateBuilder, junction: Junction, way: Way) -> Floats:
    """By interval. Only the hours in which all its tanks are shut are lost."""
    valve = builder.capacity.valves[junction.name, way]
    products = compress(builder.products, valve.total > 0)
    shut = [builder.closed_valves.get((way, junction.name, product), []) for product in products]
    alike = shut and all(each == shut[0] for each in shut)
    return np.maximum(0.0, builder.hours - builder.hours_within(shut[0] if alike else ())) * valve.top_rate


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
