"""Times, volumes and money as people read them: dates, and the network's `display` units."""

from datetime import datetime
from math import floor, isfinite, log10

from pnetc.network.model import Network, Unit
from pnetc.network.time.clock import Clock
from pnetc.network.time.window import Window
from pnetc.network.units import NUMBER, RATE, Dimension, base_unit

NOISE = 1e-4  # of the replay's tolerance: what arithmetic and solvers leave in a volume
SIGNIFICANT_DIGITS = 3  # kept however small the number is


def number(value: float, decimals: int = 2) -> str:
    """`12,345.6`: grouped, without trailing zeros, and never a small amount shown as 0."""
    if not isfinite(value):
        return "unlimited"
    if abs(value) < 1e-9:
        return "0"
    decimals = max(decimals, SIGNIFICANT_DIGITS - 1 - floor(log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def shortest(value: float, slack: float) -> str:
    """`20500` for 20499.9999994: the fewest decimals that stay within `slack`, for a file that is read back."""
    rounded = next((near for decimals in range(16) if abs((near := round(value, decimals)) - value) <= slack), value)
    return f"{rounded + 0.0:.15g}"


def round_volume(network: Network) -> float:
    """The last place of a round figure, in m3: the display unit, or a power of ten of it where that is too coarse."""
    unit = network.display.volume.size
    most = min(1.0, 1e-3 * max((pipe.volume for pipe in network.pipes.values()), default=1.0))
    return unit * 10.0 ** min(0, floor(log10(most / unit) + 1e-9))


class Formatter:
    """Shows m3, hours and money as text, in a network's display units and dates."""

    def __init__(self, network: Network) -> None:
        self.clock = Clock(network.horizon.start)
        self.dated = network.horizon.start is not None
        self.volume_unit = network.display.volume
        self.rate_unit = network.display.rate
        self.currency = network.currency
        self.noise = NOISE * network.tolerance

    def moment(self, hours: float) -> datetime:
        """The wall-clock time to the nearest minute. Only for a network with dates."""
        return self.clock.moment(round(hours * 60) / 60)

    def time(self, hours: float) -> str:
        """`2027-03-01 06:00`, or `25 h` where the horizon has no `start`."""
        if not self.dated or not isfinite(hours):
            return self.duration(hours)
        try:
            moment = self.moment(hours)
        except OverflowError:
            return self.duration(hours)
        repeated = self.clock.doubt(moment.replace(tzinfo=None))
        return f"{moment:%Y-%m-%d %H:%M %Z}" if repeated else f"{moment:%Y-%m-%d %H:%M}"

    def window(self, window: Window) -> str:
        return f"{self.time(window.start)} to {self.time(window.end)}"

    def duration(self, hours: float) -> str:
        return f"{number(hours)} h"

    def volume(self, m3: float) -> str:
        return f"{number(m3 / self.volume_unit.size, 1)} {self.volume_unit.name}"

    def volume_cell(self, m3: float, share: float = 1.0) -> str:
        """A bare number in the display unit, with every digit that could matter to the replay.

        Rounding adds up over the rows of a schedule, so a row that covers a small `share` of it gets less.
        """
        slack = self.noise * max(1.0, 100 * share)
        return shortest(m3 / self.volume_unit.size, slack / self.volume_unit.size)

    def rate(self, m3_per_hour: float) -> str:
        return f"{number(m3_per_hour / self.rate_unit.size, 1)} {self.rate_unit.name}"

    def unit(self, dimension: Dimension) -> Unit:
        """In which any quantity is shown. That of a plain number has no name."""
        if dimension in (NUMBER, RATE):
            return self.rate_unit if dimension == RATE else Unit("", 1.0)
        volumes = 0 if dimension.length % 3 else dimension.length // 3
        name = base_unit(dimension, self.currency).replace("m3", self.volume_unit.name)
        return Unit(name, self.volume_unit.size**volumes)

    def quantity(self, amount: float, dimension: Dimension) -> str:
        unit = self.unit(dimension)
        return f"{number(amount / unit.size, 1 if dimension.length else 2)} {unit.name}".rstrip()

    def money(self, amount: float) -> str:
        text = f"{round(amount, 2) + 0.0:,.2f}"  # adding 0.0 turns -0.0 into 0.0
        return f"{text.removesuffix('.00')} {self.currency}"
