"""Product that has not settled cannot be drawn.

level[t] - Σk share[k] x received[t-k] >= min[t]
"""

import numpy as np

from pnetc.compiler.ir import Family, total
from pnetc.compiler.periods.builder import ModelBuilder, Store

SETTLING = Family("settling", "the level, less what has not settled, is at least the tank's least level")


def add_settling(builder: ModelBuilder, store: Store) -> None:
    tank, grid = store.tank, builder.grid
    if not tank.settling:
        return
    unsettled, received = [], store.received
    for share in grid.settling_shares(tank):
        unsettled.append(received * share)
        received = received.previous()
    floor = np.array([limit.low for limit in grid.level_limits(tank)]) + grid.unsettled_at_start(tank)
    builder.model.require(
        SETTLING, (*store.label, builder.periods), store.level - total(unsettled) >= floor / builder.unit
    )
