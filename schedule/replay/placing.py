"""Finds the tracked batches that a schedule does not name, by where their product must end up.

It only proposes places. The checks of commitments and allotments then judge them, as they do named ones.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from pnetc.network.model import Commitment, Pipe, Range
from pnetc.schedule.replay.commitments import Mark, check_commitments
from pnetc.schedule.replay.fates import Intake, Tracer, intakes
from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.replay.stretches import Stretch
from pnetc.schedule.replay.tracking import TrackedBatches
from pnetc.schedule.result import UNDECIDED_RULE

UNDECIDED = ViolationKind(
    UNDECIDED_RULE,
    "it could not be settled which of the product that enters {place} makes up {amount} of its batches, "
    "as there are too many ways to try: name the batches in the schedule",
    "count",
)

MOST_TRIES = 20_000  # places; the search is exponential at worst
MOST_JUDGED = 50  # whole sets of places that keep the allotments, held against the pipe's other commitments


class _Place(NamedTuple):
    """The likeliest sorts first."""

    fault: float  # the volume by which allotments are broken
    cost: float
    lack: float  # of the largest volume that a batch which may be left out can deliver
    loose_ends: int  # that lie within a stretch; for a segregated batch, within a steady flow
    first: float
    last: float


def place_unnamed(
    pipe: Pipe,
    stretches: Sequence[Stretch],
    named: Sequence[Mark],
    tracked: TrackedBatches,
    tracer: Callable[[], Tracer],
    findings: Findings,
) -> list[Mark] | None:
    """The places of named and unnamed batches, in order; None if the search gave up.

    One that may be left out is looked for only if the schedule names nothing in this pipe.
    """
    if not tracked.names:
        return []
    known, has_names = {name for _, _, name in named}, any(stretch.hints for stretch in stretches)
    unnamed = [batch for batch in pipe.commitments if batch.name in tracked.names and batch.name not in known]
    unnamed = [batch for batch in unnamed if batch.volume.low > 0 or not has_names]
    if not (unnamed and stretches):
        return list(named)
    entered = intakes(tracer().fates(pipe.name, 0.0, stretches[-1].offset + stretches[-1].volume))
    batches = [_Unnamed(batch, pipe, stretches, entered, tracked, tracer(), findings) for batch in unnamed]
    found = _Search(pipe, stretches, named, findings).best(batches)
    if found is None:
        findings.add(UNDECIDED, pipe.name, stretches[0].start, len(unnamed), pipe.origin.span)
    return found


class _Unnamed:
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
        self.batch, self._sliver = batch, findings.tolerance.volume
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

    def free_places(self, taken: Sequence[Mark], faulty: bool = False) -> list[_Place]:
        """Those that touch a batch already placed are worked out anew."""
        touching = self._anchored(sorted(edge for first, last, _ in taken for edge in (first, last)), at_edges=False)
        places = {*self._places, *touching} if faulty else {*self.sound, *(each for each in touching if not each.fault)}
        ends = [last for _, last, _ in taken]
        after = ((place, bisect_right(ends, place.first + self._sliver)) for place in places)
        return sorted(place for place, at in after if at == len(taken) or taken[at][0] >= place.last - self._sliver)

    def _anchored(self, anchors: Sequence[float], at_edges: bool) -> Iterator[_Place]:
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

    def _in_stretch(self, stretch: Stretch, first: float, last: float) -> Iterator[_Place]:
        first, last = max(first, stretch.offset), min(last, _end(stretch))
        loose = [rest for rest in (first - stretch.offset, _end(stretch) - last) if rest > self._sliver]
        if all(rest >= self._least_beside - self._sliver for rest in loose):
            steady = (not _among(self._bends, end - self._sliver, end + self._sliver) for end in (first, last))
            place = self.judged(first, last, sum(steady) if self.batch.segregated else len(loose))
            if self.batch.volume.low or place.lack < self.batch.volume.high - self._sliver:
                yield place

    def judged(self, first: float, last: float, loose_ends: int = 0) -> _Place:
        faults, cost, delivered = [intake.between(first, last) for intake in self._mixed], 0.0, 0.0
        for allotment, intake, timely, done in self._takers:
            taken = intake.between(first, last)
            short = max(0.0, allotment.volume.low - done - taken)
            faults += [done + taken - allotment.volume.high, short if allotment.shortage is None else 0.0]
            faults.append(taken and taken - intake.between(max(first, timely.low), min(last, timely.high)))
            cost, delivered = cost + short * (allotment.shortage or 0.0), delivered + taken
        lack = 0.0 if self.batch.volume.low else self.batch.volume.high - delivered
        fault = sum(each for each in faults if each > 2 * self._sliver)
        return _Place(fault, round(cost, 4), self._sliver * round(lack / self._sliver), loose_ends, first, last)


def _among(positions: Sequence[float], low: float, high: float) -> Sequence[float]:
    return positions[bisect_left(positions, low) : bisect_right(positions, high)]


def _end(stretch: Stretch) -> float:
    return stretch.offset + stretch.volume


class _Search:
    """Places one batch after another, the most pressing first, and goes back where that leaves no room."""

    def __init__(self, pipe: Pipe, stretches: Sequence[Stretch], named: Sequence[Mark], findings: Findings) -> None:
        self._pipe, self._stretches, self._named, self._findings = pipe, stretches, list(named), findings
        self._turns = {name: turn for turn, name in enumerate(pipe.sequence)}
        self._tries = 0

    def best(self, batches: Sequence[_Unnamed]) -> list[Mark] | None:
        broken, marks = self._judge(self._named)
        usual = {name: (first, last) for first, last, name in marks}
        judged = (each.judged(*usual[each.batch.name]) if each.batch.name in usual else None for each in batches)
        if not broken and all(place and not (place.fault or place.cost) for place in judged):
            return self._named  # the search for any committed batch finds them
        hopeful = sorted((each for each in batches if each.sound), key=self._urgency)
        hopeless = [each for each in batches if not each.sound]
        tried: list[tuple[int, list[Mark]]] = []
        for placed in self._all_placed(hopeful):
            pins = self._nearest(hopeless, placed)
            tried.append((self._judge(pins)[0], pins))
            if not tried[-1][0] or len(tried) == MOST_JUDGED:
                break
        if tried:
            return min(tried, key=lambda each: each[0])[1]
        return None if self._tries > MOST_TRIES else self._nearest([*hopeful, *hopeless], self._named)

    def _urgency(self, each: _Unnamed) -> tuple[int, bool, float]:
        turn = self._turns.get(each.batch.name, len(self._turns))
        return turn, not each.batch.volume.low, max(place.last for place in each.sound)

    def _judge(self, pins: Sequence[Mark]) -> tuple[int, list[Mark]]:
        trial = Findings(self._findings.network, self._findings.tolerance)
        marks = check_commitments(self._pipe, self._stretches, trial, pins)
        return trial.count, marks

    def _all_placed(self, batches: Sequence[_Unnamed]) -> Iterator[list[Mark]]:
        stack: list[Iterator[list[Mark]]] = [iter([self._named])]
        while stack and self._tries <= MOST_TRIES:
            if (taken := next(stack[-1], None)) is None:
                stack.pop()
            elif len(stack) > len(batches):
                yield taken
            else:
                self._tries += 1 + len(taken) // 10
                stack.append(self._with(batches[len(stack) - 1], taken))

    def _with(self, each: _Unnamed, taken: list[Mark]) -> Iterator[list[Mark]]:
        name = each.batch.name
        turn = self._turns.get(name, len(self._turns))
        after = max((first for first, _, other in taken if self._turns.get(other, turn) < turn), default=-1.0)
        for place in each.free_places(taken):
            if place.first > after:
                yield sorted([*taken, (place.first, place.last, name)])
        if not each.batch.volume.low:
            yield taken

    def _nearest(self, batches: Iterable[_Unnamed], taken: list[Mark]) -> list[Mark]:
        """Where each breaks its allotments least, so that the faults that are reported are the likeliest."""
        for each in batches:
            if places := each.free_places(taken, faulty=each.batch.volume.low > 0):
                taken = sorted([*taken, (places[0].first, places[0].last, each.batch.name)])
        return taken
