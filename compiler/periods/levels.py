"""A tank's level at the end of each period, on which holding is charged.

level[t] = level[t-1] + net[t] + supply[t] - Σ lift[t]
min[t] <= level[t] <= max[t],   level[last] >= final_min
"""

import numpy as np

from pnetc.compiler.ir import Family, Floats
from pnetc.compiler.periods.builder import ModelBuilder, Storage
from pnetc.network.model import Tank

LEVEL = Family("level", "the volume in a tank at the end of the period")
BALANCE = Family("balance", "a level changes by what is received and supplied, less what is sent and lifted")
NO_ROOM = Family("no_room", "a tank's least level is not above its greatest")


def level_bounds(builder: ModelBuilder, tank: Tank) -> tuple[Floats, Floats]:
    limits = builder.grid.level_limits(tank)
    lower, upper = np.array([limit.low for limit in limits]), np.array([limit.high for limit in limits])
    lower[-1] = max(lower[-1], tank.final_min or 0.0)
    return lower / builder.unit, upper / builder.unit


def add_level(builder: ModelBuilder, storage: Storage) -> None:
    model, unit, tank = builder.model, builder.unit, storage.tank
    index = (*storage.label, builder.periods)
    lower, upper = level_bounds(builder, tank)
    # Some readers reject a file with crossed bounds, but all accept an impossible row.
    level = storage.level = model.variables(LEVEL, index, lower=lower, upper=np.maximum(lower, upper))
    model.require(NO_ROOM, index, level <= upper, where=lower > upper)
    supplied = np.array(builder.grid.supplied(tank)) / unit
    before = level.shift(period=1, pad=tank.stock / unit)
    model.require(BALANCE, index, level == before + (storage.net - storage.lifted) + supplied)
    model.charge(level * (tank.holding * builder.grid.hours * unit))
