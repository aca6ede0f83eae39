"""What each demand takes from its tank. A tank may have thousands, so they are handled as arrays.

0 <= lift[t] <= max_rate x the hours that the window shares with period t
"""

from itertools import groupby

import numpy as np

from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import ABSENT, Expr, Family, Index, Indices, scattered
from pnetc.compiler.periods.builder import ModelBuilder
from pnetc.compiler.rules.shortage import SHORT, is_uncertain, require_known, require_uncertain
from pnetc.network.deadline import check_time
from pnetc.network.model import Tank

LIFT = Family("lift", "the volume that a demand takes from its tank in the period")


def add_lifts(builder: ModelBuilder, tank: Tank, options: BuildOptions) -> tuple[Expr, Expr]:
    """What all of a tank's demands lift, by period, and their shortfalls, by demand."""
    if not tank.demands:
        return Expr.of(np.zeros(builder.grid.count)), Expr.of(np.zeros(0))
    names, parts = [f"d{number + 1}" for number in range(len(tank.demands))], list[tuple[Family, Index]]()
    upper, periods, lengths = list[float](), list[int](), list[int]()
    for name, demand in zip(names, tank.demands, strict=True):
        check_time()
        label, limits = (tank.node, tank.product, name), builder.grid.lift_limits(demand)
        parts.append((LIFT, (*label, [builder.periods[period] for period in limits])))
        parts += [] if demand.required else [(SHORT, label)]
        upper += [*limits.values(), *[np.inf] * (not demand.required)]
        periods += [*limits, *[ABSENT] * (not demand.required)]
        lengths.append(len(limits))
    columns = builder.model.variables_in_turn(parts, upper=np.array(upper) / builder.unit).column
    lifting = np.array(periods) != ABSENT
    short = np.full(len(names), ABSENT, np.int32)
    short[[not demand.required for demand in tank.demands]] = columns[~lifting]
    shortfalls = Expr.of_columns(short)
    builder.model.charge(shortfalls * np.array([demand.price * builder.unit for demand in tank.demands]))
    _add_rows(builder, tank, options, names, columns[lifting], lengths, shortfalls)
    return scattered(columns[lifting], np.array(periods, np.int32)[lifting], builder.grid.count), shortfalls


def _add_rows(
    builder: ModelBuilder,
    tank: Tank,
    options: BuildOptions,
    names: list[str],
    lifts: Indices,
    lengths: list[int],
    shortfalls: Expr,
) -> None:
    """An array is as wide as its longest row, so only windows of like lengths share one."""
    starts, stop = np.cumsum([0, *lengths]), 0
    for _, group in groupby(
        range(len(names)), lambda at: ~at if is_uncertain(tank.demands[at]) else _like(lengths[at])
    ):
        first, stop = stop, stop + len(list(group))
        owners = np.repeat(np.arange(stop - first, dtype=np.int32), lengths[first:stop])
        lifted, demands = scattered(lifts[starts[first] : starts[stop]], owners, stop - first), tank.demands[first:stop]
        if is_uncertain(demands[0]):
            tangents = options.tangents.get((tank.node, tank.product, first), ())
            label = (tank.node, tank.product, names[first])
            require_uncertain(builder.model, label, demands[0], lifted[0], shortfalls[first], builder.unit, tangents)
        else:
            index = (tank.node, tank.product, names[first:stop])
            require_known(builder.model, index, demands, lifted, shortfalls[first:stop], builder.unit)


def _like(length: int) -> int:
    return (length // 8).bit_length()
