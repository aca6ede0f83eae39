"""Pushes a plan's rows through the pipes, to find the flows that they leave unsaid."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pnetc.network.display import NOISE
from pnetc.network.model import Direction, Network, Parcel, Pipe
from pnetc.schedule.files.plan.routing import FlowRates, Router
from pnetc.schedule.files.plan.row import PlanRow, rows_in_force
from pnetc.schedule.replay.fill import Fill


@dataclass(frozen=True, slots=True)
class Phase:
    """A time of steady flows: no row starts or ends in it, and no interface reaches a node."""

    start: float
    end: float
    flows: FlowRates

    @property
    def length(self) -> float:
        return self.end - self.start

    def transfers(self, network: Network) -> dict[tuple[str, str], float]:
        """The rate into each tank, by (node, product); negative for out."""
        rates = defaultdict(float, self.flows.arrivals)
        for name, stream in self.flows.streams.items():
            rates[network.pipes[name].inlet(stream.direction), stream.product] -= stream.rate
        return rates


def phases_of(network: Network, rows: Sequence[PlanRow], cuts: Iterable[float], tolerance: float) -> list[Phase]:
    """They tile the horizon, and one ends at each of `cuts`. `rows` are the pumps and deliveries."""
    router = Router(network, {row.place for row in rows if row.moves_pipe})
    unnamed = {name: [Parcel(each.product, each.volume) for each in pipe.fill] for name, pipe in network.pipes.items()}
    fills = {name: Fill(parcels, NOISE * network.tolerance) for name, parcels in unnamed.items()}

    def outlet(pipe: Pipe, direction: Direction) -> str:
        return _next_out(fills[pipe.name], direction, tolerance)[0]

    found = []
    for time, end, active in rows_in_force(rows, {0.0, network.horizon.length, *cuts}):
        least_rate = tolerance / (end - time)
        while time < end:
            flows = router.route(active, outlet, least_rate)
            phase = Phase(time, _next_interface(flows, fills, time, end, tolerance), flows)
            for name, stream in flows.streams.items():
                fills[name].push(stream.direction, Parcel(stream.product, stream.rate * phase.length))
            found.append(phase)
            time = phase.end
    return found


def _next_out(fill: Fill, direction: Direction, tolerance: float) -> tuple[str, float]:
    """The product at the outlet, and how much leaves before another does. A last drop does not count."""
    ahead, found = 0.0, ""
    for parcel in reversed(fill.parcels) if direction == "forward" else fill.parcels:
        if ahead > tolerance:
            break
        ahead, found = ahead + parcel.volume, parcel.product
    return found, ahead


def _next_interface(flows: FlowRates, fills: dict[str, Fill], now: float, end: float, tolerance: float) -> float:
    soonest = end
    for name, stream in flows.streams.items():
        _, ahead = _next_out(fills[name], stream.direction, tolerance)
        has_interface = any(parcel.product != stream.product for parcel in fills[name].parcels)
        if has_interface and stream.rate * (end - now) - ahead > tolerance:
            soonest = min(soonest, now + ahead / stream.rate)
    return soonest if soonest > now else end  # at an absurd rate, the time to an interface rounds to nothing
