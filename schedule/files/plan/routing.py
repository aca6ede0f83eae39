"""Where product goes at one instant: the rows take theirs, and the rest passes on."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from pnetc.network.model import Direction, Network, Pipe
from pnetc.schedule.files.plan.row import PlanRow

Outlet = Callable[[Pipe, Direction], str]  # the product that is about to leave a pipe


@dataclass(slots=True)
class Stream:
    direction: Direction
    product: str
    rate: float
    order: PlanRow | None = None  # None where the pipe follows the one before it


@dataclass(slots=True)
class Instant:
    """All amounts are rates."""

    streams: dict[str, Stream] = field(default_factory=dict)  # what enters each moving pipe
    arrivals: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))  # by (node, product)
    missed: dict[PlanRow, float] = field(default_factory=dict)  # what a row expects to arrive, and does not
    stranded: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))  # no row says where to


class Router:
    def __init__(self, network: Network, pipes_with_rows: Collection[str]) -> None:
        self.network = network
        self.exits: dict[tuple[str, Direction], list[Pipe]] = defaultdict(list)
        self.entries: dict[str, list[tuple[Pipe, Direction]]] = defaultdict(list)
        for pipe in network.pipes.values():
            for direction in pipe.directions:
                self.exits[pipe.inlet(direction), direction].append(pipe)
                self.entries[pipe.outlet(direction)].append((pipe, direction))
        self._next_in_line = {one: other for line in network.lines.values() for one, other in pairwise(line.pipes)}
        self._pipes_with_rows = pipes_with_rows

    def route(self, orders: Sequence[PlanRow], outlet: Outlet, least_rate: float) -> Instant:
        """A rest below `least_rate` is rounding: it starts no pipe."""
        return _Routing(self, orders, outlet, least_rate).run()

    def follower(self, pipe: Pipe, direction: Direction) -> Pipe | None:
        """The pipe that goes on from this one. At a fork, that is its `line`'s next, or the only one without rows."""
        exits = self.exits[pipe.outlet(direction), direction]
        if len(exits) > 1 and pipe.name in self._next_in_line:
            return self.network.pipes[self._next_in_line[pipe.name]]
        if len(exits) > 1:
            exits = [each for each in exits if each.name not in self._pipes_with_rows]
        return exits[0] if len(exits) == 1 else None

    def node_of(self, order: PlanRow) -> str:
        return self.network.pipes[order.place].inlet(order.direction) if order.moves_pipe else order.place

    def needs_arrival(self, order: PlanRow) -> bool:
        """Whether the row's product can only come out of a pipe."""
        if not order.moves_pipe:
            return True
        node = self.node_of(order)
        tank = self.network.nodes[node].tanks.get(order.product)
        return not (tank and tank.sends) and any(pipe.name != order.place for pipe, _ in self.entries[node])


class _Routing:
    def __init__(self, router: Router, orders: Sequence[PlanRow], outlet: Outlet, least_rate: float) -> None:
        self.router = router
        self.outlet = outlet
        self.least_rate = least_rate
        self.instant = Instant()
        self.pumps = {order.place: order for order in orders if order.moves_pipe}
        self.room = {order: order.rate for order in orders}
        self.takers: dict[str, list[PlanRow]] = defaultdict(list)
        # A pump that can draw on a tank comes last, so that a delivery beside it is met first.
        for order in sorted(orders, key=lambda order: not router.needs_arrival(order)):
            self.takers[router.node_of(order)].append(order)
        self.instant.missed = {order: order.rate for order in orders if router.needs_arrival(order)}

    def run(self) -> Instant:
        for name, order in self.pumps.items():
            if order.volume:
                self.instant.streams[name] = Stream(order.direction, order.product, order.rate, order)
                self._follow(self.router.network.pipes[name], order.direction, order.rate)
        return self.instant

    def _follow(self, pipe: Pipe, direction: Direction, rate: float) -> None:
        passed = set()
        while True:
            node, product = pipe.outlet(direction), self.outlet(pipe, direction)
            self.instant.arrivals[node, product] += rate
            rate = self._take(node, product, rate)
            exits = self.router.exits[node, direction]
            follower = self.router.follower(pipe, direction)
            if rate <= self.least_rate or all(each.name in self.pumps for each in exits):
                return
            if follower and follower.name in self.pumps:
                return
            if follower is None or follower.name in passed or not self._enter(follower, direction, product, rate):
                self.instant.stranded[node, product] += rate
                return
            passed.add(follower.name)
            pipe = follower

    def _enter(self, pipe: Pipe, direction: Direction, product: str, rate: float) -> bool:
        stream = self.instant.streams.setdefault(pipe.name, Stream(direction, product, 0.0))
        if (stream.direction, stream.product) != (direction, product):
            return False
        stream.rate += rate
        return True

    def _take(self, node: str, product: str, rate: float) -> float:
        """Returns the rest. A valve that is opened for the wrong product still takes what comes."""
        takers = self.takers.get(node)
        if not takers:
            return rate
        at_hand = {self.outlet(pipe, direction) for pipe, direction in self.router.entries[node]} | {product}
        right = [order for order in takers if order.product == product]
        wrong = [order for order in takers if order in self.instant.missed and order.product not in at_hand]
        for order in (*right, *wrong):
            taken = min(rate, self.room[order])
            self.room[order] -= taken
            rate -= taken
            if order.product == product and order in self.instant.missed:
                self.instant.missed[order] -= taken
        return rate
