"""Dimensions, quantities and the built-in units. Amounts are in metres, hours and the file's currency."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from pnetc.grammar.suggest import did_you_mean


class Dimension(NamedTuple):
    """What a quantity measures, as the power of each base unit."""

    length: int = 0
    time: int = 0
    money: int = 0

    def times(self, other: "Dimension") -> "Dimension":
        return Dimension(self.length + other.length, self.time + other.time, self.money + other.money)

    def per(self, other: "Dimension") -> "Dimension":
        return Dimension(self.length - other.length, self.time - other.time, self.money - other.money)


NUMBER = Dimension()
LENGTH = Dimension(length=1)
VOLUME = Dimension(length=3)
TIME = Dimension(time=1)
MONEY = Dimension(money=1)
RATE = VOLUME.per(TIME)
PRICE = MONEY.per(VOLUME)
HOLDING_PRICE = PRICE.per(TIME)

_NAMES = {
    NUMBER: "a plain number",
    LENGTH: "a length",
    VOLUME: "a volume",
    TIME: "a time",
    MONEY: "money",
    RATE: "a rate",
    PRICE: "money per volume",
    HOLDING_PRICE: "money per volume per time",
    MONEY.per(TIME): "money per time",
}


class Quantity(NamedTuple):
    """An amount in base units, with its dimension."""

    amount: float
    dimension: Dimension = NUMBER
    bare: bool = False  # written without any unit, as counts and `0` are
    label: str = ""  # the spelling of a unit that stands without a number: `bbl/h`

    @property
    def fits_any_dimension(self) -> bool:
        return self.bare and self.amount == 0

    def fits(self, *dimensions: Dimension) -> bool:
        return self.dimension in dimensions or self.fits_any_dimension


Units = Mapping[str, Quantity]

BARREL = 0.158987294928

BUILT_IN: Units = {
    "m3": Quantity(1.0, VOLUME),
    "m³": Quantity(1.0, VOLUME),
    "L": Quantity(0.001, VOLUME),
    "bbl": Quantity(BARREL, VOLUME),
    "kbbl": Quantity(1000 * BARREL, VOLUME),
    "Mbbl": Quantity(1000 * BARREL, VOLUME),  # the trade's M is the Roman thousand
    "gal": Quantity(0.003785411784, VOLUME),
    "min": Quantity(1 / 60, TIME),
    "h": Quantity(1.0, TIME),
    "d": Quantity(24.0, TIME),
    "mm": Quantity(0.001, LENGTH),
    "in": Quantity(0.0254, LENGTH),
    "m": Quantity(1.0, LENGTH),
    "km": Quantity(1000.0, LENGTH),
    "mi": Quantity(1609.344, LENGTH),
    "%": Quantity(0.01),
}

# A file may declare these names for itself.
SPARE: Units = {"kL": Quantity(1.0, VOLUME), "MMbbl": Quantity(1e6 * BARREL, VOLUME)}

_OTHER_SPELLINGS = {
    "h": ("hr", "hrs", "hour", "hours"),
    "d": ("day", "days"),
    "min": ("mins", "minute", "minutes"),
    "bbl": ("bbls", "barrel", "barrels"),
    "bbl/d": ("bpd",),
    "bbl/h": ("bph",),
    "L": ("l", "litre", "litres", "liter", "liters"),
    "gal": ("gallon", "gallons"),
    "m3": ("cbm",),
    "in": ("inch", "inches"),
    "mi": ("mile", "miles"),
}


def standard_units(currency: str = "USD") -> dict[str, Quantity]:
    return {**BUILT_IN, currency: Quantity(1.0, MONEY)}


def parse_unit(text: str, size_of: Callable[[str], Quantity], amount: float = 1.0) -> Quantity:
    """So much of a unit such as `USD/bbl/d`, given the size of each of its factors."""
    dimension = NUMBER
    for operator, factor in re.findall(r"([*/])([^*/]*)", f"*{text}"):
        unit = size_of(factor.strip())
        if operator == "*":
            amount, dimension = amount * unit.amount, dimension.times(unit.dimension)
        else:
            amount, dimension = amount / unit.amount, dimension.per(unit.dimension)
    return Quantity(amount, dimension)


def unit_hint(name: str, units: Units) -> str | None:
    for unit, spellings in _OTHER_SPELLINGS.items():
        if name.lower() in spellings:
            return f"did you mean `{unit}`?"
    as_currency = f"a file has one currency; `currency {name}` chooses this one"
    return did_you_mean(name, units) or (as_currency if re.fullmatch("[A-Z]{3}", name) else None)


def describe(dimension: Dimension) -> str:
    """Such as "a volume" or "money per volume"."""
    return _NAMES.get(dimension) or f"a quantity in {base_unit(dimension, 'money')}"


def base_unit(dimension: Dimension, currency: str = "USD") -> str:
    """The unit that amounts of this dimension are kept in: `m3/h`, `USD/m3`."""
    length = ("m3", dimension.length // 3) if dimension.length % 3 == 0 else ("m", dimension.length)
    powers = [(currency, dimension.money), length, ("h", dimension.time)]
    above = [name for name, power in powers for _ in range(power)]
    below = [name for name, power in powers for _ in range(-power)]
    return "/".join(["*".join(above) or "1", *below])


def spell(amount: float, dimension: Dimension, currency: str = "USD") -> str:
    """Source text that reads back as exactly this quantity."""
    digits = repr(float(amount) + 0.0).removesuffix(".0")
    unit = base_unit(dimension, currency)
    return digits + unit[1:] if unit.startswith("1") else f"{digits} {unit}"


def roughly(amount: float, dimension: Dimension, currency: str = "USD") -> str:
    """A quantity for a message: no more digits than a person wants, and fit to be pasted into a file."""
    return spell(float(f"{amount:.10g}"), dimension, currency)
