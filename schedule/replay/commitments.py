"""Committed batches: that they are kept, and which parcels bear their names."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, islice

from pnetc.network.model import Commitment, Parcel, Pipe, Range
from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.replay.matching import CommitmentMatcher, Order, SequencedStretch, without
from pnetc.schedule.replay.steps import PumpingStep, timed_parcels
from pnetc.schedule.replay.stretches import Stretch, continuation
from pnetc.schedule.result import UNDECIDED_RULE

MISSING = ViolationKind("batch", "batch {name} ({amount} of {product}) has not entered {place} by {due:time}")
WRONG_VOLUME = ViolationKind(
    "batch",
    "{name} must be {allowed:volume}, but {volume:volume} of {product} enters {place} unbroken {when} ({amount} off)",
)
MISTIMED = ViolationKind("batch", "{amount} of batch {name} enters {place} outside its window, {window:window}")
NO_FIT = ViolationKind(
    "batch", "the {amount} of {product} that enters {place} {when} cannot be cut into {name} as committed"
)
OUT_OF_SEQUENCE = ViolationKind(
    "sequence", "{amount} of {product} enters {place} {when}, but {name} is next in its sequence"
)
UNCOMMITTED = ViolationKind(
    "other_batches", "{amount} of {product} enters {place} {when}, but it takes committed batches only"
)
OVERRUN = ViolationKind("batch", "{amount} of {product} enters {place} {when}, unbroken behind a committed batch")
BEHIND_OTHER = ViolationKind(
    "batch", "batch {name} ({amount} of {product}) enters {place} {when}, unbroken behind an uncommitted batch"
)
IN_PARTS = ViolationKind("batch", "{amount} more of batch {name} enters {place} {when}, but it must enter unbroken")
UNDECIDED = ViolationKind(
    UNDECIDED_RULE,
    "it could not be settled whether the {product} that enters {place} can be cut into its {amount} committed batches, "
    "as there are too many ways to try: name the batches in the schedule, or give them narrower windows",
    "count",
)

MOST_COMPARED = 100  # ways to fill one stretch, when looking for what is to blame

Mark = tuple[float, float, str]  # from and to which volume, of all that enters the pipe, a name holds


def named_places(pipe: Pipe, steps: Sequence[PumpingStep], tracked: frozenset[str], findings: Findings) -> list[Mark]:
    """Where the schedule says that the pipe's tracked batches enter. Of one that is in parts, the first counts."""
    own = {batch.name: batch for batch in pipe.commitments if batch.name in tracked}
    places: dict[str, Mark] = {}
    entered = 0.0
    for step in steps if own else ():
        pump = step.pumps.get(pipe.name)
        for parcel, during in timed_parcels(pump, step.window) if pump else ():
            start, entered = entered, entered + parcel.volume
            batch = own.get(parcel.batch or "")
            if not (batch and pump and pump.direction == "forward" and parcel.product == batch.product):
                continue
            first, last, name = places.get(batch.name, (start, start, batch.name))
            if last == start:
                places[name] = (first, entered, name)
            else:
                span = batch.origin.span
                findings.add(IN_PARTS, pipe.name, during, parcel.volume, span, batch.product, which=name, name=name)
    return list(places.values())


def check_commitments(
    pipe: Pipe, stretches: Sequence[Stretch], findings: Findings, pins: Sequence[Mark] = ()
) -> list[Mark]:
    """`pins` are the batches whose places are known, in order. One that may be left out is, unless it is among them."""
    pinned = {name for _, _, name in pins}
    present = [batch for batch in pipe.commitments if batch.volume.low > 0 or batch.name in pinned]
    all_sequenced = _in_sequence(pipe, present, _cut_at(pins, pipe, stretches, findings), findings)
    placed = pinned | {batch.name for sequenced in all_sequenced for batch in sequenced.first}
    by_urgency = sorted(present, key=lambda batch: (batch.during.end, batch.during.start))
    forward = [each for each in all_sequenced if each.stretch.direction == "forward" and not each.pinned]
    marks = list(pins)
    _check_pinned(pipe, all_sequenced, findings)
    for product in findings.network.products:
        own = [each for each in forward if each.stretch.product == product]
        pool = tuple(batch for batch in by_urgency if batch.product == product and batch.name not in placed)
        marks += _assign(pipe, product, own, pool, findings)
    for stretch in stretches:
        if stretch.direction == "backward" and not pipe.other_batches:
            _report_uncommitted(pipe, stretch, findings)
    return sorted(marks)


