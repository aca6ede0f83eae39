"""The views that people ask for: batches with their times, and deliveries."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pnetc.network.model import Direction, Network, Parcel, Pipe
from pnetc.schedule.replay.plug_flow import Fills
from pnetc.schedule.result import Batch, Delivery, Slice


@dataclass(slots=True, eq=False)
class _Journey:
    """A batch as it is being followed. `to_go` is the volume between its head and the far end."""

    parcel: Parcel
    direction: Direction
    to_go: float
    start: float | None = None
    end: float | None = None
    arrival: float | None = None
    entered: float = 0.0
    from_tanks: float = 0.0

    def batch(self, pipe: str) -> Batch:
        name, product = self.parcel.batch or "", self.parcel.product
        volume = self.parcel.volume if self.start is None else self.entered
        return Batch(name, product, pipe, self.direction, volume, self.start, self.end, self.arrival, self.from_tanks)


def batches_of(network: Network, first_fills: Fills, slices: Sequence[Slice], sliver: float) -> tuple[Batch, ...]:
    """Those of the first fill come first, and the others by the time at which they start to enter."""
    shares = [shares_from_tanks(network, piece) for piece in slices]
    batches = [
        each.batch(pipe.name)
        for pipe in network.pipes.values()
        for each in _journeys(pipe, first_fills[pipe.name], slices, shares, sliver)
    ]
    return tuple(sorted(batches, key=lambda batch: -1.0 if batch.start is None else batch.start))


def shares_from_tanks(network: Network, piece: Slice) -> dict[str, float]:
    """By pipe, the share of what enters it that tanks give."""
    shares: dict[str, float] = {}
    for (node, product), net in piece.transfers.items():
        if net < 0:
            leaving = {
                name: entered.volume
                for name, (way, entered, _) in piece.flows.items()
                if entered.product == product and network.pipes[name].inlet(way) == node
            }
            shares |= dict.fromkeys(leaving, -net / sum(leaving.values()))
    return shares


def _journeys(
    pipe: Pipe, fill: Sequence[Parcel], slices: Sequence[Slice], shares: Sequence[dict[str, float]], sliver: float
) -> list[_Journey]:
    journeys: list[_Journey] = []
    ahead, length = 0.0, pipe.volume
    for parcel in reversed(fill):
        journeys.append(_Journey(parcel, "forward", ahead, arrival=None if journeys else 0.0))
        ahead += parcel.volume
    under_way, current = journeys[1:], None
    for piece, share in zip(slices, shares, strict=True):
        if pipe.name not in piece.flows:
            continue
        direction, entered, _ = piece.flows[pipe.name]
        if current is None:
            current = journeys[-1 if direction == "forward" else 0]
            if direction == "backward" and current.parcel.batch == entered.batch:
                current.direction, current.to_go, current.arrival = direction, length - current.parcel.volume, None
                under_way.append(current)
        if current.parcel.batch != entered.batch or current.direction != direction:
            current = _Journey(entered, direction, length)
            journeys.append(current)
            under_way.append(current)
        current.start = piece.start if current.start is None else current.start
        current.end = piece.end
        current.entered += entered.volume
        current.from_tanks += entered.volume * share.get(pipe.name, 0.0)
        for journey in under_way[:]:
            _carry(journey, direction, entered.volume, piece, sliver)
            if journey.arrival is not None or journey.to_go >= length - 1e-6 * sliver:
                under_way.remove(journey)
    return journeys


def _carry(journey: _Journey, direction: Direction, volume: float, piece: Slice, sliver: float) -> None:
    if direction != journey.direction:
        journey.to_go += volume
        return
    if volume >= journey.to_go - sliver:
        part = max(journey.to_go, 0.0) / volume if volume > journey.to_go + sliver else 1.0
        journey.arrival = piece.start + (piece.end - piece.start) * part
    journey.to_go -= volume


def deliveries_of(network: Network, slices: Sequence[Slice], sliver: float) -> tuple[Delivery, ...]:
    deliveries: list[Delivery] = []
    latest: dict[tuple[str, str], int] = {}
    for piece in slices:
        arrivals: dict[tuple[str, str], list[Parcel]] = defaultdict(list)
        for name, (direction, _, left) in piece.flows.items():
            arrivals[network.pipes[name].outlet(direction), left.product].append(left)
        for (node, product), parcels in arrivals.items():
            net = piece.transfers.get((node, product), 0.0)
            if net <= 0 or product not in network.nodes[node].tanks:
                continue
            arrived = sum(parcel.volume for parcel in parcels)
            for parcel in parcels:
                volume, batch = net * (parcel.volume / arrived), parcel.batch or ""
                index = latest.get((node, batch))
                if index is not None and (last := deliveries[index]).end >= piece.start:
                    deliveries[index] = replace(last, volume=last.volume + volume, end=piece.end)
                else:
                    latest[node, batch] = len(deliveries)
                    deliveries.append(Delivery(node, product, volume, piece.start, piece.end, batch))
    return tuple(delivery for delivery in deliveries if delivery.volume > sliver)
