"""Stock under the safety level is charged for each period's closing level.

below[t] >= safety - level[t]
"""

from pnetc.compiler.ir import Family
from pnetc.compiler.periods.builder import ModelBuilder, Storage

BELOW = Family("below", "the volume by which a tank is under its safety stock")
SAFETY = Family("safety", "whatever a level lacks of the safety stock is counted")


def add_safety(builder: ModelBuilder, storage: Storage) -> None:
    tank, model = storage.tank, builder.model
    if not (tank.safety and tank.below_safety):
        return
    index = (*storage.label, builder.periods)
    below = model.variables(BELOW, index)
    model.require(SAFETY, index, below >= tank.safety / builder.unit - storage.level)
    model.charge(below * (tank.below_safety * builder.grid.hours * builder.unit))
