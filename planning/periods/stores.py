"""A network's tanks and demands as the arrays of `Stores`."""

from math import inf

import numpy as np

from pnetc.network.grid import PeriodGrid
from pnetc.network.model import Demand, Network, Range, Tank
from pnetc.planning.periods import layout
from pnetc.planning.periods.layout import Reals, Records, Stores, random_keys, table
from pnetc.planning.periods.tables import fault_unit, rate_fields

_NO_FLOW = Range(0.0, 0.0)


def build_stores(network: Network) -> Stores:
    grid = PeriodGrid.of(network)
    tanks: list[dict[str, float]] = []
    rows = [_tank_periods(grid, Tank("", "", min=-inf))]  # for the tanks that do not exist
    demands: list[dict[str, float]] = []
    limits: list[dict[str, float]] = []
    for node in network.nodes.values():
        for product in network.products:
            tank = node.tanks.get(product)
            if tank is None:
                tanks.append({"final_min": -inf})
                continue
            chosen = sorted((demand for demand in tank.demands if not _is_fixed(demand)), key=_priority)
            tanks.append({"row": len(rows), "demand": len(demands), "demands": len(chosen), **_tank(grid, tank)})
            rows.append(_tank_periods(grid, tank))
            for demand in chosen:
                demands.append(_demand(grid, demand, len(limits)))
                limits.extend(_demand_periods(grid, demand))
    tank_table = table(layout.TANK, tanks)
    tank_table["key"] = random_keys(len(tanks), seed=2)
    return Stores(
        unit=fault_unit(network),
        tolerance=network.tolerance / 2,
        tanks=tank_table,
        tank_periods=np.array(rows, layout.TANK_PERIOD),
        demands=table(layout.DEMAND, demands),
        demand_periods=table(layout.DEMAND_PERIOD, limits),
    )


def fixed_draws(grid: PeriodGrid, tank: Tank) -> Reals:
    """What the demands that leave no choice take in each period."""
    draws = np.zeros(grid.count)
    for demand in filter(_is_fixed, tank.demands):
        for period, volume in grid.lift_limits(demand).items():
            draws[period] += volume
    return draws


def _is_fixed(demand: Demand) -> bool:
    return demand.steady and demand.required


def _priority(demand: Demand) -> tuple[bool, float, float]:
    return not demand.required, -demand.price, demand.during.end


def _tank(grid: PeriodGrid, tank: Tank) -> dict[str, float]:
    receive = tank.receive_rate if tank.receives else _NO_FLOW
    send = tank.send_rate if tank.sends else _NO_FLOW
    return {
        "stock": tank.stock,
        "final_min": -inf if tank.final_min is None else tank.final_min,
        "holding": tank.holding * grid.hours,
        "receiving": tank.receiving,
        "sending": tank.sending,
        "safety": tank.safety,
        "below_safety": tank.below_safety * grid.hours,
        "reserve": tank.safety if tank.below_safety > tank.holding else 0.0,
        "settling": tank.settling / grid.hours,
        **rate_fields(receive, send, grid.hours),
    }


def _tank_periods(grid: PeriodGrid, tank: Tank) -> Records:
    periods = np.zeros(grid.count, layout.TANK_PERIOD)
    limits = grid.level_limits(tank)
    periods["gain"] = np.array(grid.supplied(tank)) - fixed_draws(grid, tank)
    periods["low"] = np.add([limit.low for limit in limits], grid.unsettled_at_start(tank))
    periods["high"] = [limit.high for limit in limits]
    return periods


def _demand(grid: PeriodGrid, demand: Demand, position: int) -> dict[str, float]:
    periods = grid.touched(demand.during)
    return {
        "first": periods.start,
        "end": periods.stop,
        "offset": position - periods.start,
        "volume": demand.volume,
        "least": demand.volume if demand.uniform_low is None else demand.uniform_low,
        "price": demand.price,
        "required": demand.required,
    }


def _demand_periods(grid: PeriodGrid, demand: Demand) -> list[dict[str, float]]:
    """At least one row, since a window may be too short to touch any period."""
    limits = np.array([*grid.lift_limits(demand).values()] or [0.0])
    later = np.append(np.cumsum(limits[:0:-1])[::-1], 0.0)
    return [{"limit": limit, "later": rest} for limit, rest in zip(limits, later, strict=True)]
