"""Committed batches: that they are kept, and which parcels bear their names."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, islice

from pnetc.network.model import Commitment, Parcel, Pipe, Range
from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.replay.matching import CommitmentMatcher, Order, SequencedStretch, without
from pnetc.schedule.replay.steps import PumpingStep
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
UNDECIDED = ViolationKind(
    UNDECIDED_RULE,
    "it could not be settled whether the {product} that enters {place} can be cut into its {amount} committed batches, "
    "as there are too many ways to try: name the batches in the schedule, or give them narrower windows",
    "count",
)

MOST_COMPARED = 100  # ways to fill one stretch, when looking for what is to blame

Mark = tuple[float, float, str]  # from and to which volume, of all that enters the pipe, a name holds


def check_commitments(pipe: Pipe, stretches: Sequence[Stretch], findings: Findings) -> list[Mark]:
    all_sequenced = _in_sequence(pipe, stretches, findings)
    placed = {batch.name for sequenced in all_sequenced for batch in sequenced.first}
    by_urgency = sorted(pipe.commitments, key=lambda batch: (batch.during.end, batch.during.start))
    forward, marks = [each for each in all_sequenced if each.stretch.direction == "forward"], []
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


def _in_sequence(pipe: Pipe, stretches: Sequence[Stretch], findings: Findings) -> list[SequencedStretch]:
    """Neighbours in the sequence that share a product share a stretch, so the sequence fixes the first stretches."""
    by_name = {batch.name: batch for batch in pipe.commitments}
    sequence = [by_name[name] for name in pipe.sequence if name in by_name]
    groups = [tuple(group) for _, group in groupby(sequence, key=lambda batch: batch.product)]
    going_on = continuation(pipe, stretches)
    all_sequenced = []
    for stretch in stretches:
        # One that goes on with the batch under way is of that batch's kind.
        kind = pipe.open_kind if stretch is going_on and stretch.direction == "forward" else None
        committed = kind == "committed" or not pipe.other_batches
        all_sequenced.append(SequencedStretch(stretch, full=kind == "other", committed=committed))
    for index, (group, stretch) in enumerate(zip(groups, stretches, strict=False)):
        if (stretch.product, stretch.direction) != (group[0].product, "forward") or all_sequenced[index].full:
            span, name = pipe.origin.of("sequence"), group[0].name
            findings.add(OUT_OF_SEQUENCE, pipe.name, stretch.start, stretch.volume, span, stretch.product, name=name)
            break
        all_sequenced[index] = SequencedStretch(stretch, group, full=index < len(groups) - 1, committed=True)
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
    entered = 0.0
    for step in steps:
        if pump := step.pumps.get(pipe.name):
            parcels = []
            for parcel in pump.parcels:
                shares = [(min(end, entered + parcel.volume) - max(start, entered), name) for start, end, name in marks]
                named = [(volume, name) for volume, name in shares if volume > sliver]
                scale = parcel.volume / sum(volume for volume, _ in named) if named else 0.0
                parcels += [Parcel(parcel.product, volume * scale, name) for volume, name in named] or [
                    replace(parcel, batch=None) if parcel.batch in reserved else parcel
                ]
                entered += parcel.volume
            step.pumps[pipe.name] = replace(pump, parcels=tuple(parcels))
