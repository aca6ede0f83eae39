"""Lifts for a schedule that gives none: each demand lifts as early as it can."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from math import inf
from operator import add

from pnetc.network.model import Demand, Network, Range, Tank
from pnetc.network.time.edges import edges_within, windows_of_tank
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.schedule.files.plan.flow import Phase
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.files.plan.sharing import Draws, OverflowRelief, share, totals
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.replay.windows import overlaps

Inflow = tuple[Window, float]  # a rate into a tank


def tanks_that_lift_by_themselves(network: Network, rows: Sequence[PlanRow]) -> list[Tank]:
    """All, if no row lifts anything. Otherwise those without a row whose demand is steady, and so no decision.

    Implied tanks are not among them: they lift what arrives.
    """
    lifted = {(row.place, row.product) for row in rows if row.action == "lift"}
    real = (tank for tank in network.tanks() if not tank.implied)
    unsaid = [tank for tank in real if tank.demands and (tank.node, tank.product) not in lifted]
    return [tank for tank in unsaid if not lifted or all(demand.steady for demand in tank.demands)]


def earliest_lifts(
    network: Network, rows: Sequence[PlanRow], phases: Sequence[Phase], pumping: Callable[[], Schedule]
) -> Iterator[PlanRow]:
    """Those that the plan's `rows` leave unsaid. `pumping` gives the plan without lifts."""
    tanks, outlets = tanks_that_lift_by_themselves(network, rows), _outlets(network, network.tanks())
    if any(demand.nomination in outlets for tank in tanks for demand in tank.demands):
        allotted = (each for each in replay(network, pumping()).allotments if each.allotment.volume.high)
        for each in (each for each in allotted if each.allotment.nomination in outlets):
            outlets[each.allotment.nomination] += each.received
    implied = {(tank.node, tank.product) for tank in network.tanks() if tank.implied}
    implied -= {(row.place, row.product) for row in rows if row.action == "lift"}
    transfers: dict[tuple[str, str], list[Inflow]] = defaultdict(list)
    for phase in phases if tanks or implied else ():
        for key, rate in phase.transfers(network).items():
            transfers[key].append((Window(phase.start, phase.end), rate))
    for key in sorted(implied):
        arrivals = ((at, rate * at.length) for at, rate in transfers[key] if rate > 0)
        yield from (PlanRow(at.start, at.end, "lift", *key, volume) for at, volume in arrivals)
    for tank in tanks:
        balance = LiftRoom(network, tank, transfers[tank.node, tank.product])
        # Where the tank is too low even without lifts, nothing is lifted then; holding back earlier would not mend it.
        spare = [inf if volume < -1e-6 else volume for volume in balance.spare()]
        by_time = sorted(_as_owed(tank, outlets), key=lambda each: (each.during.start, each.during.end))
        ranked = sorted(by_time, key=lambda each: (not each.required, each.nomination not in outlets, each.optional))
        limits = [{at: most for at, most in balance.limit(each).items() if spare[at] < inf} for each in ranked]
        volumes = totals(share(ranked, limits, spare), len(spare))
        for (start, end), volume in zip(pairwise(balance.edges), volumes, strict=True):
            if volume > network.tolerance * 1e-6:
                yield PlanRow(start, end, "lift", tank.node, tank.product, volume)


def _outlets(network: Network, tanks: Iterable[Tank]) -> dict[str | None, float]:
    """The segregated nominations that only let out what comes of their batch, each with what is there at time 0."""
    optional = {each.nomination for tank in tanks for each in tank.demands if each.optional}
    return {each.name: -each.lifted for each in network.nominations if each.segregated and each.name in optional}


def _as_owed(tank: Tank, outlets: Mapping[str | None, float]) -> Iterator[Demand]:
    for demand in tank.demands:
        owed = outlets.get(demand.nomination)
        yield demand if owed is None else replace(demand, volume=min(demand.volume, max(0.0, owed)))


