"""What a tank must have had from the pipes by each time, or given to them, whatever the schedule."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from math import inf
from typing import NamedTuple

from pnetc.network.analysis.cumulative import Cumulative, SteadyFlow
from pnetc.network.model import Demand, Network, Range, Tank
from pnetc.network.time.grid import PeriodGrid, whole_at_least, whole_at_most

MOST_CHECKPOINTS = 32  # for a balance over many tanks


class Need(NamedTuple):
    """What a tank must have had from pipes by some time. It is negative where the tank has product to spare."""

    tank: Tank
    time: float
    floor: float  # the least level then
    deficit: float  # what must have been lifted, less stock and supply

    @property
    def volume(self) -> float:
        return self.floor + self.deficit


class TankBalance:
    """What leaves one tank and what its supplies bring, held against its limits."""

    def __init__(self, network: Network, tank: Tank) -> None:
        self._network, self.tank = network, tank
        required = (demand for demand in tank.demands if demand.required)
        self.due = Cumulative((latest_start(demand), demand.during.end, demand.volume) for demand in required)
        self.supplied = Cumulative(
            (supply.during.start, supply.during.end, supply.rate * supply.during.length) for supply in tank.supplies
        )
        edges = (edge for limit in tank.limits for edge in (limit.during.start, limit.during.end))
        self.times = [*self.due.times, *self.supplied.times, *edges]

    @cached_property
    def most_lifted(self) -> Cumulative:
        return Cumulative(map(_soonest_lift, self.tank.demands))

    @property
    def may_overflow(self) -> bool:
        ceilings = [self.tank.max, *(limit.max for limit in self.tank.limits if limit.max is not None)]
        return self.tank.stock + self.supplied.by(self._network.horizon.length) > min(ceilings)

    def needs(self, times: list[float], above: float = -inf) -> Iterator[Need]:
        """At each of these checkpoints."""
        tank, end = self.tank, self._network.horizon.length
        due, supplied = self.due.by_each(times), self.supplied.by_each(times)
        for time, allowed, out, into in zip(times, self.limits(times), due, supplied, strict=True):
            floor = max(allowed.low, tank.final_min or 0.0) if time == end else allowed.low
            if floor + (deficit := out - tank.stock - into) > above:
                yield Need(tank, time, floor, deficit)

    def excesses(self, times: list[float]) -> Iterator[float]:
        """What pipes must have taken from the tank by each of these checkpoints, even with the fastest lifts."""
        for time, limits in zip(times, self.limits(times), strict=True):
            yield max(0.0, self.tank.stock + self.supplied.by(time) - self.most_lifted.before(time) - limits.high)

    def limits(self, times: list[float]) -> list[Range]:
        tank = self.tank
        if self._network.uses_periods:
            grid = PeriodGrid.of(self._network)
            limits = grid.level_limits(tank)
            return [limits[round(time / grid.hours) - 1] for time in times]
        # With runs, a stock that starts outside its limits is given a run to get back inside.
        first = tank.limits_at(0.0)
        low = tank.stock if tank.stock < first.low else inf
        high = tank.stock if tank.stock > first.high else -inf
        if not tank.limits:
            return [Range(min(low, first.low), max(high, first.high))] * len(times)
        limits = tank.limits_through([time * (1 - 1e-12) for time in times])
        return [Range(min(low, each.low), max(high, each.high)) for each in limits]


def checkpoints(network: Network, times: Iterable[float]) -> list[float]:
    """The moments at or around these, and the horizon's end, at which a tank's limits must hold."""
    times = {time for time in times if 0 <= time < network.horizon.length}
    if network.uses_periods:
        grid = PeriodGrid.of(network)
        counts = {whole(time / grid.hours) for time in times for whole in (whole_at_most, whole_at_least)}
        times = {max(1, count) * grid.hours for count in counts if max(1, count) < grid.count}
    return sorted((times - {0.0}) | {network.horizon.length})


def thinned(times: list[float]) -> list[float]:
    """Evenly, and with the last one kept."""
    return times[:: -1 - len(times) // MOST_CHECKPOINTS][::-1]


def latest_start(demand: Demand) -> float:
    """When lifting must begin."""
    window = demand.during
    return max(window.start, window.end - demand.volume / demand.max_rate) if demand.max_rate else window.start


def _soonest_lift(demand: Demand) -> SteadyFlow:
    start, rate = demand.during.start, demand.max_rate
    volume = min(demand.volume, rate * demand.during.length)
    hours = volume / rate if rate else 0.0
    return start, start + (hours if hours > 1e-5 else 0.0), volume
