"""Reasons why no schedule exists that need no solver.

Each one is a proof: it holds what a statement needs against a bound that no schedule can beat. `pnetc check` runs
this, so it must import nothing heavy, and its time must stay near linear in the number of statements.
"""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from pnetc.grammar.diagnostics import Diagnostic, Note
from pnetc.network.analysis.arrivals import Routes
from pnetc.network.analysis.curves import Flow, Timeline, Total, thinned
from pnetc.network.analysis.phrases import joined, warning
from pnetc.network.analysis.shortfalls import Balance, Shortfalls
from pnetc.network.deadline import check_time
from pnetc.network.display import Formatter
from pnetc.network.model import Demand, Network, Pipe, Tank

MARGIN = 10  # times the replay's tolerance: a nearer miss is left to the solver
MOST_OBSTACLES = 50


def obstacles(network: Network) -> list[Diagnostic]:
    """Warnings, any one of which rules out every schedule. None at all does not mean that there is one."""
    found = []
    for diagnostic in _Reasoner(network).obstacles():
        found.append(diagnostic)
        if len(found) == MOST_OBSTACLES:
            break
    return found


class _Reasoner:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._timeline = Timeline(network)
        self._routes = Routes(network, self._timeline)
        self._margin = MARGIN * network.tolerance
        self._show = Formatter(network)

    def obstacles(self) -> Iterator[Diagnostic]:
        by_product = defaultdict(list)
        for node in self._network.nodes.values():
            check_time()
            balances = [Balance(tank, self._timeline) for tank in node.tanks.values()]
            for balance in balances:
                by_product[balance.tank.product].append(balance)
                yield from self._slow_lifts(balance.tank)
            filling = [balance for balance in balances if self._may_overflow(balance)]
            overflows = [overflow for balance in filling for overflow in self._overflow(balance)]
            yield from overflows or self._joint_overflow(filling)
        shortfalls = Shortfalls(self._network, self._timeline, self._routes, self._margin)
        for balances in by_product.values():
            yield from shortfalls.of_product(balances)
        for pipe in self._network.pipes.values():
            yield from self._broken_promises(pipe)

    def _slow_lifts(self, tank: Tank) -> Iterator[Diagnostic]:
        show = self._show
        for demand in tank.demands:
            most = demand.max_rate * demand.during.length
            if demand.required and demand.volume > most * (1 + 1e-9) + self._margin:
                yield warning(
                    f"{show.volume(demand.volume)} of {tank.product} is due at {tank.node}, but at "
                    f"{show.rate(demand.max_rate)} only {show.volume(most)} can be lifted from "
                    f"{show.window(demand.during)}",
                    demand.origin.of("max_rate"),
                )

    def _may_overflow(self, balance: Balance) -> bool:
        tank = balance.tank
        ceilings = [tank.max, *(limit.max for limit in tank.limits if limit.max is not None)]
        return tank.stock + balance.supplied.by(self._timeline.end) > min(ceilings)

    def _overflow(self, balance: Balance) -> Iterator[Diagnostic]:
        tank, show = balance.tank, self._show
        lifted = Total(map(_soonest_lift, tank.demands))
        ways = [way for way in self._routes.out_of[tank.node] if tank.sends and tank.product not in way.pipe.excludes]
        times = [*balance.times, *lifted.times, *(time for way in ways for time in way.capacity.times)]
        checkpoints = self._timeline.checkpoints(times)
        for time, limits in zip(checkpoints, self._timeline.limits(tank, checkpoints), strict=True):
            arrived = tank.stock + balance.supplied.by(time)
            leaving = lifted.before(time) + sum(way.capacity.before(time) for way in ways)
            if arrived > (limits.high + leaving) * (1 + 1e-9) + self._margin:
                dated = [limit.origin for limit in tank.limits if limit.max == limits.high != tank.max]
                takers = joined([*["its demands"] * bool(tank.demands), *(way.pipe.name for way in ways)])
                outlet = f"{takers} can take at most {show.volume(leaving)}" if takers else "nothing takes any away"
                yield warning(
                    f"{tank.product} at {tank.node} must pass its limit of {show.volume(limits.high)} by "
                    f"{show.time(time)}: stock and supply come to {show.volume(arrived)}, and {outlet}",
                    (dated[0] if dated else tank.origin).of("max"),
                    *(
                        Note(f"{show.rate(supply.rate)} flows in from {show.window(supply.during)}", supply.origin.span)
                        for supply in tank.supplies[:3]
                        if supply.during.start < time
                    ),
                )
                return

    def _joint_overflow(self, balances: list[Balance]) -> Iterator[Diagnostic]:
        """The pipes could relieve any one of a node's tanks, but not all of them."""
        if len(balances) < 2:
            return
        node, show = balances[0].tank.node, self._show
        ways = self._routes.out_of[node]
        times = [time for balance in balances for time in balance.times]
        times += [time for way in ways for time in way.capacity.times]
        checkpoints = thinned(self._timeline.checkpoints(times))
        for time, *excesses in zip(checkpoints, *(self._excesses(each, checkpoints) for each in balances), strict=True):
            leaving = sum(way.capacity.before(time) for way in ways)
            if ways and sum(excesses) > leaving * (1 + 1e-9) + self._margin * len(balances):
                tanks = [balance.tank for balance, excess in zip(balances, excesses, strict=True) if excess]
                yield warning(
                    f"{show.volume(sum(excesses))} of {joined([tank.product for tank in tanks])} must leave {node} by "
                    f"{show.time(time)} for its tanks to keep their limits, but "
                    f"{joined([way.pipe.name for way in ways])} can take at most {show.volume(leaving)}",
                    tanks[0].origin.of("max"),
                )
                return

    def _excesses(self, balance: Balance, checkpoints: list[float]) -> Iterator[float]:
        """What pipes must have taken from a tank by each time, even with the fastest lifts."""
        tank = balance.tank
        lifted = Total(map(_soonest_lift, tank.demands))
        for time, limits in zip(checkpoints, self._timeline.limits(tank, checkpoints), strict=True):
            yield max(0.0, tank.stock + balance.supplied.by(time) - lifted.before(time) - limits.high)

    def _broken_promises(self, pipe: Pipe) -> Iterator[Diagnostic]:
        show, capacity = self._show, self._routes.capacities[pipe.name]
        for batch in pipe.commitments:
            claim = f"batch {batch.name} of {batch.product} must enter {pipe.name} by {show.time(batch.during.end)}"
            ready = self._routes.earliest(pipe.source, batch.product).time
            start = min(max(ready, batch.during.start), batch.during.end)
            most = capacity.before(batch.during.end) - capacity.before(start)
            if batch.volume.low <= self._margin:
                continue
            if batch.product in pipe.excludes:
                reason = f"{pipe.name} excludes {batch.product}"
            elif ready == inf:
                reason = f"no {batch.product} can be at {pipe.source} to send"
            elif ready >= batch.during.end:
                reason = f"{batch.product} cannot reach {pipe.source} before {show.time(ready)}"
            elif batch.volume.low > most * (1 + 1e-9) + self._margin:
                volumes = f"{show.volume(most)} of its {show.volume(batch.volume.low)}"
                reason = f"from {show.time(start)} the pipe can take only {volumes}"
            else:
                continue
            yield warning(f"{claim}, but {reason}", batch.origin.span)


def _soonest_lift(demand: Demand) -> Flow:
    start, rate = demand.during.start, demand.max_rate
    volume = min(demand.volume, rate * demand.during.length)
    hours = volume / rate if rate else 0.0
    return start, start + (hours if hours > 1e-5 else 0.0), volume
