"""Volumes that add up over time."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from math import inf

from pnetc.network.model import Network, Pipe
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window, merged

SteadyFlow = tuple[float, float, float]  # start, end, volume: steady in between, or all at once if they are equal


class Cumulative:
    """The volume that some flows have carried since time 0."""

    def __init__(self, flows: Iterable[SteadyFlow]) -> None:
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


def pipe_capacity(network: Network, pipe: Pipe, hours_beyond: float) -> Cumulative:
    """The most that a pipe can have moved, until so long after the horizon."""
    closures = network.rulebook.closed(pipe)
    if network.uses_periods:
        grid = PeriodGrid.of(network)
        touched = filter(None, map(grid.touched, closures))
        closures = tuple(Window(periods.start * grid.hours, periods.stop * grid.hours) for periods in touched)
    flows, opens, last = [], 0.0, network.horizon.length + hours_beyond
    fastest = pipe.any_rate.high
    for closed in (*merged(closures), Window(last, last)):
        if closed.start - opens > 1e-6:
            flows.append((opens, closed.start, (closed.start - opens) * fastest))
        opens = closed.end
    return Cumulative(flows)
