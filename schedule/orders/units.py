"""The units that a schedule file may use: the built-in ones, and the network's own."""

from pnetc.network.model import Network
from pnetc.network.units import Quantity, Units, parse_unit, standard_units


def units_of(network: Network) -> Units:
    units = standard_units(network.currency)
    for name, definition in network.units.items():
        number, _, base = definition.partition(" ")
        size = parse_unit(base, units) if base else Quantity(1.0)
        units[name] = Quantity(float(number) * size.amount, size.dimension)
    return units
