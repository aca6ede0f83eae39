"""Pushes a plan's rows through the pipes, to find the flows that they leave unsaid."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from pnetc.network.display import NOISE
from pnetc.network.model import Direction, Network, Parcel, Pipe
from pnetc.schedule.files.plan.row import PlanRow, are_told_apart, rows_in_force
from pnetc.schedule.replay.fill import Fill

Outlet = Callable[[Pipe, Direction], str]  # the product that is about to leave a pipe


@dataclass(slots=True)
class StreamFlow:
    """What enters a pipe at one instant."""

    direction: Direction
    product: str
    rate: float
    row: PlanRow | None  # None where the pipe follows the one before it

    def starts_run(self, before: "StreamFlow", network: Network, pipe: Pipe) -> bool:
        """Even at the same rate. A new row with the same product means a new run, unless it cuts an allotted batch."""
        if self.product != before.product:
            return pipe.one_product_per_run
        if not (self.row and before.row) or self.row is before.row:
            return False
        return not are_told_apart(network, self.row.batch, before.row.batch)


@dataclass(slots=True)
class Phase:
    """A time of steady flows: no row starts or ends in it, and no interface reaches a node."""

    start: float
    end: float
    streams: dict[str, StreamFlow] = field(default_factory=dict)  # what enters each moving pipe
    arrivals: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))  # by (node, product)
    missed: dict[PlanRow, float] = field(default_factory=dict)  # what a row expects to arrive, and does not
    unrouted: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))  # no row says where to

    @property
    def length(self) -> float:
        return self.end - self.start

    def transfers(self, network: Network) -> dict[tuple[str, str], float]:
        """The rate into each tank, by (node, product); negative for out."""
        rates = defaultdict(float, self.arrivals)
        for name, stream in self.streams.items():
            rates[network.pipes[name].inlet(stream.direction), stream.product] -= stream.rate
        return rates


def phases_of(network: Network, rows: Sequence[PlanRow], cuts: Iterable[float], tolerance: float) -> list[Phase]:
    """They tile the horizon, and one ends at each of `cuts`. `rows` are the pumps and deliveries."""
    router = Router(network, rows)
    unnamed = {name: [Parcel(each.product, each.volume) for each in pipe.fill] for name, pipe in network.pipes.items()}
    fills = {name: Fill(parcels, NOISE * network.tolerance) for name, parcels in unnamed.items()}

    def outlet(pipe: Pipe, direction: Direction) -> str:
        return _next_out(fills[pipe.name], direction, tolerance)[0]

    found = []
    for time, end, active in rows_in_force(rows, {0.0, network.horizon.length, *cuts}):
        least_rate = tolerance / (end - time)  # a rest below this is rounding, and starts no pipe
        while time < end:
            phase = Phase(time, end)
            _Routing(phase, router, active, outlet, least_rate).run()
            time = phase.end = _next_interface(phase, fills, tolerance)
            for name, stream in phase.streams.items():
                fills[name].push(stream.direction, Parcel(stream.product, stream.rate * phase.length))
            found.append(phase)
    return found


def _next_out(fill: Fill, direction: Direction, tolerance: float) -> tuple[str, float]:
    """The product at the outlet, and how much leaves before another does. A last drop does not count."""
    ahead, found = 0.0, ""
    for parcel in reversed(fill.parcels) if direction == "forward" else fill.parcels:
        if ahead > tolerance:
            break
        ahead, found = ahead + parcel.volume, parcel.product
    return found, ahead


def _next_interface(phase: Phase, fills: dict[str, Fill], tolerance: float) -> float:
    now, end, soonest = phase.start, phase.end, phase.end
    for name, stream in phase.streams.items():
        _, ahead = _next_out(fills[name], stream.direction, tolerance)
        has_interface = any(parcel.product != stream.product for parcel in fills[name].parcels)
        if has_interface and stream.rate * (end - now) - ahead > tolerance:
            soonest = min(soonest, now + ahead / stream.rate)
    return soonest if soonest > now else end  # at an absurd rate, the time to an interface rounds to nothing


class Router:
    """Follows product through the network, from each pump row to wherever it is taken."""

    def __init__(self, network: Network, rows: Sequence[PlanRow]) -> None:
        self.network = network
        self.exits: dict[tuple[str, Direction], list[Pipe]] = defaultdict(list)
        self.entries: dict[str, list[tuple[Pipe, Direction]]] = defaultdict(list)
        for pipe in network.pipes.values():
            for direction in pipe.directions:
                self.exits[pipe.inlet(direction), direction].append(pipe)
                self.entries[pipe.outlet(direction)].append((pipe, direction))
        self._next_in_line = {one: other for line in network.lines.values() for one, other in pairwise(line.pipes)}
        self._pipes_with_rows = {row.place for row in rows if row.moves_pipe}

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
    """Fills in the flows of a `phase`: the rows take theirs, and the rest passes on."""

    def __init__(self, phase: Phase, router: Router, rows: list[PlanRow], outlet: Outlet, least_rate: float) -> None:
        self.phase, self.router, self.outlet, self.least_rate = phase, router, outlet, least_rate
        self.pumps = {row.place: row for row in rows if row.moves_pipe}
        self.room = {row: row.rate for row in rows}
        phase.missed = {row: row.rate for row in rows if router.needs_arrival(row)}
        self.takers: dict[str, list[PlanRow]] = defaultdict(list)
        # A pump that can draw on a tank comes last, so that a delivery beside it is met first.
        for row in sorted(rows, key=lambda row: row not in phase.missed):
            self.takers[row.node(router.network)].append(row)

    def run(self) -> None:
        for name, row in self.pumps.items():
            if row.volume:
                self.phase.streams[name] = StreamFlow(row.direction, row.product, row.rate, row)
                self._follow(self.router.network.pipes[name], row.direction, row.rate)

    def _follow(self, pipe: Pipe, direction: Direction, rate: float) -> None:
        passed = set()
        while True:
            node, product = pipe.outlet(direction), self.outlet(pipe, direction)
            self.phase.arrivals[node, product] += rate
            rate = self._take(node, product, rate)
            exits, follower = self.router.exits[node, direction], self.router.follower(pipe, direction)
            have_rows = all(each.name in self.pumps for each in exits) or (follower and follower.name in self.pumps)
            if rate <= self.least_rate or have_rows:
                return
            if follower is None or follower.name in passed or not self._enter(follower, direction, product, rate):
                self.phase.unrouted[node, product] += rate
                return
            passed.add(follower.name)
            pipe = follower

    def _enter(self, pipe: Pipe, direction: Direction, product: str, rate: float) -> bool:
        stream = self.phase.streams.setdefault(pipe.name, StreamFlow(direction, product, 0.0, None))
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
        wrong = [row for row in takers if row in self.phase.missed and row.product not in at_hand]
        for row in (*right, *wrong):
            taken = min(rate, self.room[row])
            self.room[row] -= taken
            rate -= taken
            if row.product == product and row in self.phase.missed:
                self.phase.missed[row] -= taken
        return rate
