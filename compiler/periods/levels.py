"""A tank's level at the end of each period. Holding is charged on it, and so is what it lacks of the safety stock.

    level[t] = level[t-1] + net[t] + supply[t] - Σ lift[t]
    min[t] <= level[t] <= max[t],   level[last] >= final_min
    below[t] >= safety - level[t]
    level[t] - Σk share[k] x received[t-k] >= min[t] + what is still settling from before time 0

Product that has not settled cannot be drawn: share[k] is that part of a period's receipts, k periods later.
"""

import numpy as np

from pnetc.compiler.ir import Family, total
from pnetc.compiler.periods.builder import ModelBuilder, TankVariables

LEVEL = Family("level", "the volume in a tank at the end of the period", "volume")
BALANCE = Family("balance", "a level changes by what is received and supplied, less what is sent and lifted")
NO_ROOM = Family("no_room", "a tank's least level is not above its greatest")
BELOW = Family("below", "the volume by which a tank is under its safety stock", "volume")
SAFETY = Family("safety", "whatever a level lacks of the safety stock is counted")
SETTLING = Family("settling", "the level, less what has not settled, is at least the tank's least level")


def add_level(builder: ModelBuilder, storage: TankVariables) -> None:
    model, unit, tank = builder.model, builder.unit, storage.tank
    index = (*storage.label, builder.periods)
    lower, upper = np.transpose([(limit.low, limit.high) for limit in builder.grid.level_limits(tank)]) / unit
    lower[-1] = max(lower[-1], (tank.final_min or 0.0) / unit)
    # Some readers reject a file with crossed bounds, but all accept an impossible row.
    level = storage.level = model.variables(LEVEL, index, lower=lower, upper=np.maximum(lower, upper))
    model.require(NO_ROOM, index, level <= upper, where=lower > upper)
    supplied = np.array(builder.grid.supplied(tank)) / unit
    before = level.shift(period=1, pad=tank.stock / unit)
    model.require(BALANCE, index, level == before + (storage.net - storage.lifted) + supplied)
    model.charge(level * (tank.holding * builder.grid.hours * unit))


def add_safety(builder: ModelBuilder, storage: TankVariables) -> None:
    tank, model = storage.tank, builder.model
    if not (tank.safety and tank.below_safety):
        return
    index = (*storage.label, builder.periods)
    below = model.variables(BELOW, index)
    model.require(SAFETY, index, below >= tank.safety / builder.unit - storage.level)
    model.charge(below * (tank.below_safety * builder.grid.hours * builder.unit))


def add_settling(builder: ModelBuilder, storage: TankVariables) -> None:
    tank, grid = storage.tank, builder.grid
    if not tank.settling:
        return
    unsettled, received = [], storage.received
    for share in grid.settling_shares(tank):
        unsettled.append(received * share)
        received = received.shift(period=1)
    floor = np.array([limit.low for limit in grid.level_limits(tank)]) + grid.unsettled_at_start(tank)
    settled = storage.level - total(unsettled)
    builder.model.require(SETTLING, (*storage.label, builder.periods), settled >= floor / builder.unit)
