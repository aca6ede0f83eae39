"""Lifts for a schedule that gives none: each demand lifts as early as it can."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, pairwise
from math import inf

from pnetc.network.model import Demand, Network, Range, Tank
from pnetc.network.time.edges import edges_within, windows_of_tank
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.schedule.files.plan.flow import Phase
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.files.plan.sharing import Draws, OverflowRelief, share, totals
from pnetc.schedule.replay.windows import overlaps

Inflow = tuple[Window, float]  # a rate into a tank


def tanks_that_lift_by_themselves(network: Network, lifted: Collection[tuple[str, str]]) -> list[Tank]:
    """All, if no row lifts anything. Otherwise those without a row whose demand is steady, and so no decision."""
    return [
        tank
        for tank in network.tanks()
        if tank.demands
        and (tank.node, tank.product) not in lifted
        and (not lifted or all(demand.steady for demand in tank.demands))
    ]


def with_own_lifts(
    network: Network, lifts: Sequence[PlanRow], rows: Sequence[PlanRow], phases: Sequence[Phase]
) -> list[PlanRow]:
    """`lifts` are those of the `rows` that lie in the horizon."""
    lifted = {(row.place, row.product) for row in rows if row.action == "lift"}
    return [*lifts, *earliest_lifts(network, tanks_that_lift_by_themselves(network, lifted), phases)]


def earliest_lifts(network: Network, tanks: Sequence[Tank], phases: Sequence[Phase]) -> Iterator[PlanRow]:
    transfers: dict[tuple[str, str], list[Inflow]] = defaultdict(list)
    for phase in phases if tanks else ():
        for key, rate in phase.transfers(network).items():
            transfers[key].append((Window(phase.start, phase.end), rate))
    for tank in tanks:
        flows = transfers[tank.node, tank.product]
        edges = _edges(network, tank, flows)
        volumes = _share(tank.demands, edges, _spare(network, tank, edges, flows))
        for (start, end), volume in zip(pairwise(edges), volumes, strict=True):
            if volume > network.tolerance * 1e-6:
                yield PlanRow(start, end, "lift", tank.node, tank.product, volume)


def valid_lifts(network: Network, tank: Tank, flows: Sequence[Inflow]) -> tuple[list[float], list[float]] | None:
    """Times, and the volumes to lift between them, that keep all of the tank's rules; None if there are none.

    What is left goes to the dearest demands.
    """
    edges, tolerance = _edges(network, tank, flows), network.tolerance
    spare, excess = _spare(network, tank, edges, flows), _excess(network, tank, edges, flows)
    if not network.uses_periods and (lack := tank.limits_at(0.0).low - tank.stock) > 0:
        spare = [*(volume + lack for volume in spare[:-1]), spare[-1]]  # nor need a stock that starts too low
    ranked = sorted(tank.demands, key=lambda each: (not each.required, -each.price, each.during.end))
    limits = [_limit(demand, edges) for demand in ranked]
    draws = share(ranked, limits, spare)
    unmet = (each.volume - sum(own.values()) for each, own in zip(ranked, draws, strict=True) if each.required)
    if max(unmet, default=0.0) > tolerance or min(spare) < -tolerance:
        return None
    if not OverflowRelief(ranked, limits, draws, tolerance / 2).keep_between(excess, spare):
        return None
    return edges, totals(draws, len(spare))


def period_edges(network: Network) -> list[float]:
    grid = PeriodGrid.of(network)
    return [*(period * grid.hours for period in range(grid.count)), network.horizon.length]


def _edges(network: Network, tank: Tank, flows: Sequence[Inflow]) -> list[float]:
    """The times at which the level is judged. A stretch lies between two of them."""
    if network.uses_periods:
        return period_edges(network)
    windows = [window for window, _ in (*flows, *_settling(tank, flows))]
    return edges_within([*windows, *windows_of_tank(tank)], network.horizon.length)


def _settling(tank: Tank, flows: Sequence[Inflow]) -> list[Inflow]:
    """With runs: the rates at which what the tank has received comes out of settling."""
    if not tank.settling:
        return []
    received = [*((each.during, each.volume / each.during.length) for each in tank.receipts), *flows]
    return [(Window(at.start + tank.settling, at.end + tank.settling), rate) for at, rate in received if rate > 0]


def _overlaps(edges: Sequence[float], window: Window) -> Iterator[tuple[int, float]]:
    """Without those that are only rounding, in which a demand with no `max_rate` could lift all."""
    return ((at, hours) for at, hours in overlaps(edges, window) if hours > 1e-9 * (edges[at + 1] - edges[at]))


def _volumes(edges: Sequence[float], flows: Sequence[Inflow]) -> list[float]:
    volumes = [0.0] * (len(edges) - 1)
    for window, rate in flows:
        for at, hours in _overlaps(edges, window):
            volumes[at] += rate * hours
    return volumes


def _spare(network: Network, tank: Tank, edges: Sequence[float], flows: Sequence[Inflow]) -> list[float]:
    """How much may have been lifted, all told, by the end of each stretch."""
    transfers = _volumes(edges, flows)
    supplied = _volumes(edges, [(supply.during, supply.rate) for supply in tank.supplies])
    floors = period_floors(network, tank, transfers) if network.uses_periods else _run_floors(tank, edges, flows)
    floors[-1] = max(floors[-1], tank.final_min or 0.0)
    changes = (transfer + supply for transfer, supply in zip(transfers, supplied, strict=True))
    return [tank.stock + change - floor for change, floor in zip(accumulate(changes), floors, strict=True)]


def period_floors(network: Network, tank: Tank, transfers: Sequence[float]) -> list[float]:
    grid = PeriodGrid.of(network)
    if not tank.settling:
        return [limits.low for limits in grid.level_limits(tank)]
    shares, old = grid.settling_shares(tank), grid.unsettled_at_start(tank)
    return [
        limits.low
        + old[period]
        + sum(share * max(0.0, transfers[period - age]) for age, share in enumerate(shares[: period + 1]))
        for period, limits in enumerate(grid.level_limits(tank))
    ]


def _limits_between(tank: Tank, edges: Sequence[float]) -> list[Range]:
    return tank.limits_through([(start + end) / 2 for start, end in pairwise(edges)])


def _run_floors(tank: Tank, edges: Sequence[float], flows: Sequence[Inflow]) -> list[float]:
    lows = [limits.low for limits in _limits_between(tank, edges)]
    floors = [*map(max, pairwise(lows)), lows[-1]]
    if not tank.settling:
        return floors
    at_start = sum(
        each.volume * each.during.overlap(-tank.settling, 0.0) / each.during.length for each in tank.receipts
    )
    changes = _volumes(
        edges, [*(flow for flow in flows if flow[1] > 0), *((at, -rate) for at, rate in _settling(tank, flows))]
    )
    return [floor + at_start + change for floor, change in zip(floors, accumulate(changes), strict=True)]


def _share(demands: Sequence[Demand], edges: Sequence[float], spare: list[float]) -> list[float]:
    # Where the tank is too low even without lifts, nothing is lifted then; holding back earlier would not mend it.
    barred = {at for at, volume in enumerate(spare) if volume < -1e-6}
    spare = [inf if at in barred else volume for at, volume in enumerate(spare)]
    ranked = sorted(demands, key=lambda each: (not each.required, each.optional, each.during.start, each.during.end))
    return totals(share(ranked, [_limit(demand, edges, barred) for demand in ranked], spare), len(spare))


def _limit(demand: Demand, edges: Sequence[float], barred: Collection[int] = ()) -> Draws:
    return {at: demand.max_rate * hours for at, hours in _overlaps(edges, demand.during) if at not in barred}


def _excess(network: Network, tank: Tank, edges: Sequence[float], flows: Sequence[Inflow]) -> list[float]:
    """How much must have been lifted, all told, by the end of each stretch."""
    if network.uses_periods:
        ceilings = [limits.high for limits in PeriodGrid.of(network).level_limits(tank)]
    else:
        highs = [limits.high for limits in _limits_between(tank, edges)]
        # A stock that starts too high need not get back at once.
        forgiven = [max(high, tank.stock) if high == highs[0] else high for high in highs]
        ceilings = [*map(min, pairwise(forgiven)), highs[-1]]
    gains = _volumes(edges, [*flows, *((supply.during, supply.rate) for supply in tank.supplies)])
    return [tank.stock + gain - ceiling for gain, ceiling in zip(accumulate(gains), ceilings, strict=True)]
