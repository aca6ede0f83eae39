"""Schedules that need no search: given pumping, or none, with lifts that suit it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pnetc.compiler.compiled import Frozen
from pnetc.network.gc_pause import gc_paused
from pnetc.network.model import Network
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.frozen_pumping import pumping_until
from pnetc.planning.annealing.runs.lifts import Curve, with_lifts
from pnetc.schedule.files.plan.lifts import Inflow, valid_lifts
from pnetc.schedule.model import Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay


def standstill(network: Network, frozen: Frozen | None) -> Replay | None:
    """Pumps nothing but what is frozen. None if that breaks a rule."""
    if frozen is None:
        return relifted(network, ())
    until = frozen.until
    if network.uses_periods:
        grid = PeriodGrid.of(network)
        until = len(grid.touched(Window(0.0, until))) * grid.hours
    # A batch or a delivery that is under way may be too small unless its run is finished.
    ends = [until, *(step.end for step in frozen.schedule.steps if step.pumps and step.start < until < step.end)]
    return next(filter(None, (relifted(network, pumping_until(frozen.schedule, end)) for end in ends)), None)


@gc_paused()
def relifted(network: Network, steps: Sequence[Step]) -> Replay | None:
    """The pumping of these steps with new lifts, if that is valid."""
    pumping = sorted((Step(step.start, step.end, step.pumps) for step in steps if step.pumps), key=lambda s: s.start)
    flows: dict[tuple[str, str], list[Inflow]] = defaultdict(list)
    for each in replay(network, Schedule(tuple(pumping))).slices if pumping else ():
        for key, volume in each.transfers.items() if each.end > each.start else ():
            flows[key].append((Window(each.start, each.end), volume / (each.end - each.start)))
    curves = {}
    for tank in (tank for tank in network.tanks() if tank.demands or tank.supplies):
        lifts = valid_lifts(network, tank, flows[tank.node, tank.product])
        if lifts is None:
            return None
        curves[tank.node, tank.product] = Curve(np.array(lifts[0]), np.cumsum([0.0, *lifts[1]]))
    replayed = replay(network, with_lifts(network, _with_idle_periods(network, pumping), curves))
    return replayed if replayed.valid else None


def _with_idle_periods(network: Network, pumping: list[Step]) -> list[Step]:
    if not network.uses_periods:
        return pumping
    grid = PeriodGrid.of(network)
    busy = {period for step in pumping for period in grid.touched(Window(step.start, step.end))}
    idle = (grid.window(period) for period in range(grid.count) if period not in busy)
    return sorted([*pumping, *(Step(each.start, each.end) for each in idle)], key=lambda step: step.start)
