"""A network's tanks and demands as the kernel's tables."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

import numpy as np
from numpy.typing import NDArray

from pnetc.network.deadline import check_time
from pnetc.network.model import Demand, Network, Range, Tank
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.planning.annealing.kernels.memory import Records, table
from pnetc.planning.annealing.periods.constraint_tables import least_levels
from pnetc.planning.annealing.periods.kernels import layout
from pnetc.planning.annealing.periods.tables import random_keys, rate_fields

Reals = NDArray[np.float64]

_NO_FLOW = Range(0.0, 0.0)


def tank_tables(network: Network) -> dict[str, Records]:
    grid = PeriodGrid.of(network)
    tanks: list[dict[str, float]] = []
    periods = [_tank_periods(grid, Tank("", "", min=-inf))]  # for the tanks that do not exist
    demands: list[dict[str, float]] = []
    limits: list[dict[str, float]] = []
    for node in network.nodes.values():
        for product in network.products:
            check_time()
            tank = node.tanks.get(product)
            if tank is None:
                tanks.append({"final_min": -inf})
                continue
            chosen = sorted(_chosen_lifts(grid, tank), key=lambda each: _priority(each[0]))
            own = {"period": len(periods) * grid.count, "demand": len(demands), "demands": len(chosen)}
            tanks.append(_tank(network, grid, tank) | own)
            periods.append(_tank_periods(grid, tank))
            for demand, most in chosen:
                demands.append(_demand(grid, demand, len(limits)))
                limits.extend(_demand_periods(most))
    tank_table, tank_periods = table(layout.TANK, tanks), np.concatenate(periods)
    per_volume = tank_table["holding"] * grid.count / 4 + tank_table["receiving"] + tank_table["sending"]
    tank_table["leeway"] = per_volume * max(map(grid.pack, network.pipes.values()))
    tank_table["key"] = random_keys(len(tanks), seed=2)
    for k, during, level in least_levels(network):
        least = tank_periods["least"][tank_table[k]["period"] :][during.start : during.stop]
        least[:], tank_table[k]["constrained"] = np.maximum(least, level), True
    return {
        "tanks": tank_table,
        "tank_periods": tank_periods,
        "demands": table(layout.DEMAND, demands),
        "demand_periods": table(layout.DEMAND_PERIOD, limits),
    }


def _chosen_lifts(grid: PeriodGrid, tank: Tank) -> Iterator[tuple[Demand, Reals]]:
    """The demands that leave a choice, and the most that each takes by period. Steady ones of a price count as one."""
    steady: defaultdict[float, list[Demand]] = defaultdict(list)
    for demand in tank.demands:
        if not demand.steady:
            yield demand, np.array([*grid.lift_limits(demand).values()])
        elif not demand.required:
            steady[demand.price].append(demand)
    for price, demands in steady.items():
        during = Window(min(each.during.start for each in demands), max(each.during.end for each in demands))
        merged = Demand(sum(each.volume for each in demands), during, shortage=price)
        yield merged, _total_limits(grid, demands)[grid.touched(during)]


def _total_limits(grid: PeriodGrid, demands: list[Demand]) -> Reals:
    limits = np.zeros(grid.count)
    for demand in demands:
        for period, volume in grid.lift_limits(demand).items():
            limits[period] += volume
    return limits


def _priority(demand: Demand) -> tuple[bool, float, float]:
    return not demand.required, -demand.price, demand.during.end


def _tank(network: Network, grid: PeriodGrid, tank: Tank) -> dict[str, float]:
    receives, sends = network.rulebook.may_receive(tank), network.rulebook.may_send(tank)
    return {
        "receives": receives,
        "sends": sends,
        "open_delivery": bool(tank.open_delivery),
        "stock": tank.stock,
        "final_min": -inf if tank.final_min is None else tank.final_min,
        "holding": tank.holding * grid.hours,
        "receiving": tank.receiving,
        "sending": tank.sending,
        "safety": tank.safety,
        "below_safety": tank.below_safety * grid.hours,
        "reserve": tank.safety if tank.below_safety > tank.holding else 0.0,
        "settling": tank.settling / grid.hours,
        **rate_fields(tank.receive_rate if receives else _NO_FLOW, tank.send_rate if sends else _NO_FLOW, grid.hours),
    }


def _tank_periods(grid: PeriodGrid, tank: Tank) -> Records:
    periods = np.zeros(grid.count, layout.TANK_PERIOD)
    limits = grid.level_limits(tank)
    periods["drawn"] = _total_limits(grid, [demand for demand in tank.demands if demand.steady and demand.required])
    periods["gain"], periods["least"] = np.array(grid.supplied(tank)) - periods["drawn"], -inf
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


def _demand_periods(limits: Reals) -> list[dict[str, float]]:
    """At least one row, since a window may be too short to touch any period."""
    limits = limits if len(limits) else np.zeros(1)
    later = np.append(np.cumsum(limits[:0:-1])[::-1], 0.0)
    return [{"limit": limit, "later": rest} for limit, rest in zip(limits, later, strict=True)]
