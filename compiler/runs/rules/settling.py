"""Settling, judged at a tank's edges E[i]. `own` is its stock and supply, less what had yet to settle at time 0.

    own(E[i]) - lifted(E[i+1]) - most sent(E[i+1]) + least received(the last edge by E[i] - settling) >= min

That takes the worst of each interval, so it is stricter than the rule. A relaxed model asks only what the rule implies:

    own(E[i]) - lifted(E[i]) - sent(E[i]) + received(the first edge from E[i] - settling) >= min

Settled stock that starts below `min` has until the end of the first run to get there.
"""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.runs.builder import ModelBuilder, TankVariables
from pnetc.compiler.runs.prepare.edges import settles
from pnetc.network.model import INPUT_TOLERANCE, Tank

SETTLING = Family("settling", "a tank gives out only product that has settled")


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
    relation = own[judged] + settled.sum("run") - (sent.sum("run") + storage.lifted)[1:] >= lows - grace
    builder.model.require(SETTLING, (tank.node, tank.product, timeline.axis(ends)), relation)


def _unsettled(tank: Tank, time: float) -> float:
    """Of what arrived before time 0."""
    since = time - tank.settling
    return sum(each.volume * each.during.overlap(since, time) / each.during.length for each in tank.receipts)
