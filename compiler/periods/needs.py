"""How much each tank must get from the pipes, whatever the schedule."""

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.compiler.periods.builder import ModelBuilder
from pnetc.compiler.periods.levels import level_bounds
from pnetc.network.deadline import check_time
from pnetc.network.model import Demand, Tank

NOISE = 1e-6  # in the model's unit: a need this small is rounding, and asks for no pack


def needed_by(builder: ModelBuilder, tank: Tank) -> Floats:
    """By period: the least net volume that the tank must have received by its end. Negative if it has some spare."""
    grid = builder.grid
    due = np.zeros(grid.count)
    for demand in tank.demands:
        check_time()
        if demand.required:
            limits = np.zeros(grid.count)
            limits[grid.touched(demand.during)] = list(grid.lift_limits(demand).values())
            still_possible = limits.sum() - np.cumsum(limits)
            due += np.maximum(0.0, demand.volume - still_possible)
    lower, _ = level_bounds(builder, tank)
    return np.asarray(lower + (due - tank.stock - np.cumsum(grid.supplied(tank))) / builder.unit)


def wanted(demand: Demand) -> bool:
    """Whether a demand has a known volume and a price on going without."""
    return demand.price > 0 and demand.uniform_low is None


def whole_packs(volume: Floats, size: float, most: int) -> Floats:
    """The packs that hold a volume, up to `most` + 1."""
    return np.clip(np.ceil((volume - NOISE) / size), 0.0, most + 1.0)
