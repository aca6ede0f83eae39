"""Product that has not settled cannot be drawn.

    level[t] - Σk share[k] x received[t-k] >= min[t] + what is still settling from before time 0

share[k] is the part of a period's receipts that has not settled k periods later.
"""

import numpy as np

from pnetc.compiler.ir import Family, total
from pnetc.compiler.periods.builder import ModelBuilder, Storage

SETTLING = Family("settling", "the level, less what has not settled, is at least the tank's least level")


def add_settling(builder: ModelBuilder, storage: Storage) -> None:
    tank, grid = storage.tank, builder.grid
    if not tank.settling:
        return
    unsettled, received = [], storage.received
    for share in grid.settling_shares(tank):
        unsettled.append(received * share)
        received = received.shift(period=1)
    floor = np.array([limit.low for limit in grid.level_limits(tank)]) + grid.unsettled_at_start(tank)
    builder.model.require(
        SETTLING, (*storage.label, builder.periods), storage.level - total(unsettled) >= floor / builder.unit
    )
