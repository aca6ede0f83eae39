"""What a demand costs when it is not lifted in full.

    lifted + short = volume                                  a known volume; short is 0 if it must be met
    short >= f(z) + f'(z) (lifted - z),  lifted <= volume    uncertain volume, for each tangent point z

f is the expected shortfall. It is convex, so tangents never overstate it: with n even steps over uniform(a, b)
they understate it by at most (b - a) / (8 n²).
"""

from collections.abc import Iterable, Sequence

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Index, Model
from pnetc.network.model import Demand

SHORT = Family("short", "the volume of a demand that is not lifted", "volume")
DEMAND = Family("demand", "a demand is lifted in full, or its shortfall is counted")
TANGENT = Family("tangent", "the expected shortfall of an uncertain demand lies above each tangent")

STANDARD_TANGENTS = 16


def add_shortage(
    model: Model, label: Index, demand: Demand, lifted: Expr, unit: float, tangents: Iterable[float] = ()
) -> Expr:
    """`lifted` is the demand's total in `unit` m3, and so is the shortfall that is returned."""
    short = model.variables(SHORT, label, where=not demand.required)
    model.charge(short * (demand.price * unit))
    if is_uncertain(demand):
        require_uncertain(model, label, demand, lifted, short, unit, tangents)
    else:
        require_known(model, label, [demand], lifted, short, unit)
    return short


def is_uncertain(demand: Demand) -> bool:
    return demand.uniform_low is not None and demand.uniform_low < demand.volume


def require_known(
    model: Model, index: Index, demands: Sequence[Demand], lifted: Expr, short: Expr, unit: float
) -> None:
    """For an array of demands, or for one."""
    volumes = np.reshape([demand.volume for demand in demands], short.shape) / unit
    model.require(DEMAND, index, lifted + short == volumes)


def require_uncertain(
    model: Model, label: Index, demand: Demand, lifted: Expr, short: Expr, unit: float, tangents: Iterable[float]
) -> None:
    low, volume = demand.uniform_low or 0.0, demand.volume / unit
    points = np.unique([*np.linspace(low, demand.volume, STANDARD_TANGENTS, endpoint=False), *tangents])
    heights = np.array([demand.shortfall(point) for point in points])
    slopes = -np.clip((demand.volume - points) / (demand.volume - low), 0.0, 1.0)
    tangent = heights / unit + slopes * (lifted - Expr.of(points / unit, "tangent"))
    model.require(DEMAND, label, lifted <= volume)
    model.require(TANGENT, (*label, Axis.numbered("tangent", "z", len(points))), short >= tangent)
