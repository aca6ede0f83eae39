"""Settling, judged at a tank's edges E[i]. `own` is its stock and supply, less what had yet to settle at time 0.

    own(E[i]) - lifted(E[i+1]) - most sent(E[i+1]) + least received(the last edge by E[i] - settling) >= min

That takes the worst of each interval, so it is stricter than the rule. A relaxed model asks only what the rule implies:

    own(E[i]) - lifted(E[i]) - sent(E[i]) + received(the first edge from E[i] - settling) >= min

Settled stock that starts below `min` has until the end of the first run to get there.
"""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.runs.core.tanks import Totals
from pnetc.compiler.runs.core.timeline import Timeline, settles
from pnetc.network.model import INPUT_TOLERANCE, Tank

SETTLING = Family("settling", "a tank gives out only product that has settled")


def add_settling(timeline: Timeline, totals: Totals) -> None:
    frame, tank, edges = timeline.frame, totals.tank, totals.edges
    if not settles(tank):
        return
    times = timeline.edges[edges]
    own = totals.own - np.array([_unsettled(tank, time) for time in times]) / frame.unit
    ripe, instant = times - tank.settling, INPUT_TOLERANCE * times[-1]
    if frame.shape.variant.relaxed:
        settled = own[1:] + totals.received.most[np.searchsorted(times, ripe[1:] - instant)] - totals.sent.least[1:]
    else:
        arrived = np.maximum(0, np.searchsorted(times, ripe[:-1] + instant) - 1)
        settled = own[:-1] + totals.received.least[arrived] - totals.sent.most[1:]
    lows = totals.lows
    forgiven = max(0.0, lows[0] - own[0]) * (lows == lows[0]) * (times[1:] < times[-1])
    grace = (timeline.after[edges[1:], 0] + 1 - frame.exists[0]) * forgiven
    index = (tank.node, tank.product, [timeline.names[edge] for edge in edges[1:]])
    relation = settled - totals.lifted[1:] >= lows - grace
    frame.model.require(SETTLING, index, relation)


def _unsettled(tank: Tank, time: float) -> float:
    """Of what arrived before time 0."""
    since = time - tank.settling
    return sum(each.volume * each.during.overlap(since, time) / each.during.length for each in tank.receipts)
