"""What each demand takes from its tank.

0 <= lift[t] <= max_rate x the hours that the window shares with period t
"""

import numpy as np

from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import ABSENT, Expr, Family
from pnetc.compiler.periods.layout import Layout
from pnetc.compiler.shortage import add_shortage
from pnetc.network.model import Tank

LIFT = Family("lift", "the volume that a demand takes from its tank in the period")


def add_lifts(layout: Layout, tank: Tank, options: BuildOptions) -> tuple[list[tuple[range, Expr]], list[Expr]]:
    """For each demand: its periods with its lifts in them, and its shortfall."""
    lifts, shortfalls = [], []
    for number, demand in enumerate(tank.demands):
        label = (tank.node, tank.product, f"d{number + 1}")
        periods = layout.grid.touched(demand.during)
        limits = np.array(list(layout.grid.lift_limits(demand).values())) / layout.unit
        index = (*label, layout.periods[periods.start : periods.stop])
        lift = layout.model.variables(LIFT, index, upper=limits, spans=[demand.origin.span])
        tangents = options.tangents.get((tank.node, tank.product, number), ())
        shortfalls.append(add_shortage(layout.model, label, demand, lift.sum(), layout.unit, tangents))
        lifts.append((periods, lift))
    return lifts, shortfalls


def lifted(layout: Layout, lifts: list[tuple[range, Expr]]) -> Expr:
    """By period: the lifts of all of a tank's demands."""
    depth = np.zeros(layout.grid.count, dtype=np.int32)
    slots = []
    for periods, _ in lifts:
        slots.append(depth[periods].copy())
        depth[periods] += 1
    columns = np.full((layout.grid.count, depth.max()), ABSENT, dtype=np.int32)
    for (periods, lift), slot in zip(lifts, slots, strict=True):
        columns[periods, slot] = lift.column
    return Expr.of_columns(columns).sum(1)
