"""Holding and safety stock, in each interval i between a tank's edges. No schedule is charged more than it costs.

    mean[i] >= own[i] + received(start) - out(end) + sum(lag[.,i])        as if inflow came late and outflow early
    mean[i] <= own[i] + received(end) - out(start) - sum(lag[.,i])
    lag[f,i] >= z volume[f,i] - z^2 fastest[f] hours[i] / 2               for some shares z of the interval
    cost = hours[i] (holding mean[i] + below_safety max(0, safety - mean[i]))

The true mean level is a product of volumes and times. `lag` is what a flow's top rate adds to its bounds, by tangents
of volume^2 / (2 fastest hours). The bounds meet where each flow is flat out or stands for the whole interval.
"""

from math import inf

import numpy as np

from pnetc.compiler.ir import Expr, Family, Floats, Index, numbered, total
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.nodes import Station
from pnetc.compiler.runs.core.passed import add_passed
from pnetc.compiler.runs.core.tanks import Totals
from pnetc.compiler.runs.core.timeline import Timeline, is_priced

MEAN = Family("mean_level", "a tank's mean level between two edges")
LAG = Family("lag", "how far a flow's top rate keeps its mean from either of its ends")
BELOW = Family("below_safety", "how far a tank's mean level is under its safety stock")
LAGS = Family("lags", "a flow takes time")
MEAN_LEAST = Family("mean_least", "a mean level is no lower than late inflow and early outflow make it")
MEAN_MOST = Family("mean_most", "a mean level is no higher than early inflow and late outflow make it")
SAFETY = Family("safety", "what a mean level lacks of the safety stock is charged")

SHARES = np.array([0.25, 0.5, 0.75, 1.0])


def add_holding(timeline: Timeline, station: Station, totals: Totals) -> None:
    frame, tank, edges = timeline.frame, totals.tank, totals.edges
    if not is_priced(tank):
        return
    model, times = frame.model, timeline.edges[edges]
    hours, index = np.diff(times), (tank.node, tank.product, [timeline.names[edge] for edge in edges[:-1]])
    inflow, outflow = (way.as_flow(frame, tank.product) for way in (station.received, station.sent))
    received, sent = totals.received.least, totals.sent.least
    if not frame.shape.variant.relaxed:
        received, sent = add_passed(timeline, inflow, edges), add_passed(timeline, outflow, edges)
    middles = (times[:-1] + times[1:]) / 2
    lifting = [
        sum(each.max_rate for each in tank.demands if each.during.start < at < each.during.end) for at in middles
    ]
    lag = total(
        (
            _add_lag(frame, ("receive", *index), received, inflow.fastest * hours),
            _add_lag(frame, ("send", *index), sent, outflow.fastest * hours),
            _add_lag(frame, ("lift", *index), totals.lifted, np.array(lifting) / frame.unit * hours),
        )
    )
    own, out = (totals.own[:-1] + totals.own[1:]) / 2, sent + totals.lifted
    mean = model.variables(MEAN, index, lower=np.minimum(totals.lows, totals.own[0]))
    model.require(MEAN_LEAST, index, mean >= own + received[:-1] - out[1:] + lag)
    model.charge(mean * (tank.holding * hours * frame.unit))
    if tank.safety and tank.below_safety:
        below = model.variables(BELOW, index)
        model.require(MEAN_MOST, index, mean <= own + received[1:] - out[:-1] - lag)
        model.require(SAFETY, index, below >= tank.safety / frame.unit - mean)
        model.charge(below * (tank.below_safety * hours * frame.unit))


def _add_lag(frame: Frame, index: Index, passed: Expr, most: Floats) -> Expr:
    """`passed` is by edge, and `most` is what the flow's top rate gives in each interval."""
    volume = passed[1:] - passed[:-1]
    paced = volume.varies & (most > 0) & (most < inf)
    lag = frame.model.variables(LAG, index, where=paced)
    tangents = volume[:, None] * SHARES - np.where(paced, most, 0.0)[:, None] * SHARES**2 / 2
    frame.model.require(LAGS, (*index, numbered("z", len(SHARES))), lag[:, None] >= tangents, where=paced[:, None])
    return lag
