"""The measures of a replayed schedule. This is their definition, which the models and the annealers must match."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from pnetc.network.constraints import Term
from pnetc.network.model import Network, Parcel, Pipe, Tank
from pnetc.network.time.window import Window
from pnetc.schedule.replay.fill import INLET
from pnetc.schedule.replay.findings import Tolerance
from pnetc.schedule.replay.windows import shared_hours
from pnetc.schedule.result import Slice


class Reading(NamedTuple):
    """An amount that builds up steadily from `start` to `end`. A count has no length."""

    start: float
    end: float
    amount: float


class Measures:
    """Reads the measures off the slices of a replay."""

    def __init__(self, network: Network, slices: Sequence[Slice], tolerance: Tolerance | None = None) -> None:
        self._network = network
        self._slices = slices
        self._tolerance = tolerance or Tolerance.of(network)
        self._readings: dict[tuple[str, str, str | None], list[Reading]] = {}

    def total(self, term: Term, window: Window) -> float:
        """Of a measure over a time, without the term's weight."""
        return sum((reading.amount for reading in self.within(term, window)), 0.0)

    def within(self, term: Term, window: Window) -> Iterator[Reading]:
        """The readings, cut to the window. For a measure of an instant, they are the volumes that pass."""
        readings, early = self.readings(term), self._tolerance.hours
        first = bisect_left(readings, window.start - early, key=lambda each: each.end)
        for start, end, amount in readings[first : bisect_left(readings, window.end, key=lambda each: each.start)]:
            if start == end:
                if start < window.end - early:  # a moment before an edge was meant to be on it
                    yield Reading(start, end, amount)
            elif hours := shared_hours(window, Window(start, end)):
                yield Reading(max(start, window.start), min(end, window.end), amount * hours / (end - start))

    def readings(self, term: Term) -> list[Reading]:
        """Over the whole horizon, in order of time."""
        key = (term.measure, term.place, term.product)
        if key not in self._readings:
            self._readings[key] = list(self._read(*key))
        return self._readings[key]

    def _read(self, measure: str, place: str, product: str | None) -> Iterator[Reading]:
        match measure:
            case "pumped" | "moving" | "flow" | "hours":
                for piece in self._slices:
                    if (flow := piece.flows.get(place)) and product in (None, flow[1].product):
                        amount = piece.end - piece.start if measure == "hours" else flow[1].volume
                        yield Reading(piece.start, piece.end, amount)
            case "received" | "receiving" | "sent" | "sending":
                yield from self._transfers[place, product, measure in ("received", "receiving")]
            case "lifted":
                lifts = ((piece, piece.lifts.get((place, product or ""))) for piece in self._slices)
                yield from (Reading(piece.start, piece.end, volume) for piece, volume in lifts if volume)
            case "starts":
                yield from (Reading(time, time, 1) for time in self._starts(self._network.pipes[place]))
            case "batches" | "transmix":
                pipe = self._network.pipes[place]
                interfaces = self._network.interfaces_in(pipe)
                for time, ahead, entered in self.interfaces(pipe):
                    if measure == "batches" and entered.product == product:
                        yield Reading(time, time, 1)
                    elif measure == "transmix" and (mixed := interfaces.get((ahead, entered.product))):
                        yield Reading(time, time, mixed.volume)
            case "deliveries":
                tank = self._network.nodes[place].tanks[product or ""]
                new = self.deliveries(tank)[bool(tank.open_delivery) :]
                yield from (Reading(each.start, each.start, 1) for each in new)
            case _:
                raise ValueError(f"the measure `{measure}` has no readings")

    def levels(self, tank: Tank, window: Window) -> tuple[float, float]:
        """At both ends of a window within one slice. With periods, both are the closing level."""
        index = min(bisect_right(self._slices, window.start, key=lambda each: each.end), len(self._slices) - 1)
        piece, key = self._slices[index], (tank.node, tank.product)
        before, after = self._slices[index - 1].levels[key] if index else tank.stock, piece.levels[key]
        if self._network.uses_periods or piece.end <= piece.start:
            return after, after
        slope = (after - before) / (piece.end - piece.start)
        return before + slope * (window.start - piece.start), after - slope * (piece.end - window.end)

    def interfaces(self, pipe: Pipe) -> Iterator[tuple[float, str, Parcel]]:
        """Each time that a product enters behind another: when, the product ahead, and the first of what enters."""
        fill: Sequence[Parcel] = pipe.fill
        for piece in self._slices:
            if flow := piece.flows.get(pipe.name):
                direction, entered, _ = flow
                if (ahead := fill[INLET[direction]].product) != entered.product:
                    yield piece.start, ahead, entered
                fill = piece.fills[pipe.name]

    def deliveries(self, tank: Tank) -> list[Reading]:
        """The unbroken flows into a tank: another run, rate or batch ends none. One open at time 0 comes first."""
        flows = [Reading(0.0, 0.0, tank.open_delivery)] if tank.open_delivery else []
        for start, end, volume in self._transfers[tank.node, tank.product, True]:
            if flows and start <= flows[-1].end + self._tolerance.hours:
                flows[-1] = Reading(flows[-1].start, end, flows[-1].amount + volume)
            else:
                flows.append(Reading(start, end, volume))
        was_open = bool(tank.open_delivery)
        return flows[:was_open] + [each for each in flows[was_open:] if each.amount > self._tolerance.volume]

    def _starts(self, pipe: Pipe) -> Iterator[float]:
        state: str = pipe.state
        for piece in self._slices:
            flow = piece.flows.get(pipe.name)
            before, state = state, flow[0] if flow else "stopped"
            if flow and state != before:
                yield piece.start

    @cached_property
    def _transfers(self) -> dict[tuple[str, str | None, bool], list[Reading]]:
        """By node, product, and whether it goes into the tank."""
        transfers: dict[tuple[str, str | None, bool], list[Reading]] = defaultdict(list)
        for piece in self._slices:
            for (node, product), net in piece.transfers.items():
                transfers[node, product, net > 0].append(Reading(piece.start, piece.end, abs(net)))
        return transfers
