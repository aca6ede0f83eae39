"""Repairs a plan with periods by moving its steps in time. Each keeps its packs, and their order stays."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.grammar.diagnostics import InputError
from pnetc.network.deadline import check_time
from pnetc.network.model import Network, Tank
from pnetc.network.time.grid import PeriodGrid
from pnetc.planning.repair.closures import closures_of, volume_of
from pnetc.planning.repair.planned import goes_astray
from pnetc.planning.rounded.given import GivenPlan
from pnetc.schedule.files.plan.rounding import Rounding, rows_of
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.files.plan.timing import cut_at
from pnetc.schedule.model import Schedule
from pnetc.schedule.result import Replay, Slice

# In periods of delay.
BROKEN = 1e10  # a tank that is a pack off its limits
SHORT = 1e6  # a pack that it lacks for demands with a shortage price
DROPPED = 1e4  # a step that is left out
RESTART = 3.0  # a new pause


def in_step(given: GivenPlan, verdict: Replay, most: int) -> Replay | None:
    """The plan with new lifts, moved by the fewest periods with which its rows meet the batches that they mean."""
    network, hours, (rows, rounding) = verdict.network, PeriodGrid.of(verdict.network).hours, given.rows
    for drift in sorted(range(-most, most + 1), key=abs):
        late = [replace(row, start=row.start + drift * hours, end=row.end + drift * hours) for row in rows]
        if (moved := _lifted(network, late, rounding)) and not goes_astray(moved):
            return moved
    return None


def retimed(plan: Replay, frozen: float) -> Replay | None:
    """It keeps closures, and the limits of tanks as far as it can. The replay tells of the other rules."""
    steps = _Timing(plan, frozen).steps()
    return _lifted(plan.network, rows_of(plan.network, steps)) if steps else None


def _lifted(network: Network, rows: Sequence[PlanRow], rounding: Rounding | None = None) -> Replay | None:
    """With lifts as early as the demands allow."""
    flows = cut_at([row for row in rows if row.action != "lift"], network.horizon.length)
    with suppress(InputError):
        return GivenPlan(network, (flows, rounding or Rounding())).verdict(None).replay
    return None


class _Timing:
    """The cheapest path through the periods, in each of which the line stands or takes the plan's next step."""

    def __init__(self, replayed: Replay, frozen: float) -> None:
        self._network = network = replayed.network
        self._grid = grid = PeriodGrid.of(network)
        self._steps = [step for step in replayed.schedule.steps if step.pumps]
        self._planned = np.array([round(step.start / grid.hours) for step in self._steps], int)
        self._slices: list[Slice] = [replayed.slices[period] for period in self._planned]
        self._frozen = sum(period * grid.hours < frozen - 1e-9 for period in range(grid.count))

    def steps(self) -> Schedule | None:
        grid, count = self._grid, len(self._steps)
        faults, barred = self._faults(), self._barred()
        pauses = RESTART * np.array([0, *(np.diff(self._planned) == 1), 0][: count + 1])
        standing, moving = np.append(0.0, np.full(count, np.inf)), np.full(count + 1, np.inf)  # by steps done
        was_moving = []
        for period in range(grid.count):
            check_time()
            stops = moving + pauses
            was_moving.append((stops < standing, moving < standing))
            lateness = np.where(barred[period], np.inf, np.abs(self._planned - period))
            standing, moving = (
                np.minimum(standing, stops),
                np.append(np.inf, np.minimum(standing, moving)[:-1] + lateness),
            )
            if period < self._frozen:
                (standing if period in self._planned else moving)[:] = np.inf
            standing, moving = standing + faults[period], moving + faults[period]
        ends = np.array([standing, moving]) + DROPPED * np.arange(count, -1, -1)
        if not np.isfinite(ends.min()):
            return None
        moves, done = map(int, np.unravel_index(ends.argmin(), ends.shape))
        steps = []
        for period in reversed(range(grid.count)):
            if moves:
                done, window = done - 1, grid.window(period)
                steps.append(replace(self._steps[done], start=window.start, end=window.end, lifts=()))
            moves = int(was_moving[period][moves][done])
        return Schedule(tuple(steps[::-1]))

    def _barred(self) -> Floats:
        """By period and step."""
        barred = np.zeros((self._grid.count, len(self._steps)))
        for window, terms in closures_of(self._network):
            periods = self._grid.touched(window)
            barred[periods.start : periods.stop] += [
                any(volume_of(t, each) > 0 for t in terms) for each in self._slices
            ]
        return barred

    def _faults(self) -> Floats:
        """By period and the steps done by its end: what the tanks are off their limits, however they lift."""
        faults = np.zeros((self._grid.count, len(self._steps) + 1))
        for tank in self._network.tanks():
            check_time()
            net = np.cumsum([0.0, *(each.transfers.get((tank.node, tank.product), 0.0) for each in self._slices)])
            least, enough, most = (each[:, None] for each in self._needs(tank))
            for price, off in ((BROKEN, np.maximum(least - net, net - most)), (SHORT, enough - net)):
                faults += price * np.maximum(0.0, off - self._network.tolerance)
        return faults / (self._network.top_rate * self._grid.hours)

    def _needs(self, tank: Tank) -> tuple[Floats, Floats, Floats]:
        """What it may have gained from the pipes by each period's end: at least, to serve all demand, and at most."""
        grid = self._grid
        soonest, required, wanted = np.zeros((3, grid.count))
        for demand in tank.demands:
            limits, most = grid.lift_limits(demand), np.zeros(grid.count)
            most[list(limits)] = list(limits.values())
            possible = np.cumsum(most)
            soonest += np.minimum(demand.volume, possible)
            latest = np.maximum(0.0, min(demand.volume, possible[-1]) - possible[-1] + possible)
            required += latest * demand.required
            wanted += latest * (not demand.optional)
        stock, levels = tank.stock + np.cumsum(grid.supplied(tank)), grid.level_limits(tank)
        low = np.array([each.low for each in levels])
        low[-1] = max(low[-1], tank.final_min or 0.0)
        high = np.array([each.high for each in levels])
        return low + required - stock, low + wanted - stock, high + soonest - stock
