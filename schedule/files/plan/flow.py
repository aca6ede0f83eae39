"""Pushes the orders through the pipes, to find the flows that they leave unsaid."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from pnetc.network.model import Direction, Network, Pipe
from pnetc.schedule.files.plan.routing import Instant, Router
from pnetc.schedule.files.plan.row import PlanRow


@dataclass(frozen=True, slots=True)
class Spell:
    """A time in which no row starts or ends and no interface reaches a node."""

    start: float
    end: float
    flows: Instant

    @property
    def length(self) -> float:
        return self.end - self.start

    def transfers(self, network: Network) -> dict[tuple[str, str], float]:
        """The rate into each tank, by (node, product); negative for out."""
        rates = defaultdict(float, self.flows.arrivals)
        for name, stream in self.flows.streams.items():
            rates[network.pipes[name].inlet(stream.direction), stream.product] -= stream.rate
        return rates


class _Content:
    """The products and volumes in one pipe, from source to target."""

    def __init__(self, pipe: Pipe, tolerance: float) -> None:
        self._parcels = deque((parcel.product, parcel.volume) for parcel in pipe.fill)
        self._tolerance = tolerance

    def next_out(self, direction: Direction) -> tuple[str, float]:
        """The product at the outlet, and how much leaves before another does. A last drop does not count."""
        ahead, found = 0.0, ""
        for product, volume in reversed(self._parcels) if direction == "forward" else self._parcels:
            if product != found and ahead > self._tolerance:
                break
            ahead, found = ahead + volume, product
        return found, ahead

    def holds_only(self, product: str) -> bool:
        return all(held == product for held, _ in self._parcels)

    def push(self, direction: Direction, product: str, volume: float) -> None:
        parcels = self._parcels
        if direction == "backward":
            parcels.reverse()
        joined = parcels.popleft()[1] if parcels[0][0] == product else 0.0
        parcels.appendleft((product, volume + joined))
        while len(parcels) > 1 and parcels[-1][1] <= volume:
            volume -= parcels.pop()[1]
        parcels[-1] = (parcels[-1][0], parcels[-1][1] - volume)
        if direction == "backward":
            parcels.reverse()


def spells(network: Network, orders: Sequence[PlanRow], cuts: Iterable[float], tolerance: float) -> list[Spell]:
    """They tile the horizon, and one ends at each of `cuts`. `orders` are the pumps and deliveries."""
    router = Router(network, {order.place for order in orders if order.moves_pipe})
    contents = {name: _Content(pipe, tolerance) for name, pipe in network.pipes.items()}

    def outlet(pipe: Pipe, direction: Direction) -> str:
        return contents[pipe.name].next_out(direction)[0]

    found = []
    for time, end, active in _intervals(orders, {0.0, network.horizon.length, *cuts}):
        least_rate = tolerance / (end - time)
        while time < end:
            flows = router.route(active, outlet, least_rate)
            spell = Spell(time, _next_interface(flows, contents, time, end, tolerance), flows)
            for name, stream in flows.streams.items():
                contents[name].push(stream.direction, stream.product, stream.rate * spell.length)
            found.append(spell)
            time = spell.end
    return found


def _intervals(orders: Sequence[PlanRow], cuts: set[float]) -> Iterator[tuple[float, float, list[PlanRow]]]:
    starting = defaultdict(list)
    for order in orders:
        starting[order.start].append(order)
    active: list[PlanRow] = []
    for start, end in pairwise(sorted(cuts | starting.keys() | {order.end for order in orders})):
        active = [order for order in (*active, *starting.get(start, ())) if order.end > start]
        yield start, end, active


def _next_interface(flows: Instant, contents: dict[str, _Content], now: float, end: float, tolerance: float) -> float:
    soonest = end
    for name, stream in flows.streams.items():
        _, ahead = contents[name].next_out(stream.direction)
        if stream.rate * (end - now) - ahead > tolerance and not contents[name].holds_only(stream.product):
            soonest = min(soonest, now + ahead / stream.rate)
    return soonest if soonest > now else end  # at an absurd rate, the time to an interface rounds to nothing
