"""What a tank's limits, supply and demands say about every schedule. Volumes are in the model's unit."""

from collections.abc import Iterable
from math import inf

import numpy as np
from numpy.typing import NDArray

from pnetc.compiler.ir import Floats
from pnetc.compiler.runs.prepare.capacity import Way
from pnetc.compiler.runs.prepare.edges import flowed_by
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.network.model import Demand, Tank
from pnetc.network.time.window import Window
from pnetc.network.topology import Junction


class TankCurves:
    """What a tank must and may do by each of some `times`. `low` and `high` are the loosest of its limits."""

    def __init__(self, builder: AggregateBuilder, junction: Junction, tank: Tank) -> None:
        times, unit, rulebook = builder.times, builder.unit, builder.network.rulebook
        self.tank, self.times, self.opening = tank, times, tank.stock / unit
        self._both_ways = rulebook.may_send(tank) and rulebook.may_receive(tank)
        self.sends = bool(junction.leaving) and rulebook.may_send(tank)
        self.receives = bool(junction.arriving) and rulebook.may_receive(tank)
        self.low = min(tank.stock, tank.min, *(each.min for each in tank.limits if each.min is not None)) / unit
        self.high = max(tank.stock, tank.max, *(each.max for each in tank.limits if each.max is not None)) / unit
        closing = tank.limits_at(np.nextafter(times[-1], 0.0))
        self.final_low, self.final_high = max(closing.low, tank.final_min or 0.0) / unit, closing.high / unit
        self.lows = np.append(np.full(len(times) - 1, self.low), self.final_low)
        self.supplied = flowed_by(times, ((each.during, each.rate / unit) for each in tank.supplies))
        steady = [each for each in tank.demands if _is_steady(each)]
        loose = [each for each in tank.demands if not _is_steady(each)]
        self._steadily = flowed_by(times, ((each.during, each.max_rate / unit) for each in steady if is_owed(each)))
        # The others may be lifted all at once, at either end of their windows.
        self._opens = np.searchsorted(times, [each.during.start for each in loose], "right") - 1
        self._closes = np.searchsorted(times, [each.during.end for each in loose]).clip(max=len(times) - 1)
        self._volumes = np.array([liftable(each) / unit for each in loose])
        self._owed = self._volumes * [is_owed(each) for each in loose]
        self.most_lifted = flowed_by(times, ((each.during, each.max_rate / unit) for each in steady))
        self.most_lifted += self._totals(self._opens, self._volumes)
        self._peaks = {
            "receive": _peak((each.during, each.max_rate / unit) for each in tank.demands),
            "send": _peak((each.during, each.rate / unit) for each in tank.supplies),
        }

    def must(self, way: Way, since: int = 0) -> Floats:
        """The least that it receives, or sends, from `times[since]` to each later time, if no demand goes short."""
        supplied = self.supplied - self.supplied[since]
        if way == "send":
            lifted = self.most_lifted - self.most_lifted[since] + self._open_at(since)
            return np.asarray((self.low if since else self.opening) + supplied - lifted - self.high)
        due = self._totals(self._closes, self._owed * (self._opens >= since))
        lifted = self._steadily - self._steadily[since] + due
        return np.asarray(self.lows + lifted - supplied - (self.high if since else self.opening))

    def most_at_once(self, way: Way, slowest: float) -> float:
        """In one unbroken flow that is no slower than this, while the tank makes room as fast as it can."""
        if self._both_ways or (self._peaks[way] > 0 and self._peaks[way] >= slowest):
            return inf
        return (self.high - self.low) / (1 - self._peaks[way] / slowest if self._peaks[way] else 1.0)

    def _open_at(self, at: int) -> float:
        """What the demands that are not steady, and are open then, can lift."""
        return float(self._volumes[(self._opens <= at) & (self._closes > at)].sum())

    def _totals(self, places: NDArray[np.intp], volumes: Floats) -> Floats:
        return np.cumsum(np.bincount(places, volumes, len(self.times)), dtype=np.float64)


def liftable(demand: Demand) -> float:
    return min(demand.volume, demand.max_rate * demand.during.length)


def is_owed(demand: Demand) -> bool:
    """Whether leaving it unlifted breaks a rule or costs money."""
    return demand.required or demand.price > 0


def _is_steady(demand: Demand) -> bool:
    return demand.max_rate * demand.during.length <= demand.volume * (1 + 1e-12)


def _peak(flows: Iterable[tuple[Window, float]]) -> float:
    changes = sorted(change for each, rate in flows for change in ((each.start, rate), (each.end, -rate)))
    rates = np.array([rate for _, rate in changes])
    return inf if np.isinf(rates).any() else float(np.cumsum(rates).max(initial=0.0))
