"""How windows and settling fall on equal periods.

The models take the same things from `network/time/grid.py`. They are worked out again here, and in another way, so that
one mistake cannot fool both the rows and their check.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from pnetc.network.model import INPUT_TOLERANCE, Demand, Network, Pipe, Tank
from pnetc.network.time.window import Window
from pnetc.schedule.replay.windows import shared_hours


class Periods:
    """The periods of a network, counted from 0."""

    def __init__(self, network: Network) -> None:
        self.count = network.horizon.periods or 1
        self.hours = network.horizon.length / self.count
        self.edges = [index * self.hours for index in range(self.count + 1)]

    def window(self, period: int) -> Window:
        return Window(self.edges[period], self.edges[period + 1])

    def pack(self, pipe: Pipe) -> float:
        return pipe.rate.high * self.hours

    def touched(self, window: Window) -> range:
        """The periods that share any time with the window."""
        first = bisect_right(self.edges, window.start + self._dust(window.start)) - 1
        return range(max(first, 0), min(bisect_left(self.edges, window.end - self._dust(window.end)), self.count))

    def widened(self, window: Window) -> Window:
        """To all of the periods that it touches."""
        touched = self.touched(window)
        return Window(self.edges[touched[0]], self.edges[touched.stop]) if touched else Window(0.0, 0.0)

    def narrowed(self, window: Window) -> Window:
        """To the periods that lie wholly in it."""
        first = min(bisect_left(self.edges, window.start - self._dust(window.start)), self.count)
        last = bisect_right(self.edges, window.end + self._dust(window.end)) - 1
        return Window(self.edges[first], self.edges[max(first, last)])

    def _dust(self, time: float) -> float:
        return INPUT_TOLERANCE * max(self.hours, abs(time))

    def lift_limits(self, demand: Demand) -> dict[int, float]:
        """The most that a demand can take in each period that its window touches."""
        return {
            period: min(demand.volume, demand.max_rate * shared_hours(demand.during, self.window(period)))
            for period in self.touched(demand.during)
        }

    def unsettled(self, tank: Tank, received: Sequence[float]) -> list[float]:
        """At the end of each period: what came in, at a steady rate, during the last `settling` hours."""
        volumes = [0.0] * self.count
        inflows = [(each.during, each.volume) for each in tank.receipts]
        inflows += [(self.window(period), volume) for period, volume in enumerate(received) if volume]
        for during, volume in inflows if tank.settling else ():
            for period in self.touched(Window(during.start, during.end + tank.settling)):
                end = self.edges[period + 1]
                volumes[period] += volume * shared_hours(during, Window(end - tank.settling, end)) / during.length
        return volumes
