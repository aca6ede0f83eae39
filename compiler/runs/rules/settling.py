"""Settling, judged at a tank's edges E[i]. `own` is its stock and supply, less what had yet to settle at time 0.

    own(E[i]) - lifted(E[i+1]) - most sent(E[i+1]) + least received(the last edge by E[i] - settling) >= min

That takes the worst of each interval, so it is stricter than the rule. A relaxed model asks only what the rule implies:

    own(E[i]) - lifted(E[i]) - sent(E[i]) + received(the first edge from E[i] - settling) >= min

Settled stock that starts below `min` has until the end of the first run to get there.

In a model that holds a plan, the rule itself takes the place of those rows if `all_on_time`. Each flow is then straight
between known times, so it is enough to ask, at each time t at which one of them bends:

    own(t) - lifted(t) - sent(t) + received(t - settling) >= min
"""

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family
from pnetc.compiler.runs.builder import ModelBuilder, TankVariables
from pnetc.compiler.runs.prepare.edges import flowed_by, settles
from pnetc.network.model import INPUT_TOLERANCE, Tank

SETTLING = Family("settling", "a tank gives out only product that has settled")
ON_TIME = Family("settling_on_time", "with the runs of the plan, a tank gives out only product that has settled")


def add_settling(builder: ModelBuilder, storage: TankVariables) -> None:
    """A row for each interval. `judged` picks the start or the end of each from the edges."""
    timeline, tank, lows, ends = builder.timeline, storage.tank, storage.lows, storage.edges[1:]
    if not settles(builder.network, tank):
        return
    times, instant = timeline.edges[storage.edges], INPUT_TOLERANCE * timeline.edges[-1]
    if builder.spec.variant.relaxed:
        ripe = np.searchsorted(times, times[1:] - tank.settling - instant)
        judged, settled, sent = slice(1, None), storage.received.most.at(edge=ripe), storage.sent.least
    else:
        ripe = np.maximum(0, np.searchsorted(times, times[:-1] - tank.settling + instant) - 1)
        judged, settled, sent = slice(-1), storage.received.least.at(edge=ripe), storage.sent.most
    own = storage.own - np.array([_unsettled(tank, time) for time in times]) / builder.unit
    forgiven = max(0.0, lows[0] - own[0]) * (lows == lows[0]) * (times[1:] < times[-1])
    grace = (timeline.after.at(edge=ends, run=0) + 1 - builder.exists[0]) * forgiven
    if timeline.planned.all_on_time.varies:
        receipts = sum(each.volume for each in tank.receipts) / builder.unit
        most = float(lows.max() + builder.capacity.fullest(tank) + receipts)  # by which a row can be missed
        grace += most * timeline.planned.all_on_time
        _add_rule_itself(builder, storage, most * (1 - timeline.planned.all_on_time))
    relation = own[judged] + settled.sum("run") - (sent.sum("run") + storage.lifted)[1:] >= lows - grace
    builder.model.require(SETTLING, (tank.node, tank.product, timeline.axis(ends)), relation)


def _add_rule_itself(builder: ModelBuilder, storage: TankVariables, waived: Expr) -> None:
    tank, planned, edges = storage.tank, builder.timeline.planned, builder.timeline.edges[storage.edges]
    arrivals = [*planned.times, *(time for each in tank.receipts for time in (each.during.start, each.during.end))]
    times = np.unique([*edges, *planned.times, *np.add(arrivals, tank.settling)])
    times = times[(times > 0) & (times <= edges[-1])]
    interval = np.searchsorted(edges, times) - 1
    lows = np.maximum(storage.lows[interval], storage.lows[np.searchsorted(edges[:-1], times, "right") - 1])
    supplied = flowed_by(times, ((each.during, each.rate) for each in tank.supplies))
    own = (tank.stock + supplied - np.array([_unsettled(tank, time) for time in times])) / builder.unit
    lacking = max(0.0, storage.lows[0] - (tank.stock - _unsettled(tank, 0.0)) / builder.unit)
    forgiven = lacking * (lows == storage.lows[0]) * (times < planned.times[1])
    # A lift is steady in the part of its run that lies in its interval. One that takes no time counts from the first.
    parts = np.clip([*planned.times, edges[-1]], edges[interval, None], edges[interval + 1, None])
    hours = np.diff(parts)
    shares = np.where(hours > 0, np.clip((times[:, None] - parts[:, :-1]) / np.maximum(hours, 1e-12), 0.0, 1.0), 1.0)
    lifted = storage.lifted.at(edge=interval) + (storage.lifts.at(edge=interval) * shares).sum("run")
    settled = storage.inflow.volume * Expr.of(planned.shares(times - tank.settling), "edge", "run")
    sent = storage.outflow.volume * Expr.of(planned.shares(times), "edge", "run")
    relation = own + (settled - sent).sum("run") - lifted + waived >= lows - forgiven
    builder.model.require(ON_TIME, (tank.node, tank.product, Axis.numbered("edge", "t", len(times))), relation)


def _unsettled(tank: Tank, time: float) -> float:
    """Of what arrived before time 0."""
    since = time - tank.settling
    return sum(each.volume * each.during.overlap(since, time) / each.during.length for each in tank.receipts)
