"""What each demand takes from its tank. A tank may have thousands, so they are handled as arrays.

    0 <= lift[t] <= max_rate x the hours that the window shares with period t

compiler/rules/shortage.py has the rows on the sum of a demand's lifts.
"""

from itertools import groupby

import numpy as np

from pnetc.compiler.ir import ABSENT, Axis, Expr, Family, Index, Indices, scattered
from pnetc.compiler.periods.builder import ModelBuilder, TankVariables
from pnetc.compiler.rules.shortage import SHORT, is_uncertain, require_known, require_uncertain
from pnetc.network.deadline import check_time

LIFT = Family("lift", "the volume that a demand takes from its tank in the period", "volume")


def add_lifts(builder: ModelBuilder, storage: TankVariables) -> None:
    tank = storage.tank
    if not tank.demands:
        storage.lifted, storage.shortfalls = Expr.of(0.0).over(builder.periods), Expr.of([], "demand")
        return
    names, parts = Axis("demand", (f"d{at + 1}" for at in range(len(tank.demands)))), list[tuple[Family, Index]]()
    upper, periods, lengths = list[float](), list[int](), list[int]()
    for name, demand in zip(names, tank.demands, strict=True):
        check_time()
        label, limits = (*storage.label, name), builder.grid.lift_limits(demand)
        touched = builder.grid.touched(demand.during)
        parts.append((LIFT, (*label, builder.periods[touched.start : touched.stop])))
        parts += [] if demand.required else [(SHORT, label)]
        upper += [*limits.values(), *[np.inf] * (not demand.required)]
        periods += [*limits, *[ABSENT] * (not demand.required)]
        lengths.append(len(limits))
    columns = builder.model.variables_in_turn(parts, upper=np.array(upper) / builder.unit).column
    lifting = np.array(periods) != ABSENT
    short = np.full(len(names), ABSENT, np.int32)
    short[[not demand.required for demand in tank.demands]] = columns[~lifting]
    storage.shortfalls = Expr.of_columns(short, "demand")
    builder.model.charge(storage.shortfalls * np.array([demand.price * builder.unit for demand in tank.demands]))
    _add_rows(builder, storage, names, columns[lifting], lengths)
    storage.lifted = scattered(columns[lifting], np.array(periods, np.int32)[lifting], builder.grid.count, "period")


def _add_rows(builder: ModelBuilder, storage: TankVariables, names: Axis, lifts: Indices, lengths: list[int]) -> None:
    """An array is as wide as its longest row, so only known demands with windows of like lengths share one."""
    tank, shortfalls = storage.tank, storage.shortfalls
    starts, stop = np.cumsum([0, *lengths]), 0
    kinds = (~at if is_uncertain(each) else (lengths[at] // 8).bit_length() for at, each in enumerate(tank.demands))
    for _, group in groupby(kinds):
        first, stop = stop, stop + len(list(group))
        owners = np.repeat(np.arange(stop - first, dtype=np.int32), lengths[first:stop])
        lifted = scattered(lifts[starts[first] : starts[stop]], owners, stop - first, "demand")
        demands = tank.demands[first:stop]
        if is_uncertain(demands[0]):
            tangents = builder.options.tangents.get((*storage.label, first), ())
            label = (*storage.label, names[first])
            require_uncertain(builder.model, label, demands[0], lifted[0], shortfalls[first], builder.unit, tangents)
        else:
            index = (*storage.label, names[first:stop])
            require_known(builder.model, index, demands, lifted, shortfalls[first:stop], builder.unit)
