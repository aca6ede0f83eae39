"""What enters a pipe, as unbroken stretches of one product, the sizes of a batch, and the cycle."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby, takewhile
from typing import Literal

from pnetc.grammar.diagnostics import Span
from pnetc.network.model import Direction, Pipe
from pnetc.network.time.window import Window
from pnetc.schedule.replay.fill import INLET
from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.replay.steps import PumpingStep, timed_parcels

TOO_SMALL = ViolationKind(
    "min_batch",
    "the batch of {volume:volume} of {product} that enters {place} {when} is {amount} under its min_batch of "
    "{least:volume}",
)
LEFT_SMALL = ViolationKind(
    "min_batch",
    "the batch of {product} that is under way in {place} ends at {volume:volume}, {amount} under its min_batch of "
    "{least:volume}",
)
TOO_LARGE = ViolationKind(
    "max_batch",
    "{amount} too much {product} enters {place}: the batch of {volume:volume} passes its max_batch of {most:volume} "
    "{when}",
)
OUT_OF_CYCLE = ViolationKind("cycle", "{amount} of {product} enters {place} {when}, but {due} is next in its cycle")


@dataclass(slots=True)
class Stretch:
    """One product entering one end of a pipe. Standing does not end it; another product or a reversal does."""

    product: str
    direction: Direction
    offset: float  # all that entered the pipe before it
    volume: float = 0.0
    pieces: list[tuple[Window, float]] = field(default_factory=list)
    hints: dict[str, int] = field(default_factory=dict)  # the names that the schedule gives it, by their order

    @property
    def start(self) -> float:
        return self.pieces[0][0].start

    def volume_by(self, time: float) -> float:
        return sum(
            volume if during.end <= time else volume * (time - during.start) / during.length
            for during, volume in self.pieces
            if during.start < time
        )

    def part(self, start: float, end: float) -> "Stretch":
        """Between two positions, which count all that has entered the pipe."""
        part, at = Stretch(self.product, self.direction, start, end - start, hints=self.hints), self.offset
        for during, volume in self.pieces:
            first, last, pace = max(start, at), min(end, at + volume), during.length / volume
            if last > first:
                window = Window(during.start + (first - at) * pace, during.start + (last - at) * pace)
                part.pieces.append((window, last - first))
            at += volume
        return part

    def time_of(self, entered: float) -> float:
        """When more than so much of it begins to have entered."""
        for during, volume in self.pieces:
            if entered < volume:
                return during.start + during.length * entered / volume
            entered -= volume
        return self.pieces[-1][0].end


def stretches_of(pipe: Pipe, steps: Sequence[PumpingStep]) -> list[Stretch]:
    stretches: list[Stretch] = []
    entered = 0.0
    for step in steps:
        if pump := step.pumps.get(pipe.name):
            for parcel, during in timed_parcels(pump, step.window):
                last = stretches[-1] if stretches else None
                if not last or (last.product, last.direction) != (parcel.product, pump.direction):
                    stretches.append(last := Stretch(parcel.product, pump.direction, entered))
                last.pieces.append((during, parcel.volume))
                last.volume += parcel.volume
                if parcel.batch:
                    last.hints.setdefault(parcel.batch, len(last.hints))
                entered += parcel.volume
    return stretches


def continuation(pipe: Pipe, stretches: Sequence[Stretch]) -> Stretch | None:
    """The stretch that goes on with the fill's batch, if any does."""
    return stretches[0] if stretches and continues_fill(pipe, stretches[0].direction, stretches[0].product) else None


def continues_fill(pipe: Pipe, direction: Direction, product: str) -> bool:
    return pipe.open_direction in (None, direction) and pipe.fill[INLET[direction]].product == product


def check_min_batch(pipe: Pipe, stretches: Sequence[Stretch], findings: Findings) -> None:
    going_on = continuation(pipe, stretches)
    new, added = (stretches[1:], going_on.volume) if going_on else (stretches, 0.0)
    product = pipe.fill[INLET[pipe.open_direction or "forward"]].product
    least, span = _size(pipe, "min_batch", product)
    owed = 0.0 if pipe.open_batch is None else least - pipe.open_batch
    if (short := owed - added) > findings.tolerance.volume and (new or not findings.network.uses_periods):
        time = new[0].start if new else 0.0
        findings.add(LEFT_SMALL, pipe.name, time, short, span, product, volume=least - short, least=least)
    for stretch in new:
        product, volume = stretch.product, stretch.volume
        least, span = _size(pipe, "min_batch", product)
        still_open = stretch is stretches[-1] and findings.network.uses_periods
        if (short := least - volume) > findings.tolerance.volume and not still_open:
            findings.add(TOO_SMALL, pipe.name, stretch.start, short, span, product, volume=volume, least=least)


def check_max_batch(pipe: Pipe, stretches: Sequence[Stretch], findings: Findings) -> None:
    going_on = continuation(pipe, stretches)
    for stretch in stretches:
        most, span = _size(pipe, "max_batch", stretch.product)
        before = (pipe.open_batch or 0.0) if stretch is going_on else 0.0
        room = max(0.0, most - before)
        if (excess := stretch.volume - room) > findings.tolerance.volume:
            time, volume = stretch.time_of(room), before + stretch.volume
            findings.add(TOO_LARGE, pipe.name, time, excess, span, stretch.product, volume=volume, most=most)


def _size(pipe: Pipe, setting: Literal["min_batch", "max_batch"], product: str) -> tuple[float, Span | None]:
    """What holds for a product, and where it is written."""
    least = setting == "min_batch"
    usual, own = (pipe.min_batch, pipe.min_batch_by_product) if least else (pipe.max_batch, pipe.max_batch_by_product)
    return own.get(product, usual), pipe.origin.of(f"{setting}[{product}]" if product in own else setting)


def check_cycle(pipe: Pipe, stretches: Sequence[Stretch], findings: Findings) -> None:
    places = _first_places(pipe)
    for stretch in stretches if pipe.cycle else ():
        if stretch is stretches[0] and stretch.product == pipe.fill[0].product:
            continue
        following = _places_after(pipe, places, stretch.product)
        if not following:
            span, due = pipe.origin.of("cycle"), " or ".join(dict.fromkeys(pipe.cycle[place] for place in places))
            findings.add(OUT_OF_CYCLE, pipe.name, stretch.start, stretch.volume, span, stretch.product, due=due)
            # One batch out of turn is one fault, whether the cycle then goes on from it or from where it was.
            anywhere = range(len(pipe.cycle))
            following = tuple(dict.fromkeys((*places, *_places_after(pipe, anywhere, stretch.product))))
        places = following


def _first_places(pipe: Pipe) -> tuple[int, ...]:
    """The indexes in the cycle that the first new batch may have: those that the most of the fill leads up to."""
    size = len(pipe.cycle)
    if size and pipe.cycle_place:
        return (pipe.cycle_place % size,)
    held = [product for product, _ in groupby(parcel.product for parcel in pipe.fill)]
    agree = [[pipe.cycle[(place - back) % size] == each for back, each in enumerate(held, 1)] for place in range(size)]
    depths = [sum(takewhile(bool, each)) for each in agree]
    deepest = max(depths, default=0)
    return tuple(place for place, depth in enumerate(depths) if depth == deepest)


def _places_after(pipe: Pipe, places: Iterable[int], product: str) -> tuple[int, ...]:
    return tuple((place + 1) % len(pipe.cycle) for place in places if pipe.cycle[place] == product)
