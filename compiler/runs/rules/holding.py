"""Holding and safety stock, in each interval i between a tank's edges. No schedule is charged more than it costs.

    mean[i] >= own[i] + received(start) - out(end) + sum(lag[.,i])        as if inflow came late and outflow early
    mean[i] <= own[i] + received(end) - out(start) - sum(lag[.,i])
    lag[f,i] >= z volume[f,i] - z^2 fastest[f] hours[i] / 2               for some shares z of the interval
    cost = hours[i] (holding mean[i] + below_safety max(0, safety - mean[i]))

The true mean level is a product of volumes and times. `lag` is what a flow's top rate adds to its bounds, by tangents
of volume^2 / (2 fastest hours). The bounds meet where each flow is flat out or stands for the whole interval.
A priced constraint on a level is paid on the same means.
"""

from math import inf

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Floats, Index, Model
from pnetc.compiler.runs.builder import ModelBuilder, TankVariables
from pnetc.compiler.runs.core.passed import add_passed
from pnetc.compiler.runs.prepare.edges import has_level_cost, priced_levels

MEAN = Family("mean_level", "a tank's mean level between two edges", "volume")
LAG = Family("lag", "how far a flow's top rate keeps its mean from either of its ends", "volume")
BELOW = Family("below_safety", "how far a tank's mean level is under its safety stock", "volume")
LAGS = Family("lags", "a flow takes time")
MEAN_LEAST = Family("mean_least", "a mean level is no lower than late inflow and early outflow make it")
MEAN_MOST = Family("mean_most", "a mean level is no higher than early inflow and late outflow make it")
SAFETY = Family("safety", "what a mean level lacks of the safety stock is charged")

SHARES = np.array([0.25, 0.5, 0.75, 1.0])


def add_holding(builder: ModelBuilder, storage: TankVariables) -> None:
    model, tank, unit, edges = builder.model, storage.tank, builder.unit, storage.edges
    if not has_level_cost(builder.network, tank):
        return
    times, index = builder.timeline.edges[edges], (tank.node, tank.product, builder.timeline.axis(edges[:-1]))
    passed = [storage.received, storage.sent]
    if not builder.spec.variant.relaxed:  # `least` and `most` can both miss the true volume, so take one that need not
        flows = (storage.inflow, storage.outflow)
        passed = [add_passed(builder, flow, edges, "free", exact=True, any_share=True) for flow in flows]
    received, sent = (each.least.sum("run") for each in passed)
    hours, middles = np.diff(times), (times[:-1] + times[1:]) / 2
    lifting = [sum(one.max_rate for one in tank.demands if one.during.start < at < one.during.end) for at in middles]
    lag = _add_lag(model, ("receive", *index), received, storage.inflow.fastest * hours)
    lag += _add_lag(model, ("send", *index), sent, storage.outflow.fastest * hours)
    lag += _add_lag(model, ("lift", *index), storage.lifted, np.array(lifting) / unit * hours)
    own, out = (storage.own[:-1] + storage.own[1:]) / 2, sent + storage.lifted
    mean = model.variables(MEAN, index, lower=np.minimum(storage.lows, storage.own[0]))
    builder.mean_levels[tank.node, tank.product] = mean
    model.require(MEAN_LEAST, index, mean >= own + received[:-1] - out[1:] + lag)
    model.charge(mean * (tank.holding * hours * unit))
    has_safety = tank.safety and tank.below_safety
    if has_safety or (tank.node, tank.product) in priced_levels(builder.network):
        model.require(MEAN_MOST, index, mean <= own + received[1:] - out[:-1] - lag)
    if has_safety:
        below = model.variables(BELOW, index)
        model.require(SAFETY, index, below >= tank.safety / unit - mean)
        model.charge(below * (tank.below_safety * hours * unit))


def _add_lag(model: Model, index: Index, passed: Expr, most: Floats) -> Expr:
    """`passed` is by edge, and `most` is what the flow's top rate gives in each interval."""
    volume = passed[1:] - passed[:-1]
    limited = volume.varies & (most > 0) & (most < inf)
    lag, shares = model.variables(LAG, index, where=limited), Axis.numbered("share", "z", len(SHARES))
    tangents = volume * Expr.of(SHARES, "share") - np.outer(SHARES**2, np.where(limited, most, 0.0)) / 2
    model.require(LAGS, (*index, shares), lag >= tangents, where=Expr.of(limited, "edge"))
    return lag
