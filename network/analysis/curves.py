"""Volumes that add up over time, and the times at which a network's rules are checked."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from math import inf

from pnetc.network.model import Network, Pipe, Range, Tank
from pnetc.network.time.grid import PeriodGrid, whole_at_least, whole_at_most
from pnetc.network.time.window import Window

Flow = tuple[float, float, float]  # start, end, volume: steady in between, or all at once if they are equal

MOST_CHECKPOINTS = 32  # for a balance over many tanks


def thinned(checkpoints: list[float]) -> list[float]:
    """Evenly, and with the last one kept."""
    return checkpoints[:: -1 - len(checkpoints) // MOST_CHECKPOINTS][::-1]


class Total:
    """The sum of some flows, from time 0."""

    def __init__(self, flows: Iterable[Flow]) -> None:
        jumps: dict[float, float] = defaultdict(float, {0.0: 0.0})
        bends: dict[float, float] = defaultdict(float)
        for start, end, volume in flows:
            if end - start > 1e-6:
                bends[start] += volume / (end - start)
                bends[end] -= volume / (end - start)
            else:
                jumps[end] += volume
        self.times = sorted({*jumps, *bends})
        self._volumes: list[float] = []
        self._rates: list[float] = []
        volume = rate = last = 0.0
        for time in self.times:
            volume += rate * (time - last) + jumps[time]
            rate, last = rate + bends[time], time
            self._volumes.append(volume)
            self._rates.append(rate)

    def before(self, time: float) -> float:
        """The volume that has flowed, without what comes all at once at that very time."""
        index = bisect_left(self.times, time) - 1
        return self._volumes[index] + self._rates[index] * (time - self.times[index]) if index >= 0 else 0.0

    def by(self, time: float) -> float:
        return self.before(time * (1 + 1e-12) + 1e-12)

    def by_each(self, times: list[float]) -> list[float]:
        return list(map(self.by, times)) if any(self._volumes) else [0.0] * len(times)

    def passes(self, volume: float) -> float:
        """When steady flows start to carry the total beyond a volume."""
        index = bisect_left(self._volumes, volume * (1 + 1e-9) + 1e-9) - 1
        if index + 1 == len(self.times):
            return inf
        return self.times[index] + max(0.0, volume - self._volumes[index]) / self._rates[index]


class Timeline:
    """What differs between periods and runs."""

    def __init__(self, network: Network) -> None:
        self.end = network.horizon.length
        self.grid = PeriodGrid.of(network) if network.uses_periods else None

    def checkpoints(self, times: Iterable[float]) -> list[float]:
        """The moments at or around these, and the horizon's end, at which a tank's limits must hold."""
        times = {time for time in times if 0 <= time < self.end}
        if self.grid:
            hours = self.grid.hours
            counts = {whole(time / hours) for time in times for whole in (whole_at_most, whole_at_least)}
            times = {max(1, count) * hours for count in counts if max(1, count) < self.grid.count}
        return sorted((times - {0.0}) | {self.end})

    def limits(self, tank: Tank, checkpoints: list[float]) -> list[Range]:
        if self.grid:
            limits = self.grid.level_limits(tank)
            return [limits[round(time / self.grid.hours) - 1] for time in checkpoints]
        # With runs, a stock that starts outside its limits is given a run to get back inside.
        first = tank.limits_at(0.0)
        low = tank.stock if tank.stock < first.low else inf
        high = tank.stock if tank.stock > first.high else -inf
        if not tank.limits:
            return [Range(min(low, first.low), max(high, first.high))] * len(checkpoints)
        limits = tank.limits_through([time * (1 - 1e-12) for time in checkpoints])
        return [Range(min(low, each.low), max(high, each.high)) for each in limits]

    def closure(self, window: Window) -> Window:
        if not self.grid:
            return window
        periods = self.grid.touched(window)
        return Window(periods.start * self.grid.hours, max(periods.start, periods.stop) * self.grid.hours)

    def capacity(self, pipe: Pipe, beyond: float) -> Total:
        """The most that a pipe can move. It goes on until `beyond` m3 more have moved after the horizon."""
        flows, opens = [], 0.0
        last = self.end + beyond / pipe.rate.high + 1
        for closed in (*sorted(map(self.closure, pipe.closed), key=lambda window: window.start), Window(last, last)):
            if closed.start - opens > 1e-6:
                flows.append((opens, closed.start, (closed.start - opens) * pipe.rate.high))
            opens = max(opens, closed.end)
        return Total(flows)
