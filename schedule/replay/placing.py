"""Finds the tracked batches that a schedule does not name.

It only proposes places. The checks of commitments and allotments then judge them, as they do named ones. It does not
try every place, so what they find is in doubt unless it is proven that no places would do.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from pnetc.network.model import Pipe
from pnetc.schedule.replay.commitments import Mark, check_commitments
from pnetc.schedule.replay.fates import Tracer, intakes
from pnetc.schedule.replay.findings import Findings
from pnetc.schedule.replay.places import UnnamedBatch
from pnetc.schedule.replay.rivals import Rivals
from pnetc.schedule.replay.stretches import Stretch
from pnetc.schedule.replay.tracking import TrackedBatches
from pnetc.schedule.result import UNDECIDED_RULE

MOST_TRIES = 20_000  # places; the search is exponential at worst
MOST_JUDGED = 50  # whole sets of places that keep the allotments, held against the pipe's other commitments


class Placing(NamedTuple):
    """The places of named and unnamed batches, in order, and the batches that may well lie elsewhere."""

    pins: list[Mark]
    guessed: frozenset[str] = frozenset()


def place_unnamed(
    pipe: Pipe,
    stretches: Sequence[Stretch],
    named: Sequence[Mark],
    tracked: TrackedBatches,
    tracer: Callable[[], Tracer],
    seeks_all: bool,
    findings: Findings,
) -> Placing:
    """One that may be left out is looked for only if it `seeks_all`, and the schedule names nothing in this pipe."""
    if not tracked.names:
        return Placing([])
    known, has_names = {name for _, _, name in named}, any(stretch.hints for stretch in stretches)
    products = {stretch.product for stretch in stretches}
    unnamed = [batch for batch in pipe.commitments if batch.name in tracked.names and batch.name not in known]
    unnamed = [batch for batch in unnamed if batch.volume.low > 0 or (seeks_all and not has_names)]
    if not any(batch.product in products for batch in unnamed):
        return Placing(list(named))
    entered = intakes(tracer().fates(pipe.name, 0.0, stretches[-1].offset + stretches[-1].volume))
    batches = [UnnamedBatch(batch, pipe, stretches, entered, tracked, tracer(), findings) for batch in unnamed]
    search = _Search(pipe, stretches, named, Rivals(unnamed, entered, tracer().slices, findings), findings)
    pins = search.best(batches)
    proven = search.cannot_be_cut(batches) or (not tracer().guessed and any(each.fits_nowhere for each in batches))
    guessed = {batch.name for batch in unnamed}
    if any(each.target == pipe.source for each in findings.network.pipes.values()):
        own = {batch.product for batch in unnamed}  # their places may settle into which pipe another batch passes
        guessed |= {each.batch for each in findings.network.allotments if each.product in own}
    return Placing(pins, frozenset(() if proven else guessed))


class _Search:
    """Places one batch after another, the most pressing first, and goes back where that leaves no room."""

    def __init__(
        self, pipe: Pipe, stretches: Sequence[Stretch], named: Sequence[Mark], rivals: Rivals, findings: Findings
    ) -> None:
        self._pipe, self._stretches, self._named, self._findings = pipe, stretches, list(named), findings
        self._rivals, self._turns = rivals, {name: turn for turn, name in enumerate(pipe.sequence)}
        self._tries = 0
        self._usual_faults, self._usual_marks = self._judge(named)  # of the search for any committed batch

    def cannot_be_cut(self, batches: Sequence[UnnamedBatch]) -> bool:
        """Into the committed batches, whatever their allotments. The usual search says so, but for segregated ones."""
        is_sure = any(each.rule != UNDECIDED_RULE for each in self._usual_faults.violations())
        return is_sure and not any(each.batch.segregated for each in batches)

    def best(self, batches: Sequence[UnnamedBatch]) -> list[Mark]:
        usual = {name: (first, last) for first, last, name in self._usual_marks}
        judged = (each.judged(*usual[each.batch.name]) if each.batch.name in usual else None for each in batches)
        is_sound = not self._usual_faults.count and all(place and not (place.fault or place.cost) for place in judged)
        if is_sound and not any(self._rivals.loss(self._usual_marks)):
            return self._named
        hopeful, hopeless = [each for each in batches if each.sound], [each for each in batches if not each.sound]
        by_time = sorted(hopeful, key=self._urgency)
        needed_first = sorted(by_time, key=lambda each: (self._urgency(each)[0], not each.batch.volume.low))
        least = sum(each.sound[0].cost for each in hopeful) + sum(each.judged(0.0, 0.0).cost for each in hopeless)
        tried: list[tuple[int, float, list[Mark]]] = []
        for order in [needed_first] + [by_time] * (by_time != needed_first):
            for placed in islice(self._all_placed(order), MOST_JUDGED):
                pins = self._nearest(hopeless, placed)
                tried.append((*self._score(batches, pins), pins))
                if tried[-1][:2] <= (0, least + 1e-3):
                    return pins
        if tried:
            return min(tried, key=lambda each: each[:2])[2]
        return self._nearest([*needed_first, *hopeless], self._named)

    def _urgency(self, each: UnnamedBatch) -> tuple[int, float]:
        return self._turns.get(each.batch.name, len(self._turns)), max(place.last for place in each.sound)

    def _score(self, batches: Sequence[UnnamedBatch], pins: Sequence[Mark]) -> tuple[int, float]:
        """The faults that are not of allotments, and the cost of all shortage."""
        places, loss = {name: (first, last) for first, last, name in pins}, self._rivals.loss(pins)
        cost = sum(each.judged(*places.get(each.batch.name, (0.0, 0.0))).cost for each in batches)
        return self._judge(pins)[0].count + bool(loss.fault), round(cost + loss.cost, 4)

    def _judge(self, pins: Sequence[Mark]) -> tuple[Findings, list[Mark]]:
        trial = Findings(self._findings.network, self._findings.tolerance)
        return trial, check_commitments(self._pipe, self._stretches, trial, pins)

    def _all_placed(self, batches: Sequence[UnnamedBatch]) -> Iterator[list[Mark]]:
        stack: list[Iterator[list[Mark]]] = [iter([self._named])]
        while stack and self._tries <= MOST_TRIES:
            if (taken := next(stack[-1], None)) is None:
                stack.pop()
            elif len(stack) > len(batches):
                yield taken
            else:
                self._tries += 1 + len(taken) // 10
                stack.append(self._with(batches[len(stack) - 1], taken, batches[len(stack) :]))

    def _with(self, each: UnnamedBatch, taken: list[Mark], waiting: Sequence[UnnamedBatch]) -> Iterator[list[Mark]]:
        """Those first that cost its own shipper and the others least."""
        name, dearer = each.batch.name, []
        for cost, pins in self._choices(each, taken):
            loss = self._rivals.loss(pins, name, (other.batch for other in waiting))
            self._tries += self._rivals.has_any(name)
            if loss.fault or loss.cost or cost:
                dearer.append((loss.fault, round(loss.cost + cost, 4), pins))
            else:
                yield pins
        yield from (pins for _, _, pins in sorted(dearer, key=lambda choice: choice[:2]))

    def _choices(self, each: UnnamedBatch, taken: list[Mark]) -> Iterator[tuple[float, list[Mark]]]:
        name = each.batch.name
        turn = self._turns.get(name, len(self._turns))
        after = max((first for first, _, other in taken if self._turns.get(other, turn) < turn), default=-1.0)
        for place in each.free_places(taken):
            if place.first > after:
                yield place.cost, sorted([*taken, (place.first, place.last, name)])
        if not each.batch.volume.low:
            yield each.judged(0.0, 0.0).cost, taken

    def _nearest(self, batches: Iterable[UnnamedBatch], taken: list[Mark]) -> list[Mark]:
        """Where each breaks its allotments least, so that the faults that are reported are the likeliest."""
        for each in batches:
            if places := each.free_places(taken, faulty=each.batch.volume.low > 0):
                taken = sorted([*taken, (places[0].first, places[0].last, each.batch.name)])
        return taken
