"""How soon, and how much of, a product can reach each node if every pipe runs flat out for it alone."""

from collections import defaultdict
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from math import inf

from pnetc.network.analysis.cumulative import Cumulative, pipe_capacity
from pnetc.network.model import Direction, Network, Pipe, Tank
from pnetc.network.time.grid import PeriodGrid, whole_at_most


@dataclass(frozen=True, slots=True)
class Arrival:
    """When a product can first be at a node, with the last pipe on its way and the volume ahead of it there."""

    time: float
    pipe: Pipe | None = None
    ahead: float = 0.0
    previous: "Arrival | None" = None

    def legs(self) -> list[tuple[Pipe, float]]:
        legs, arrival = [], self
        while arrival.pipe:
            legs.append((arrival.pipe, arrival.ahead))
            arrival = arrival.previous or AT_HAND
        return legs[::-1]


AT_HAND = Arrival(0.0)
NEVER = Arrival(inf)


@dataclass(frozen=True, slots=True)
class StreamCapacity:
    """One direction of a pipe, with the most that it can move and the products that may enter it."""

    pipe: Pipe
    direction: Direction
    capacity: Cumulative
    admitted: frozenset[str]

    def fill(self, product: str) -> list[tuple[float, float]]:
        """Each parcel of a product in the first fill, nearest the outlet first: the volume ahead of it, and its own."""
        parcels, ahead = [], 0.0
        for parcel in self.pipe.fill[:: -1 if self.direction == "forward" else 1]:
            if parcel.product == product:
                parcels.append((ahead, parcel.volume))
            ahead += parcel.volume
        return parcels

    def first_of_fill(self, product: str) -> Arrival:
        parcels = self.fill(product)
        return Arrival(self.capacity.passes(parcels[0][0]), self.pipe, parcels[0][0]) if parcels else NEVER

    def carry(self, product: str, entry: Arrival) -> Arrival:
        if product not in self.admitted or entry.time == inf:
            return NEVER
        volume = self.pipe.volume
        time = self.capacity.passes(self.capacity.before(entry.time) + volume)
        return Arrival(time, self.pipe, volume, entry)


class Arrivals:
    """The earliest arrival of each product at each node."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.into: dict[str, list[StreamCapacity]] = defaultdict(list)
        self.out_of: dict[str, list[StreamCapacity]] = defaultdict(list)
        self._earliest: dict[str, dict[str, Arrival]] = {}
        # Long enough to cross every pipe at the slowest rate, so that "late" is never taken for "never".
        crossing = sum(pipe.volume / pipe.any_rate.high for pipe in network.pipes.values())
        self.capacities = {name: pipe_capacity(network, pipe, crossing + 1) for name, pipe in network.pipes.items()}
        for pipe in network.pipes.values():
            admitted = frozenset(product for product in network.products if network.rulebook.may_enter(pipe, product))
            for direction in pipe.directions:
                stream = StreamCapacity(pipe, direction, self.capacities[pipe.name], admitted)
                self.into[pipe.outlet(direction)].append(stream)
                self.out_of[pipe.inlet(direction)].append(stream)

    def earliest(self, node: str, product: str) -> Arrival:
        """When a node can first have the product to send on."""
        if product not in self._earliest:
            self._earliest[product] = self._search(product)
        return self._earliest[product].get(node, NEVER)

    def feeders(self, node: str, product: str) -> set[str]:
        """The nodes from which the product could come to this one."""
        found, waiting = {node}, [node]
        while waiting:
            for stream in self.into[waiting.pop()]:
                inlet = stream.pipe.inlet(stream.direction)
                if product in stream.admitted and inlet not in found:
                    found.add(inlet)
                    waiting.append(inlet)
        return found

    def _at_hand(self, tank: Tank) -> Arrival:
        """An empty tank that only tenders fill has nothing to send before the first, or before its period."""
        if tank.stock > 0 or not all(supply.nomination for supply in tank.supplies):
            return AT_HAND
        first = min(supply.during.start for supply in tank.supplies)
        if self.network.uses_periods:
            hours = PeriodGrid.of(self.network).hours
            first = whole_at_most(first / hours) * hours
        return Arrival(first)

    def _search(self, product: str) -> dict[str, Arrival]:
        order = count()
        queue: list[tuple[float, int, str, Arrival]] = []

        def reach(node: str, arrival: Arrival) -> None:
            if arrival.time < inf:
                heappush(queue, (arrival.time, next(order), node, arrival))

        for name, node in self.network.nodes.items():
            tank = node.tanks.get(product)
            if tank and self.network.rulebook.may_send(tank) and (tank.stock > 0 or tank.supplies):
                reach(name, self._at_hand(tank))
            for stream in self.into[name]:
                reach(name, stream.first_of_fill(product))
        earliest: dict[str, Arrival] = {}
        while queue:
            _, _, name, arrival = heappop(queue)
            if earliest.setdefault(name, arrival) is arrival:
                for stream in self.out_of[name]:
                    reach(stream.pipe.outlet(stream.direction), stream.carry(product, arrival))
        return earliest


class InflowBound:
    """The most of a product that one pipe can have brought to a node, less what the node sent back into it."""

    def __init__(self, arrivals: Arrivals, stream: StreamCapacity, product: str) -> None:
        self.stream = stream
        self._fill = stream.fill(product)
        # When product that is not in the pipe yet can first leave it.
        self.through = stream.carry(product, arrivals.earliest(stream.pipe.inlet(stream.direction), product))
        self.first = min(stream.first_of_fill(product), self.through, key=lambda arrival: arrival.time)
        capacity = stream.capacity
        # Where it may speed up.
        self.times = [self.through.time, *capacity.times, *(capacity.passes(ahead) for ahead, _ in self._fill)]

    def by(self, time: float) -> float:
        moved = self.stream.capacity.before(time)
        of_fill = sum(min(volume, max(0.0, moved - ahead)) for ahead, volume in self._fill)
        late = time <= self.through.time
        return of_fill + (0.0 if late else moved - self.stream.capacity.before(self.through.time))
