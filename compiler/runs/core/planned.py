"""The times of a plan that the model holds. What is not linear in the times of runs is linear at these.

    on_time[k] = 1:   end[k-1] and end[k] are the plan's        for a run that crosses a window's edge
    all_on_time <= on_time[k],   all_on_time <= 1 - exists[the first run beyond the plan's]        for `settling`

Nothing forces either binary, so the model holds all that it would without them.
"""

from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Expr, Family, Floats
from pnetc.compiler.runs.builder import ModelBuilder
from pnetc.compiler.runs.prepare.edges import settles

ON_TIME = Family("on_time", "a run starts and ends when it does in the plan that the model holds")
ALL_ON_TIME = Family("all_on_time", "there are only the runs of the plan that the model holds, each on time")
PLANNED_TIME = Family("planned_time", "a run that is on time has the plan's start and end")
EVERY_RUN = Family("every_run", "all runs are on time only if each is, and there is no other")


class PlannedTimes(NamedTuple):
    """Without a plan, the binaries have no columns."""

    times: Floats  # 0 and the end of each run; those beyond the plan's take no time
    on_time: Expr  # by run
    all_on_time: Expr

    def shares(self, times: Floats) -> Floats:
        """By time and run: how much of the run has passed."""
        starts, hours = self.times[:-1], np.diff(self.times)
        return np.asarray(np.clip((times[:, None] - starts) / np.maximum(hours, 1e-12), 0.0, 1.0))


def add_planned_times(builder: ModelBuilder, edges: Floats, ends: Expr) -> PlannedTimes:
    model, runs, known = builder.model, builder.runs, builder.options.planned.ends if builder.options.planned else ()
    times, in_plan = np.pad([0.0, *known], (0, len(runs) - len(known)), "edge"), np.arange(len(runs)) < len(known)
    settling = bool(known) and any(settles(builder.network, tank) for tank in builder.network.tanks())
    crosses = np.searchsorted(edges, times[:-1], "right") < np.searchsorted(edges, times[1:])
    where = in_plan & (crosses | settling)
    on_time, all_on_time = (
        model.binaries(ON_TIME, (runs,), where=where),
        model.binaries(ALL_ON_TIME, (), where=settling),
    )
    for name, time, wanted in (("start", ends.shift(run=1), times[:-1]), ("end", ends, times[1:])) if known else ():
        latest = wanted + (1 - on_time) * (edges[-1] - wanted)
        model.require(PLANNED_TIME, ("latest", name, runs), time <= latest, where=where)
        model.require(PLANNED_TIME, ("earliest", name, runs), time >= on_time * wanted, where=where)
    if settling:
        model.require(EVERY_RUN, (runs,), all_on_time <= on_time + (1 - builder.exists) * ~in_plan)
    return PlannedTimes(times, on_time, all_on_time)
