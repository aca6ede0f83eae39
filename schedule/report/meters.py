"""What passes each meter of each station, as steady flows that a control room can tell apart.

Each end of a pipe has a meter for each direction. Another counts what passes between that end and the tanks.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from math import ceil, floor, log10
from typing import Literal, NamedTuple

from pnetc.network.model import Direction, Network, Parcel, Pipe, Unit
from pnetc.schedule.result import Replay, Slice

Role = Literal["out", "in", "delivery", "injection"]
FULL_STREAM = "full stream"


class Grain(NamedTuple):
    """The last digit that is shown of a volume or a rate."""

    unit: Unit
    decimals: int

    @classmethod
    def of(cls, unit: Unit, typical: float) -> "Grain":
        """The whole unit, unless that is more than 1 m3 or 1 m3/h, or than a hundredth of a typical figure."""
        coarsest = min(1.0, typical / 100) if typical > 0 else 1.0
        return cls(unit, max(0, ceil(log10(unit.size / coarsest) - 1e-9)))

    @property
    def size(self) -> float:
        return float(self.unit.size / 10**self.decimals)

    def count(self, value: float) -> int:
        return floor(value / self.size + 0.5 + 1e-6)  # noise must not send equal halves different ways


def volume_grain(network: Network) -> Grain:
    return Grain.of(network.display.volume, min((pipe.volume for pipe in network.pipes.values()), default=0.0))


def rate_grain(network: Network) -> Grain:
    return Grain.of(network.display.rate, min((pipe.any_rate.high for pipe in network.pipes.values()), default=0.0))


def minute_of(hours: float) -> int:
    return floor(hours * 60 + 0.5 + 1e-6)


class Meter(NamedTuple):
    """`out` and `in` count all that a station sends into a pipe, and gets from it."""

    role: Role
    pipe: str
    direction: Direction

    @property
    def name(self) -> str:
        names = {"delivery": f"{self.pipe} to tanks", "injection": f"tanks to {self.pipe}"}
        return names.get(self.role, f"{self.pipe} {self.role}")

    def station(self, network: Network) -> str:
        pipe = network.pipes[self.pipe]
        return pipe.inlet(self.direction) if self.role in ("out", "injection") else pipe.outlet(self.direction)


class LineUp(NamedTuple):
    """How the valves stand for a flow."""

    batch: str
    product: str
    stream: str = ""
    feeders: tuple[Meter, ...] = ()  # the `in` meters of the pipes that feed an `out`


@dataclass(frozen=True, slots=True)
class MeteredFlow:
    """It lasts from the start of the slice `first` to the meter's next flow. Without a line-up, nothing passes."""

    first: int
    line_up: LineUp | None
    rate: float = 0.0


