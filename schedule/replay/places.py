"""The places that a tracked batch could have in its pipe if the schedule does not name it, by where it must end up."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from pnetc.network.model import Commitment, Pipe, Range
from pnetc.schedule.replay.commitments import Mark
from pnetc.schedule.replay.fates import Intake, Tracer
from pnetc.schedule.replay.findings import Findings
from pnetc.schedule.replay.stretches import Stretch
from pnetc.schedule.replay.tracking import TrackedBatches


class Place(NamedTuple):
    """The likeliest sorts first."""

    fault: float  # the volume by which allotments are broken
    cost: float
    lack: float  # of the largest volume that a batch which may be left out can deliver
    loose_ends: int  # that lie within a stretch; for a segregated batch, within a steady flow
    first: float
    last: float


class UnnamedBatch:
    """A batch, and the places that it could have."""

    def __init__(
        self,
        batch: Commitment,
        pipe: Pipe,
        stretches: Sequence[Stretch],
        entered: dict[tuple[str, bool], Intake],
        tracked: TrackedBatches,
        tracer: Tracer,
        findings: Findings,
    ) -> None:
        self.batch, self._pipe, self._sliver = batch, pipe, findings.tolerance.volume
        from_fill: dict[str, float] = defaultdict(float)
        for fate in tracer.of_first_fill(batch.name):
            from_fill[fate.node] += fate.share * (fate.last - fate.first) * (not fate.mixed)
        self._takers = [
            (each, intake, intake.in_time(each.during, findings.tolerance.hours), from_fill[each.node])
            for each in tracked.allotments.get(batch.name, ())
            for intake in [entered[each.node, False]]
        ]
        self._mixed = [
            own for (node, mixed), own in entered.items() if mixed and tracked.next_allotment(batch.name, node)
        ]
        self._rooms = [
            (each, Range(*(each.offset + each.volume_by(time) for time in (batch.during.start, batch.during.end))))
            for each in stretches
            if (each.product, each.direction) == (batch.product, "forward")
        ]
        due = sum(max(0.0, each.volume.low - done) for each, _, _, done in self._takers)
        self._sizes = {batch.volume.low, batch.volume.high, due}
        others = [each for each in pipe.commitments if each.product == batch.product and each is not batch]
        beside = {size for each in others if not each.segregated for size in (each.volume.low, each.volume.high)}
        # A share that goes astray is a change in that of the nodes that are to take some, if there are any.
        taking = [intake for each, intake, _, _ in self._takers if each.volume.high] or [
            each[1] for each in self._takers
        ]
        self._bends = sorted(chain.from_iterable(intake.bends for intake in (*self._mixed, *taking)))
        limits = (limit for _, _, timely, _ in self._takers for limit in (timely.low, timely.high))
        edges = (edge for each, _ in self._rooms for size in beside for edge in (each.offset + size, _end(each) - size))
        self._anchors = sorted({*self._bends, *limits, *edges})
        self._least_beside = (
            0.0 if batch.segregated else min((each.volume.low for each in others), default=float("inf"))
        )
        self._places = sorted(set(self._anchored(self._anchors, at_edges=True)))
        self.sound = [place for place in self._places if not place.fault]

    @property
    def fits_nowhere(self) -> bool:
        """Whether that is proven. Only some places are tried, so it is not enough that none of them is sound."""
        low, sliver = self.batch.volume.low, self._sliver
        if low and (fixed := self._place_in_sequence()):
            return self.judged(*fixed).fault > 2 * sliver * len(self._pipe.sequence)
        if self.sound or not low:
            return False
        owed = [(each.volume.low - done, intake) for each, intake, _, done in self._takers if each.shortage is None]
        if self.batch.segregated and any(volume >= self.batch.volume.high - sliver for volume, _ in owed):
            return True  # all of it goes to one tank, so if it has a place, it has one that starts at an anchor
        return all(
            stretch.volume < low + self._least_beside - 2 * sliver  # it could only be the whole stretch
            or any(intake.between(room.low, room.high) < volume - 2 * sliver for volume, intake in owed)
            for stretch, room in self._rooms
            if room.high - room.low >= low - sliver
        )

    def _place_in_sequence(self) -> tuple[float, float] | None:
        """If the batches up to it have fixed volumes."""
        volumes, first = {each.name: each.volume for each in self._pipe.commitments}, 0.0
        for name in self._pipe.sequence:
            if volumes[name].low < volumes[name].high:
                break
            if name == self.batch.name:
                return first, first + volumes[name].low
            first += volumes[name].low
        return None

    def free_places(self, taken: Sequence[Mark], faulty: bool = False) -> list[Place]:
        """Those that touch a batch already placed are worked out anew."""
        touching = self._anchored(sorted(edge for first, last, _ in taken for edge in (first, last)), at_edges=False)
        places = {*self._places, *touching} if faulty else {*self.sound, *(each for each in touching if not each.fault)}
        ends = [last for _, last, _ in taken]
        after = ((place, bisect_right(ends, place.first + self._sliver)) for place in places)
        return sorted(place for place, at in after if at == len(taken) or taken[at][0] >= place.last - self._sliver)

    def _anchored(self, anchors: Sequence[float], at_edges: bool) -> Iterator[Place]:
        volume, sliver = self.batch.volume, self._sliver
        for stretch, room in self._rooms:
            if room.high - room.low < volume.low - sliver:
                continue
            stops = [room.low, *_among(self._anchors, room.low, room.high), room.high]
            for anchor in chain(_among(anchors, room.low, room.high), (room.low, room.high) if at_edges else ()):
                spans = [(anchor, anchor + size) for size in self._sizes] + [
                    (anchor - size, anchor) for size in self._sizes
                ]
                spans += [(anchor, stop) for stop in _among(stops, anchor + volume.low, anchor + volume.high)]
                for first, last in spans:
                    inside = room.low - sliver <= first and last <= room.high + sliver
                    if inside and max(volume.low - sliver, sliver) < last - first <= volume.high + sliver:
                        yield from self._in_stretch(stretch, first, last)

    def _in_stretch(self, stretch: Stretch, first: float, last: float) -> Iterator[Place]:
        first, last = max(first, stretch.offset), min(last, _end(stretch))
        loose = [rest for rest in (first - stretch.offset, _end(stretch) - last) if rest > self._sliver]
        if all(rest >= self._least_beside - self._sliver for rest in loose):
            steady = (not _among(self._bends, end - self._sliver, end + self._sliver) for end in (first, last))
            place = self.judged(first, last, sum(steady) if self.batch.segregated else len(loose))
            if self.batch.volume.low or place.lack < self.batch.volume.high - self._sliver:
                yield place

    def judged(self, first: float, last: float, loose_ends: int = 0) -> Place:
        faults, cost, delivered = [intake.between(first, last) for intake in self._mixed], 0.0, 0.0
        for allotment, intake, timely, done in self._takers:
            taken = intake.between(first, last)
            short = max(0.0, allotment.volume.low - done - taken)
            faults += [done + taken - allotment.volume.high, short if allotment.shortage is None else 0.0]
            faults.append(taken and taken - intake.between(max(first, timely.low), min(last, timely.high)))
            cost, delivered = cost + short * (allotment.shortage or 0.0), delivered + taken
        lack = 0.0 if self.batch.volume.low else self.batch.volume.high - delivered
        fault = sum(each for each in faults if each > 2 * self._sliver)
        return Place(fault, round(cost, 4), self._sliver * round(lack / self._sliver), loose_ends, first, last)


def _among(positions: Sequence[float], low: float, high: float) -> Sequence[float]:
    return positions[bisect_left(positions, low) : bisect_right(positions, high)]


def _end(stretch: Stretch) -> float:
    return stretch.offset + stretch.volume
