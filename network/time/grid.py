"""The period grid: how windows, rates and fills fall on equal periods."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor, inf

from pnetc.network.model import INPUT_TOLERANCE, Demand, Network, Pipe, Range, Tank
from pnetc.network.time.window import Window


def whole_at_least(ratio: float) -> int:
    return ceil(ratio - INPUT_TOLERANCE * max(1.0, abs(ratio)))


def whole_at_most(ratio: float) -> int:
    return floor(ratio + INPUT_TOLERANCE * max(1.0, abs(ratio)))


@dataclass(frozen=True, slots=True)
class PeriodGrid:
    """A horizon's equal periods, which count from 0. Every list has one entry for each."""

    count: int
    hours: float

    @classmethod
    def of(cls, network: Network) -> "PeriodGrid":
        periods = network.horizon.periods
        if periods is None:
            raise ValueError("this network is scheduled in runs, not periods")
        return cls(periods, network.horizon.length / periods)

    def window(self, period: int) -> Window:
        return Window(period * self.hours, (period + 1) * self.hours)

    def touched(self, window: Window) -> range:
        """The periods that share any time with the window."""
        first, last = whole_at_most(window.start / self.hours), whole_at_least(window.end / self.hours)
        return range(max(first, 0), min(last, self.count))

    def inside(self, window: Window) -> range:
        """The periods that lie wholly in the window."""
        first, last = whole_at_least(window.start / self.hours), whole_at_most(window.end / self.hours)
        return range(max(first, 0), min(last, self.count))

    def overlaps(self, window: Window) -> dict[int, float]:
        """The hours that the window shares with each period that it touches."""
        inside = self.inside(window)
        return {
            period: self.hours if period in inside else window.overlap(period * self.hours, (period + 1) * self.hours)
            for period in self.touched(window)
        }

    def pack(self, pipe: Pipe) -> float:
        return pipe.rate.high * self.hours

    def cells(self, pipe: Pipe) -> list[str]:
        """The product of each pack in the first fill, from source to target."""
        pack = self.pack(pipe)
        return [parcel.product for parcel in pipe.fill for _ in range(round(parcel.volume / pack))]

    def lasting(self, hours: float) -> int:
        """The fewest periods that last so long, up to all of them."""
        return max(1, whole_at_least(min(hours / self.hours, self.count))) if hours > 0 else 0

    def state_owed(self, pipe: Pipe) -> int:
        """The periods for which its `state` must go on, to last its `min_run` or `min_stop`."""
        least = pipe.min_stop if pipe.state == "stopped" else pipe.min_run
        lacking = least - pipe.state_for
        return self.lasting(lacking) if lacking > INPUT_TOLERANCE * least else 0

    def least_packs(self, pipe: Pipe, volume: float) -> int:
        """The fewest that hold a volume, up to one for each period."""
        return whole_at_least(min(volume / self.pack(pipe), self.count))

    def most_packs(self, pipe: Pipe, product: str, entered: float = 0.0) -> int:
        """Those that `max_batch` lets follow what has entered of a batch, up to one for each period."""
        return whole_at_most(min(max(0.0, pipe.batch_sizes(product).high - entered) / self.pack(pipe), self.count))

    def tariffs(self, pipe: Pipe, products: Sequence[str]) -> list[list[float]]:
        """For each product, the surcharge for each m3 that enters."""
        prices = [[0.0] * self.count for _ in products]
        for tariff in pipe.tariffs:
            overlaps = self.overlaps(tariff.during)
            for own, price in zip(prices, map(tariff.price, products), strict=True):
                for period, hours in overlaps.items():
                    own[period] += price * hours / self.hours
        return prices

    def supplied(self, tank: Tank) -> list[float]:
        volumes = [0.0] * self.count
        for supply in tank.supplies:
            for period, hours in self.overlaps(supply.during).items():
                volumes[period] += supply.rate * hours
        return volumes

    def lift_limits(self, demand: Demand) -> dict[int, float]:
        """The most that a demand can take in each period that its window touches."""
        return {
            period: min(demand.volume, demand.max_rate * hours if demand.max_rate < inf else inf)
            for period, hours in self.overlaps(demand.during).items()
        }

    def level_limits(self, tank: Tank) -> list[Range]:
        """A period's closing level obeys every limit in force during the period or at its end. No `final_min`."""
        if not tank.limits:
            return [Range(tank.min, tank.max)] * self.count
        nudge = self.hours * 1e-6
        edges = sorted({edge for limit in tank.limits for edge in (limit.during.start, limit.during.end)})
        groups = []
        for period in range(self.count):
            window = self.window(period)
            first, last = window.start + nudge, window.end - nudge if period == self.count - 1 else window.end + nudge
            groups.append([first, *edges[bisect_right(edges, first) : bisect_left(edges, last)]])
        instants = sorted({instant for group in groups for instant in group})
        at = dict(zip(instants, tank.limits_through(instants), strict=True))
        return [Range(max(at[each].low for each in group), min(at[each].high for each in group)) for group in groups]

    def settling_shares(self, tank: Tank) -> list[float]:
        """Entry k is the share of a period's receipts that has not settled k periods after that period's end."""
        periods = tank.settling / self.hours
        return [min(1.0, periods - age) for age in range(min(whole_at_least(periods), self.count))]

    def unsettled_at_start(self, tank: Tank) -> list[float]:
        """The volume received before time 0 that has not settled at the end of each period."""
        return [
            sum(
                receipt.volume * receipt.during.overlap(end - tank.settling, end) / receipt.during.length
                for receipt in tank.receipts
            )
            for end in ((period + 1) * self.hours for period in range(self.count))
        ]