class Meters:
    """The meters that a schedule uses, and those at the inlets of pipes that stand throughout."""

    def __init__(self, replay: Replay) -> None:
        self._network = network = replay.network
        self._slices = slices = replay.slices
        self.volumes, self.rates = volume_grain(network), rate_grain(network)
        self.times = [0.0, *(piece.end for piece in slices)]
        self._line_ups: dict[Meter, list[LineUp | None]] = defaultdict(lambda: [None] * len(slices))
        passed: dict[Meter, list[float]] = defaultdict(lambda: [0.0] * len(slices))
        for index, piece in enumerate(slices):
            for meter, line_up, volume in _passing(network, piece):
                self._line_ups[meter][index], passed[meter][index] = line_up, volume
        for name, pipe in network.pipes.items():
            inlet = Meter("out", name, "backward" if pipe.state == "backward" else "forward")
            if pipe.state != "stopped" or inlet._replace(direction="backward") not in passed:
                passed.setdefault(inlet, [0.0] * len(slices))
            self._note_standing_batches(pipe)
        self._totals = {meter: list(accumulate(volumes, initial=0.0)) for meter, volumes in passed.items()}
        # Where the tanks give all that ever enters a pipe, one meter does for both.
        self.only_from_tanks = {
            meter
            for meter in passed
            if meter.role == "out" and not any(each and each.feeders for each in self._line_ups[meter])
        }
        for meter in self.only_from_tanks:
            self._totals.pop(meter._replace(role="injection"), None)

    def __iter__(self) -> Iterator[Meter]:
        return iter(self._totals)

    def reading(self, meter: Meter, index: int) -> int:
        """In grains, at the start of that slice."""
        return self.volumes.count(self._totals[meter][index])

    def line_up(self, meter: Meter, index: int) -> LineUp | None:
        return self._line_ups[meter][index] if meter in self._totals and index < len(self._slices) else None

    def flows(self, meter: Meter) -> list[MeteredFlow]:
        """From time 0 on, without those that vanish when times, volumes and rates are rounded."""
        totals, flows = self._totals[meter], []
        for index, (line_up, piece) in enumerate(zip(self._line_ups[meter], self._slices, strict=True)):
            hours = piece.end - piece.start
            flows.append(MeteredFlow(index, line_up, (totals[index + 1] - totals[index]) / hours if hours else 0.0))
        return self._joined(meter, self._lasting(meter, self._joined(meter, flows)))

    def _note_standing_batches(self, pipe: Pipe) -> None:
        """A head that gets there just as the pipe stops has arrived then, and not when the pipe starts again."""
        direction = next((each.flows[pipe.name][0] for each in self._slices if pipe.name in each.flows), None)
        for index, piece in enumerate(self._slices if direction else ()):
            if pipe.name in piece.flows:
                direction = piece.flows[pipe.name][0]
            elif direction:
                front = piece.fills[pipe.name][-1 if direction == "forward" else 0]
                self._line_ups[Meter("in", pipe.name, direction)][index] = LineUp(front.batch or "", front.product)

    def _alike(self, meter: Meter, one: LineUp | None, other: LineUp | None) -> bool:
        """A batch that only passes on is told of where it arrives."""
        if one and other and meter.role == "out" and meter not in self.only_from_tanks:
            return (one.stream, one.feeders) == (other.stream, other.feeders)
        return one == other

    def _joined(self, meter: Meter, flows: Sequence[MeteredFlow]) -> list[MeteredFlow]:
        joined, rates = list(flows[:1]), self.rates
        for flow in flows[1:]:
            last = joined[-1]
            near = abs(flow.rate - last.rate) < min(rates.size / 2, last.rate / 10)
            steady = near or rates.count(flow.rate) == rates.count(last.rate) > 0
            if not (
                self._alike(meter, last.line_up, flow.line_up) and (steady or not flow.line_up or meter.role == "in")
            ):
                joined.append(flow)
        return joined

    def _lasting(self, meter: Meter, flows: Sequence[MeteredFlow]) -> list[MeteredFlow]:
        """A flow within one minute stays only if it is a cut of its own: a batch that its neighbours are not."""
        kept: list[MeteredFlow] = []
        totals, first = self._totals[meter], None
        for flow, following in pairwise([*flows, MeteredFlow(len(self._slices), None)]):
            empty = totals[following.first] - totals[flow.first] < self.volumes.size / 2
            first = flow.first if first is None else first
            if minute_of(self.times[flow.first]) != minute_of(self.times[following.first]):
                kept.append(MeteredFlow(first, None) if empty and meter.role != "in" else replace(flow, first=first))
            elif kept and (empty or _same_batch(kept[-1].line_up, flow.line_up)):
                pass
            elif empty or _same_batch(flow.line_up, following.line_up):
                continue  # the next flow starts in its place
            else:
                kept.append(replace(flow, first=first))
            first = None
        return kept or [MeteredFlow(0, None)]


def _same_batch(one: LineUp | None, other: LineUp | None) -> bool:
    return bool(one and other and (one.batch, one.product) == (other.batch, other.product))


def _passing(network: Network, piece: Slice) -> Iterator[tuple[Meter, LineUp, float]]:
    """Pipes that carry one product to or from a node share its tank pro rata, as they do in the other tables."""
    arriving: dict[tuple[str, str], dict[Meter, Parcel]] = defaultdict(dict)
    leaving: dict[tuple[str, str], dict[Meter, Parcel]] = defaultdict(dict)
    for name, pipe in network.pipes.items():
        if name in piece.flows:
            direction, entered, left = piece.flows[name]
            leaving[pipe.inlet(direction), entered.product][Meter("out", name, direction)] = entered
            arriving[pipe.outlet(direction), left.product][Meter("in", name, direction)] = left
    for key, parcels in arriving.items():
        net, total = piece.transfers.get(key, 0.0), sum(parcel.volume for parcel in parcels.values())
        for meter, parcel in parcels.items():
            yield meter, LineUp(parcel.batch or "", parcel.product), parcel.volume
            if net > 0:
                line_up = LineUp(parcel.batch or "", parcel.product, "strip" if key in leaving else FULL_STREAM)
                yield meter._replace(role="delivery"), line_up, net * parcel.volume / total
    for key, parcels in leaving.items():
        net, total = piece.transfers.get(key, 0.0), sum(parcel.volume for parcel in parcels.values())
        feeders = tuple(arriving.get(key, ()))
        stream = "split" if feeders and len(parcels) > 1 else "" if feeders else FULL_STREAM
        for meter, parcel in parcels.items():
            yield meter, LineUp(parcel.batch or "", parcel.product, stream, feeders), parcel.volume
            if net < 0:
                line_up = LineUp(parcel.batch or "", parcel.product, "side stream" if feeders else FULL_STREAM)
                yield meter._replace(role="injection"), line_up, -net * parcel.volume / total
