"""Values as source text, in the network's display units and dates where that can be."""

from datetime import datetime
from itertools import product
from typing import Any

from pnetc.grammar.names import is_plain_name
from pnetc.network import units
from pnetc.network.loader import units_of
from pnetc.network.model import Network, Range
from pnetc.network.reading.values import VALUE_WORDS
from pnetc.network.settings import Setting
from pnetc.network.time.clock import Clock
from pnetc.network.time.window import Window
from pnetc.network.units import Dimension


def text(words: str) -> str:
    return '"' + words.replace('"', '""') + '"'


def name(word: str) -> str:
    return word if is_plain_name(word) and word not in VALUE_WORDS else text(word)


def date(moment: datetime) -> str:
    """With its offset from UTC only where the zone alone would not say which instant it is."""
    wall_clock = moment.replace(tzinfo=None)
    is_clear = hasattr(moment.tzinfo, "key") and Clock(moment).doubt(wall_clock) is None
    precision = "auto" if moment.second or moment.microsecond else "minutes"
    return (wall_clock if is_clear else moment).isoformat(" ", precision)


class ValueWriter:
    """Writes the values of settings as source text that reads back exactly."""

    def __init__(self, network: Network) -> None:
        self.currency = network.currency
        self.clock = Clock(network.horizon.start)
        self.units = units_of(network)
        volume, money = network.display.volume.name, network.currency
        volumes = [volume, "kbbl", "bbl"] if "bbl" in volume else [volume]
        times = "h" if volume == "m3" else "hd"
        self.preferred = {
            units.VOLUME: volumes,
            units.RATE: [network.display.rate.name, *(f"{each}/{time}" for each in volumes for time in times)],
            units.PRICE: [f"{money}/{each}" for each in volumes],
            units.HOLDING_PRICE: [f"{money}/{each}/{time}" for each in volumes for time in times],
        }

    def value(self, setting: Setting, value: Any) -> str:
        if isinstance(value, tuple):
            return ", ".join(self.window(each) if isinstance(each, Window) else name(each) for each in value)
        if isinstance(value, Window):
            return self.window(value)
        if isinstance(value, Range):
            return "..".join(self.value(setting, end) for end in dict.fromkeys((value.low, value.high)))
        if setting.form == "label":
            return text(value)
        if setting.form == "name":
            return name(value)
        return self.quantity(value, setting.dimensions[0]) if setting.dimensions else str(value).lower()

    def quantity(self, amount: float, dimension: Dimension) -> str:
        for digits, unit in product((12, 16), self.preferred.get(dimension, ())):
            if self._declares(unit):
                number = f"{amount / self._size(unit):.{digits}g}"
                if self._size(unit, float(number)) == amount and "e" not in number:
                    return f"{number} {unit}"
        return units.spell(amount, dimension, self.currency)

    def window(self, window: Window) -> str:
        return f"{self._time(window.start)}..{self._time(window.end)}"

    def _declares(self, unit: str) -> bool:
        return all(each in self.units for each in unit.split("/"))

    def _size(self, unit: str, count: float = 1.0) -> float:
        return units.parse_unit(unit, self.units.__getitem__, count).amount

    def _time(self, hours: float) -> str:
        if self.clock.start is not None and abs(hours) < 1e5:
            moment = self.clock.moment(hours)
            if not (moment.second or moment.microsecond) and self.clock.hours(moment) == hours:
                return date(moment)
        return units.spell(hours, units.TIME)


class RoundedValueWriter(ValueWriter):
    """Writes values for people to read and edit: twelve digits hide what arithmetic left, and change no more."""

    def quantity(self, amount: float, dimension: Dimension) -> str:
        names = self.preferred.get(dimension, [units.base_unit(dimension, self.currency)])
        numbers = {name: float(f"{amount / self._size(name):.12g}") + 0.0 for name in names if self._declares(name)}
        if not numbers:
            return units.spell(amount, dimension, self.currency)
        round_ones = (name for name, number in numbers.items() if float(f"{number:.8g}") == number)
        unit = next(round_ones, next(iter(numbers)))
        return f"{numbers[unit]:.12g} {unit}"

    def _time(self, hours: float) -> str:
        minutes = round(hours * 60) / 60
        return super()._time(minutes if abs(minutes - hours) < 1e-10 else float(f"{hours:.12g}"))
