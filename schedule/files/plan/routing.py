"""Where product goes at one instant: the rows take theirs, and the rest passes on."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from pnetc.network.model import Direction, Network, Pipe
from pnetc.schedule.files.plan.row import PlanRow

Outlet = Callable[[Pipe, Direction], str]  # the product that is about to leave a pipe


@dataclass(slots=True)
class StreamFlow:
    """What enters a pipe at one instant."""

    direction: Direction
    product: str
    rate: float
    row: PlanRow | None  # None where the pipe follows the one before it

    def starts_run(self, before: "StreamFlow", pipe: Pipe) -> bool:
        """Even at the same rate. A new row that goes on with the same product can only mean a new run."""
        if self.product != before.product:
            return pipe.one_product_per_run
        return bool(self.row and before.row and self.row is not before.row)


@dataclass(slots=True)
class FlowRates:
    """All the flows of one instant."""

    streams: dict[str, StreamFlow] = field(default_factory=dict)  # what enters each moving pipe
    arrivals: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))  # by (node, product)
    missed: dict[PlanRow, float] = field(default_factory=dict)  # what a row expects to arrive, and does not
    unrouted: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))  # no row says where to


class Router:
    """Follows product through the network, from each pump row to wherever it is taken."""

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

    def route(self, rows: Sequence[PlanRow], outlet: Outlet, least_rate: float) -> FlowRates:
        """A rest below `least_rate` is rounding: it starts no pipe."""
        return _Routing(self, rows, outlet, least_rate).run()

    def follower(self, pipe: Pipe, direction: Direction) -> Pipe | None:
        """The pipe that goes on from this one. At a fork, that is its `line`'s next, or the only one without rows."""
        exits = self.exits[pipe.outlet(direction), direction]
        if len(exits) > 1 and pipe.name in self._next_in_line:
            return self.network.pipes[self._next_in_line[pipe.name]]
        if len(exits) > 1:
            exits = [each for each in exits if each.name not in self._pipes_with_rows]
        return exits[0] if len(exits) == 1 else None

    def needs_arrival(self, row: PlanRow) -> bool:
        """Whether the row's product can only come out of a pipe."""
        if not row.moves_pipe:
            return True
        node = row.node(self.network)
        tank = self.network.nodes[node].tanks.get(row.product)
        can_send = tank and self.network.rulebook.may_send(tank)
        return not can_send and any(pipe.name != row.place for pipe, _ in self.entries[node])


class _Routing:
    def __init__(self, router: Router, rows: Sequence[PlanRow], outlet: Outlet, least_rate: float) -> None:
        self.router = router
        self.outlet = outlet
        self.least_rate = least_rate
        self.rates = FlowRates()
        self.pumps = {row.place: row for row in rows if row.moves_pipe}
        self.room = {row: row.rate for row in rows}
        self.takers: dict[str, list[PlanRow]] = defaultdict(list)
        # A pump that can draw on a tank comes last, so that a delivery beside it is met first.
        for row in sorted(rows, key=lambda row: not router.needs_arrival(row)):
            self.takers[row.node(router.network)].append(row)
        self.rates.missed = {row: row.rate for row in rows if router.needs_arrival(row)}

    def run(self) -> FlowRates:
        for name, row in self.pumps.items():
            if row.volume:
                self.rates.streams[name] = StreamFlow(row.direction, row.product, row.rate, row)
                self._follow(self.router.network.pipes[name], row.direction, row.rate)
        return self.rates

    def _follow(self, pipe: Pipe, direction: Direction, rate: float) -> None:
        passed = set()
        while True:
            node, product = pipe.outlet(direction), self.outlet(pipe, direction)
            self.rates.arrivals[node, product] += rate
            rate = self._take(node, product, rate)
            exits = self.router.exits[node, direction]
            follower = self.router.follower(pipe, direction)
            if rate <= self.least_rate or all(each.name in self.pumps for each in exits):
                return
            if follower and follower.name in self.pumps:
                return
            if follower is None or follower.name in passed or not self._enter(follower, direction, product, rate):
                self.rates.unrouted[node, product] += rate
                return
            passed.add(follower.name)
            pipe = follower

    def _enter(self, pipe: Pipe, direction: Direction, product: str, rate: float) -> bool:
        stream = self.rates.streams.setdefault(pipe.name, StreamFlow(direction, product, 0.0, None))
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
        right = [row for row in takers if row.product == product]
        wrong = [row for row in takers if row in self.rates.missed and row.product not in at_hand]
        for row in (*right, *wrong):
            taken = min(rate, self.room[row])
            self.room[row] -= taken
            rate -= taken
            if row.product == product and row in self.rates.missed:
                self.rates.missed[row] -= taken
        return rate
