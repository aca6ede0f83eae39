"""Reasons why no schedule exists that need no solver.

Each one is a proof: it holds what a statement needs against a bound that no schedule can beat. Of the constraints it
uses only the bans: the others can only take schedules away. The time must stay near linear in the number of statements.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice
from math import inf

from pnetc.grammar.diagnostics import Note
from pnetc.network.analysis.arrivals import Arrivals
from pnetc.network.analysis.broken_packs import broken_packs
from pnetc.network.analysis.late_batches import late_batches
from pnetc.network.analysis.needs import TankBalance, checkpoints, thinned
from pnetc.network.analysis.phrases import Obstacle, joined, nomination_name, obstacle, tender_or_supply
from pnetc.network.analysis.shortfalls import Shortfalls
from pnetc.network.deadline import check_time
from pnetc.network.display import Formatter
from pnetc.network.model import Network, Pipe, Supply, Tank

MARGIN = 10  # times the replay's tolerance: a nearer miss is left to the solver
MOST_OBSTACLES = 50


def obstacles(network: Network) -> list[Obstacle]:
    """Warnings, any one of which rules out every schedule. None at all does not mean that there is one."""
    return list(islice(_ObstacleFinder(network).obstacles(), MOST_OBSTACLES))


class _ObstacleFinder:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._arrivals = Arrivals(network)
        self._margin = MARGIN * network.tolerance
        self._show = Formatter(network)
        self._nominations = {each.name: each for each in network.nominations}

    def obstacles(self) -> Iterator[Obstacle]:
        by_product = defaultdict(list)
        for node in self._network.nodes.values():
            check_time()
            balances = [TankBalance(self._network, tank) for tank in node.tanks.values()]
            for balance in balances:
                by_product[balance.tank.product].append(balance)
                yield from self._slow_lifts(balance.tank)
            filling = [balance for balance in balances if balance.may_overflow]
            overflows = [overflow for balance in filling for overflow in self._overflow(balance)]
            yield from overflows or self._joint_overflow(filling)
        shortfalls = Shortfalls(self._network, self._arrivals, self._margin)
        told = set()
        for each in chain.from_iterable(map(shortfalls.of_product, by_product.values())):
            told.add(each.span)
            yield each
        for pipe in self._network.pipes.values():
            yield from self._broken_promises(pipe)
        if self._network.nominations or self._network.allotments:
            late = late_batches(self._network, self._arrivals, self._margin)
            yield from (each for each in late if each.span not in told)
        if self._network.nominations and self._network.uses_periods:
            yield from broken_packs(self._network, self._margin)

    def _slow_lifts(self, tank: Tank) -> Iterator[Obstacle]:
        show = self._show
        for demand in tank.demands:
            most = demand.max_rate * demand.during.length
            if demand.required and demand.volume > most * (1 + 1e-9) + self._margin:
                yield obstacle(
                    f"{show.volume(demand.volume)} of {tank.product} is due at {tank.node}",
                    f"at {show.rate(demand.max_rate)} only {show.volume(most)} can be lifted from "
                    f"{show.window(demand.during)}",
                    demand.origin.of("max_rate"),
                )

    def _overflow(self, balance: TankBalance) -> Iterator[Obstacle]:
        tank, lifted, show = balance.tank, balance.most_lifted, self._show
        sends = self._network.rulebook.may_send(tank)
        streams = [stream for stream in self._arrivals.out_of[tank.node] if sends and tank.product in stream.admitted]
        times = [*balance.times, *lifted.times, *(time for stream in streams for time in stream.capacity.times)]
        times = checkpoints(self._network, times)
        for time, limits in zip(times, balance.limits(times), strict=True):
            arrived = tank.stock + balance.supplied.by(time)
            leaving = lifted.before(time) + sum(stream.capacity.before(time) for stream in streams)
            if arrived > (limits.high + leaving) * (1 + 1e-9) + self._margin:
                dated = [limit.origin for limit in tank.limits if limit.max == limits.high != tank.max]
                own = dict.fromkeys("its nominations" if each.nomination else "its demands" for each in tank.demands)
                takers = joined([*own, *(stream.pipe.name for stream in streams)])
                outlet = f"{takers} can take at most {show.volume(leaving)}" if takers else "nothing takes any away"
                yield obstacle(
                    f"{tank.product} at {tank.node} must pass its limit of {show.volume(limits.high)} by "
                    f"{show.time(time)}: stock and supply come to {show.volume(arrived)}, and {outlet}",
                    None,
                    (dated[0] if dated else tank.origin).of("max"),
                    *(self._inflow(supply) for supply in tank.supplies[:3] if supply.during.start < time),
                )
                return

    def _inflow(self, supply: Supply) -> Note:
        words = f"{self._show.rate(supply.rate)} flows in from {self._show.window(supply.during)}"
        return Note(tender_or_supply(supply, words), supply.origin.span)

    def _joint_overflow(self, balances: list[TankBalance]) -> Iterator[Obstacle]:
        """The pipes could relieve any one of a node's tanks, but not all of them."""
        if len(balances) < 2:
            return
        node, show = balances[0].tank.node, self._show
        streams = self._arrivals.out_of[node]
        times = [time for balance in balances for time in balance.times]
        times += [time for stream in streams for time in stream.capacity.times]
        times = thinned(checkpoints(self._network, times))
        for time, *excesses in zip(times, *(each.excesses(times) for each in balances), strict=True):
            leaving = sum(stream.capacity.before(time) for stream in streams)
            if streams and sum(excesses) > leaving * (1 + 1e-9) + self._margin * len(balances):
                tanks = [balance.tank for balance, excess in zip(balances, excesses, strict=True) if excess]
                yield obstacle(
                    f"{show.volume(sum(excesses))} of {joined([tank.product for tank in tanks])} must leave {node} by "
                    f"{show.time(time)} for its tanks to keep their limits",
                    f"{joined([stream.pipe.name for stream in streams])} can take at most {show.volume(leaving)}",
                    tanks[0].origin.of("max"),
                )
                return

    def _broken_promises(self, pipe: Pipe) -> Iterator[Obstacle]:
        show, capacity = self._show, self._arrivals.capacities[pipe.name]
        for batch in pipe.commitments:
            name = f"batch {batch.name} of {batch.product}"
            if batch.implied:
                name = f"the {batch.product} of {nomination_name(self._nominations[batch.name])}"
            claim = f"{name} must enter {pipe.name} by {show.time(batch.during.end)}"
            ready = self._arrivals.earliest(pipe.source, batch.product).time
            start = min(max(ready, batch.during.start), batch.during.end)
            most = capacity.before(batch.during.end) - capacity.before(start)
            if batch.volume.low <= self._margin:
                continue
            if not self._network.rulebook.may_enter(pipe, batch.product):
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
            yield obstacle(claim, reason, batch.origin.span)