def valid_lifts(network: Network, tank: Tank, flows: Sequence[Inflow]) -> tuple[list[float], list[float]] | None:
    """Times, and the volumes to lift between them, that keep all of the tank's rules; None if there are none.

    What is left goes to the dearest demands.
    """
    balance, tolerance = LiftRoom(network, tank, flows), network.tolerance
    spare = balance.spare()
    if not network.uses_periods and (lack := tank.limits_at(0.0).low - tank.stock) > 0:
        spare = [*(volume + lack for volume in spare[:-1]), spare[-1]]  # nor need a stock that starts too low
    ranked = sorted(
        _as_owed(tank, _outlets(network, [tank])), key=lambda each: (not each.required, -each.price, each.during.end)
    )
    limits = [balance.limit(demand) for demand in ranked]
    draws = share(ranked, limits, spare)
    unmet = (each.volume - sum(own.values()) for each, own in zip(ranked, draws, strict=True) if each.required)
    if max(unmet, default=0.0) > tolerance or min(spare) < -tolerance:
        return None
    if not OverflowRelief(ranked, limits, draws, tolerance / 2).keep_between(balance.excess(), spare):
        return None
    return balance.edges, totals(draws, len(spare))


def period_edges(network: Network) -> list[float]:
    grid = PeriodGrid.of(network)
    return [*(period * grid.hours for period in range(grid.count)), network.horizon.length]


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


class LiftRoom:
    """One tank's levels if nothing is lifted, at the end of each interval between the `edges` at which it is judged."""

    def __init__(self, network: Network, tank: Tank, flows: Sequence[Inflow], cuts: Sequence[Window] = ()) -> None:
        self._network, self._tank, self._flows = network, tank, flows
        receipts = ((each.during, each.volume / each.during.length) for each in tank.receipts)
        self._settled = [  # the rates at which what it has received comes out of settling
            (Window(at.start + tank.settling, at.end + tank.settling), rate)
            for at, rate in ((*receipts, *flows) if tank.settling else ())
            if rate > 0
        ]
        windows = [*(window for window, _ in (*flows, *self._settled)), *windows_of_tank(tank), *cuts]
        self.edges = period_edges(network) if network.uses_periods else edges_within(windows, network.horizon.length)
        self._transfers = self._volumes(flows)
        supplied = self._volumes([(supply.during, supply.rate) for supply in tank.supplies])
        self.levels = [tank.stock + gain for gain in accumulate(map(add, self._transfers, supplied))]

    def spare(self) -> list[float]:
        """How much may have been lifted, all told, by the end of each interval."""
        network, tank = self._network, self._tank
        floors = period_floors(network, tank, self._transfers) if network.uses_periods else self._run_floors()
        floors[-1] = max(floors[-1], tank.final_min or 0.0)
        return [level - floor for level, floor in zip(self.levels, floors, strict=True)]

    def excess(self) -> list[float]:
        """How much must have been."""
        if self._network.uses_periods:
            ceilings = [limits.high for limits in PeriodGrid.of(self._network).level_limits(self._tank)]
        else:
            highs = [limits.high for limits in self._level_limits()]
            # A stock that starts too high need not get back at once.
            forgiven = [max(high, self._tank.stock) if high == highs[0] else high for high in highs]
            ceilings = [*map(min, pairwise(forgiven)), highs[-1]]
        return [level - ceiling for level, ceiling in zip(self.levels, ceilings, strict=True)]

    def limit(self, demand: Demand) -> Draws:
        return {at: demand.max_rate * hours for at, hours in self._overlaps(demand.during)}

    def _level_limits(self) -> list[Range]:
        return self._tank.limits_through([(start + end) / 2 for start, end in pairwise(self.edges)])

    def _run_floors(self) -> list[float]:
        lows, hours = [limits.low for limits in self._level_limits()], self._tank.settling
        floors = [*map(max, pairwise(lows)), lows[-1]]
        if not hours:
            return floors
        old = sum(each.volume * each.during.overlap(-hours, 0.0) / each.during.length for each in self._tank.receipts)
        received = [(at, rate) for at, rate in self._flows if rate > 0]
        changes = self._volumes(received + [(at, -rate) for at, rate in self._settled])
        return [floor + old + change for floor, change in zip(floors, accumulate(changes), strict=True)]

    def _overlaps(self, window: Window) -> Iterator[tuple[int, float]]:
        """Without those that are only rounding, in which a demand with no `max_rate` could lift all."""
        edges = self.edges
        return ((at, hours) for at, hours in overlaps(edges, window) if hours > 1e-9 * (edges[at + 1] - edges[at]))

    def _volumes(self, flows: Sequence[Inflow]) -> list[float]:
        volumes = [0.0] * (len(self.edges) - 1)
        for window, rate in flows:
            for at, hours in self._overlaps(window):
                volumes[at] += rate * hours
        return volumes