def _assign(
    pipe: Pipe, product: str, all_sequenced: Sequence[SequencedStretch], pool: Order, findings: Findings
) -> list[Mark]:
    matcher = CommitmentMatcher(findings.network, pipe, findings.tolerance.volume)
    orders = matcher.match(all_sequenced, pool)
    if orders is None and matcher.gave_up:
        findings.add(UNDECIDED, pipe.name, all_sequenced[0].stretch.start, len(pool), pipe.origin.span, product)
        return []
    if orders is None:
        orders = _blame(pipe, all_sequenced, pool, findings)
    marks = []
    for sequenced, order in zip(all_sequenced, orders, strict=True):
        cuts = [sequenced.stretch.offset + max(cut, 0.0) for cut in (0.0, *matcher.cuts(sequenced.stretch, order))]
        marks += [(cuts[index], cuts[index + 1], batch.name) for index, batch in enumerate(order)]
    return marks


def _cut_at(
    pins: Sequence[Mark], pipe: Pipe, stretches: Sequence[Stretch], findings: Findings
) -> list[SequencedStretch]:
    """Each pinned batch becomes a stretch of its own. Only a segregated one may touch uncommitted product."""
    by_name, sliver = {batch.name: batch for batch in pipe.commitments}, findings.tolerance.volume
    going_on = continuation(pipe, stretches)
    all_sequenced: list[SequencedStretch] = []
    waiting = list(pins[::-1])
    for stretch in stretches:
        # One that goes on with the batch under way is of that batch's kind.
        kind = pipe.open_kind if stretch is going_on and stretch.direction == "forward" else None
        if kind and (under_way := findings.nominations.get(pipe.fill[0].batch or "")) and under_way.segregated:
            kind = None
        at, end = stretch.offset, stretch.offset + stretch.volume
        while waiting and waiting[-1][0] + waiting[-1][1] < 2 * end:
            start, stop, name = waiting.pop()
            batch = by_name[name]
            if start > at + sliver:
                committed = kind == "committed" or not pipe.other_batches or not batch.segregated
                all_sequenced.append(SequencedStretch(stretch.part(at, start), (), kind == "other", committed))
            elif kind == "other" and not batch.segregated:
                span = pipe.origin.of("open_kind")
                findings.add(BEHIND_OTHER, pipe.name, stretch.start, stop - start, span, batch.product, name=name)
            all_sequenced.append(SequencedStretch(stretch.part(start, stop), pinned=batch))
            at, kind = stop, None if batch.segregated else "committed"
        if at == stretch.offset or end > at + sliver:
            rest = stretch if at == stretch.offset else stretch.part(at, end)
            committed = kind == "committed" or not pipe.other_batches
            all_sequenced.append(SequencedStretch(rest, full=kind == "other", committed=committed))
    return all_sequenced


def _check_pinned(pipe: Pipe, all_sequenced: Sequence[SequencedStretch], findings: Findings) -> None:
    pinned = [(each.stretch, (each.pinned,)) for each in all_sequenced if each.pinned]
    if pinned:
        matcher = CommitmentMatcher(findings.network, pipe, findings.tolerance.volume)
        for stretch, order in pinned:
            if max(_misfit(matcher, stretch, order)) > findings.tolerance.volume:
                _report_misfit(pipe, matcher, stretch, order, findings)


def _in_sequence(
    pipe: Pipe, present: Sequence[Commitment], all_sequenced: list[SequencedStretch], findings: Findings
) -> list[SequencedStretch]:
    """Neighbours in the sequence that share a product share a stretch, so the sequence fixes the first stretches."""
    by_name = {batch.name: batch for batch in present}
    pinned = {each.pinned.name: each.pinned for each in all_sequenced if each.pinned}
    sequence = [by_name[name] for name in pipe.sequence if name in by_name]
    groups = [tuple(group) for _, group in groupby(sequence, key=lambda batch: (batch.product, pinned.get(batch.name)))]
    for index, (group, sequenced) in enumerate(zip(groups, all_sequenced, strict=False)):
        stretch, name = sequenced.stretch, group[0].name
        expected = (group[0].product, "forward", pinned.get(name))
        if (stretch.product, stretch.direction, sequenced.pinned) != expected or sequenced.full:
            span = pipe.origin.of("sequence")
            findings.add(OUT_OF_SEQUENCE, pipe.name, stretch.start, stretch.volume, span, stretch.product, name=name)
            break
        all_sequenced[index] = SequencedStretch(stretch, group, index < len(groups) - 1, True, sequenced.pinned)
    return all_sequenced


