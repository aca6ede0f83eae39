"""How much each tank must get from the pipes, whatever the schedule."""

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.compiler.periods.builder import ModelBuilder
from pnetc.network.analysis.needs import TankBalance
from pnetc.network.deadline import check_time
from pnetc.network.model import Demand, Tank

NOISE = 1e-6  # in the model's unit: a need this small is rounding, and asks for no pack


def needed_by(builder: ModelBuilder, tank: Tank) -> Floats:
    """By period: the least net volume that the tank must have received by its end. Negative if it has some spare."""
    check_time()
    network, grid = builder.network, builder.grid
    ends = [period * grid.hours for period in range(1, grid.count)] + [network.horizon.length]
    needs = TankBalance(network, tank).needs(ends)
    return np.array([need.floor / builder.unit + need.deficit / builder.unit for need in needs])


def wanted(demand: Demand) -> bool:
    """Whether a demand has a known volume and a price on going without."""
    return demand.price > 0 and demand.uniform_low is None


def whole_packs(volume: Floats, size: float, most: int) -> Floats:
    """The packs that hold a volume, up to `most` + 1."""
    return np.clip(np.ceil((volume - NOISE) / size), 0.0, most + 1.0)