def _blame(pipe: Pipe, all_sequenced: Sequence[SequencedStretch], pool: Order, findings: Findings) -> list[Order]:
    """No assignment works. Keep the batches that fit, and hold each other one against the stretch most like it."""
    matcher = CommitmentMatcher(findings.network, pipe, findings.tolerance.volume)
    orders: list[Order] = []
    for sequenced in all_sequenced:
        order = max(islice(matcher.orders(sequenced, pool), MOST_COMPARED), key=len, default=())
        if sequenced.first and not order:
            order = sequenced.first
            _report_misfit(pipe, matcher, sequenced.stretch, order, findings)
        orders.append(order)
        pool = without(pool, order)
    for batch in pool:
        free = [index for index, order in enumerate(orders) if not order]
        if free:
            nearest = min(free, key=lambda index: sum(_misfit(matcher, all_sequenced[index].stretch, (batch,))))
            orders[nearest] = (batch,)
            _report_misfit(pipe, matcher, all_sequenced[nearest].stretch, (batch,), findings)
        else:
            due, span = batch.during.end, batch.origin.span
            findings.add(MISSING, pipe.name, due, batch.volume.low, span, batch.product, name=batch.name, due=due)
    for sequenced, order in zip(all_sequenced, orders, strict=True):
        if not order and sequenced.committed:
            _report_uncommitted(pipe, sequenced.stretch, findings)
    return orders


def _allowed(order: Order) -> Range:
    return Range(sum(batch.volume.low for batch in order), sum(batch.volume.high for batch in order))


def _misfit(matcher: CommitmentMatcher, stretch: Stretch, order: Order) -> tuple[float, float, float]:
    """The volume that a stretch has too much or too little, that enters too early, and that enters too late."""
    allowed = _allowed(order)
    off = max(0.0, allowed.low - stretch.volume, stretch.volume - allowed.high)
    return off, matcher.room(stretch, order[0]).low, stretch.volume - matcher.room(stretch, order[-1]).high


def _report_misfit(pipe: Pipe, matcher: CommitmentMatcher, stretch: Stretch, order: Order, findings: Findings) -> None:
    off, early, late = _misfit(matcher, stretch, order)
    sliver, name, first = findings.tolerance.volume, " and ".join(batch.name for batch in order), order[0]

    def report(kind: ViolationKind, time: float, amount: float, batch: Commitment, setting: str, label: str) -> None:
        details = {"name": label, "volume": stretch.volume, "allowed": _allowed(order), "window": batch.during}
        findings.add(kind, pipe.name, time, amount, batch.origin.of(setting), batch.product, since=None, **details)

    if off > sliver:
        report(WRONG_VOLUME, stretch.start, off, first, "volume", name)
    if early > sliver:
        report(MISTIMED, stretch.start, early, first, "during", first.name)
    if late > sliver:
        report(MISTIMED, max(stretch.start, order[-1].during.end), late, order[-1], "during", order[-1].name)
    if max(off, early, late) <= sliver:
        report(NO_FIT, stretch.start, stretch.volume, first, "volume", name)


def _report_uncommitted(pipe: Pipe, stretch: Stretch, findings: Findings) -> None:
    kind, setting = (OVERRUN, "open_kind") if pipe.other_batches else (UNCOMMITTED, "other_batches")
    findings.add(kind, pipe.name, stretch.start, stretch.volume, pipe.origin.of(setting), stretch.product)


def apply_marks(
    pipe: Pipe, marks: Sequence[Mark], steps: Sequence[PumpingStep], reserved: set[str], sliver: float
) -> None:
    """Put committed names on the parcels that they belong to, and take them off all others."""
    ends, entered = [end for _, end, _ in marks], 0.0
    for step in steps:
        if pump := step.pumps.get(pipe.name):
            parcels: list[Parcel] = []
            for parcel in pump.parcels:
                free = replace(parcel, batch=None) if parcel.batch in reserved else parcel
                near = marks[bisect_left(ends, entered) : bisect_left(ends, entered + parcel.volume) + 1]
                parcels += _marked(free, entered, near, sliver)
                entered += parcel.volume
            step.pumps[pipe.name] = replace(pump, parcels=tuple(parcels))


def _marked(parcel: Parcel, position: float, marks: Sequence[Mark], sliver: float) -> list[Parcel]:
    shares: list[tuple[float, str | None]] = []
    at, last = position, position + parcel.volume
    for start, end, name in marks:
        if (volume := min(end, last) - max(start, position)) > sliver:
            shares += [(start - at, parcel.batch), (volume, name)]
            at = end
    if not shares:
        return [parcel]
    kept = [(volume, name) for volume, name in (*shares, (last - at, parcel.batch)) if volume > sliver]
    scale = parcel.volume / sum(volume for volume, _ in kept)
    return [Parcel(parcel.product, volume * scale, name) for volume, name in kept]
