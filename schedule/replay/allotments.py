"""What each node takes of a batch that has allotments, and that nothing is added to the batch on its way."""

from collections import defaultdict
from collections.abc import Sequence

from pnetc.network.model import Allotment, Demand, Parcel, Tank
from pnetc.network.time.window import Window
from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.replay.tracking import TrackedBatches
from pnetc.schedule.result import AllotmentOutcome, Delivery, DemandOutcome, Slice


class _Wording:
    """The same faults, for a `deliver` and for a segregated nomination."""

    def __init__(self, rule: str) -> None:
        def kind(text: str) -> ViolationKind:
            return ViolationKind(rule, text)

        self.short = kind(
            "{place} has received {taken:volume} of {batch} by {due:time}, {amount} short of its {least:volume}"
        )
        self.excess = kind("{place} receives {taken:volume} of {batch}, {amount} more than its {most:volume}, {when}")
        self.astray = kind("{place} receives {amount} of {batch} {when}, but {instead}")
        self.mistimed = kind("{place} receives {amount} of {batch} {when}, outside its window, {window:window}")
        unclear = ", so what {taker} gets of the batch cannot be told apart"
        self.boosted = kind("{place} sends {amount} of {product} into {batch} {when}" + unclear)
        self.merged = kind("{amount} of other {product} joins {batch} at {place} {when}" + unclear)
        self.renamed = kind("{amount} of {batch} leaves {place} as batch {other} {when}" + unclear)


DELIVER, SEGREGATED = _Wording("deliver"), _Wording("segregated")
GIVEN_AWAY = ViolationKind("segregated", "{amount} of {batch} leaves {place} for others than its shipper")


def segregated_batches(tank: Tank, allotments: Sequence[AllotmentOutcome]) -> dict[int, AllotmentOutcome]:
    """By the index of the demand that lifts each."""
    here = {each.allotment.nomination: each for each in allotments if each.allotment.node == tank.node}
    here.pop(None, None)
    return {
        at: here[each.nomination] for at, each in enumerate(tank.demands if here else ()) if each.nomination in here
    }


def owed(batch: AllotmentOutcome, demand: Demand) -> float:
    """What has come of a segregated batch, less what its nomination had lifted ahead of it at time 0."""
    return max(0.0, batch.received + demand.volume - batch.allotment.volume.high)


def check_kept(batches: Sequence[tuple[AllotmentOutcome, DemandOutcome]], level: float, findings: Findings) -> None:
    """What a shipper need not lift of its batch, and does not, is still in the tank at the end."""
    for batch, served in batches:
        if served.demand.optional and (unlifted := owed(batch, served.demand) - served.lifted) > 0:
            allotment, lacking, level = batch.allotment, unlifted - max(0.0, level), level - unlifted
            if lacking > 2 * findings.tolerance.volume:
                span, label = allotment.origin.of("segregated"), _label(allotment, findings)
                time = batch.parts[-1].end if batch.parts else 0.0
                findings.add(GIVEN_AWAY, allotment.node, time, lacking, span, allotment.product, batch=label)


def check_allotments(
    tracked: TrackedBatches, slices: Sequence[Slice], guessed: set[str], findings: Findings
) -> tuple[AllotmentOutcome, ...]:
    """What is held against the batches whose places are `guessed` is in doubt."""
    received: dict[tuple[str, str], list[Delivery]] = defaultdict(list)
    for piece in slices:
        for (node, product), (arriving, leaving) in _meetings(tracked, piece, findings).items():
            net, arrived = piece.transfers.get((node, product), 0.0), sum(arriving.values())
            for batch, volume in arriving.items():
                if batch not in tracked.allotments:
                    continue
                if net > 0 and product in findings.network.nodes[node].tanks:
                    part = Delivery(node, product, net * volume / arrived, piece.start, piece.end, batch)
                    received[batch, node].append(part)
                if leaving:
                    own, found = Parcel(product, volume, batch), findings.in_doubt(batch in guessed)
                    _check_purity(tracked, own, arrived, node, leaving, piece, found)
    return tuple(
        _check(each, received[each.batch, each.node], findings.in_doubt(each.batch in guessed))
        for each in findings.network.allotments
    )


Leaving = list[tuple[str, Parcel]]  # each with the node to which it goes


def _meetings(
    tracked: TrackedBatches, piece: Slice, findings: Findings
) -> dict[tuple[str, str], tuple[dict[str, float], Leaving]]:
    """By node and product, where a batch with allotments arrives: the volume of each batch, and what leaves."""
    pipes = findings.network.pipes
    meetings: dict[tuple[str, str], tuple[dict[str, float], Leaving]] = {
        (pipes[name].outlet(way), left.product): (defaultdict(float), [])
        for name, (way, _, left) in piece.flows.items()
        if left.batch in tracked.allotments
    }
    for name, (way, entered, left) in piece.flows.items() if meetings else ():
        if meeting := meetings.get((pipes[name].outlet(way), left.product)):
            meeting[0][left.batch or ""] += left.volume
        if meeting := meetings.get((pipes[name].inlet(way), entered.product)):
            meeting[1].append((pipes[name].outlet(way), entered))
    return meetings


def _check_purity(
    tracked: TrackedBatches, own: Parcel, arrived: float, node: str, leaving: Leaving, piece: Slice, findings: Findings
) -> None:
    carried = [each for each in leaving if each[1].batch == own.batch]
    others = [each for each in leaving if each[1].batch != own.batch]
    added = sum(parcel.volume for _, parcel in carried) - own.volume
    lost = min(own.volume, sum(parcel.volume for _, parcel in leaving)) - (own.volume + added)
    for fault, amount, streams in (
        ("merged", arrived - own.volume, leaving),
        ("boosted", added, carried),
        ("renamed", lost, others),
    ):
        if amount <= findings.tolerance.volume:
            continue
        for outlet, parcel in streams:
            if allotment := tracked.next_allotment(own.batch, outlet):
                kind, span = getattr(_wording(allotment), fault), allotment.origin.of("segregated")
                details = {"batch": _label(allotment, findings), "taker": allotment.node, "other": parcel.batch}
                findings.add(
                    kind, node, piece.window, amount, span, own.product, since=None, which=own.batch, **details
                )
                return


def _check(allotment: Allotment, parts: Sequence[Delivery], findings: Findings) -> AllotmentOutcome:
    wording, allowed, during = _wording(allotment), allotment.volume, allotment.during
    forgiven, margin = 2 * findings.tolerance.volume, findings.tolerance.hours  # a sliver at each end of the batch
    taken = sum(part.volume for part in parts)

    def report(kind: ViolationKind, when: float | Window, amount: float, setting: str, **details: object) -> None:
        span, label = allotment.origin.of(setting), _label(allotment, findings)
        details |= {"batch": label, "taken": taken}
        findings.add(kind, allotment.node, when, amount, span, allotment.product, since=None, which=label, **details)

    if taken > allowed.high + forgiven:
        when = Window(_time_of(parts, allowed.high, forgiven), parts[-1].end)
        if allowed.high:
            report(wording.excess, when, taken - allowed.high, "volume", most=allowed.high)
        else:
            report(wording.astray, when, taken, "destination", instead=_instead(allotment, findings))
    elif taken < allowed.low - forgiven and allotment.shortage is None:
        report(wording.short, during.end, allowed.low - taken, "volume", due=during.end, least=allowed.low)
    early = [part for part in parts if part.start < during.start - margin and part.end <= during.start + margin]
    late = [part for part in parts if part.end > during.end + margin and part.start >= during.end - margin]
    for outside in (early, late) if allowed.high else ():
        if (volume := sum(part.volume for part in outside)) > forgiven:
            report(wording.mistimed, Window(outside[0].start, outside[-1].end), volume, "during", window=during)
    short = allowed.low - taken
    return AllotmentOutcome(allotment, taken, short if short > forgiven else 0.0, tuple(parts))


def _time_of(parts: Sequence[Delivery], volume: float, forgiven: float) -> float:
    """When more than so much begins to have been received."""
    for part in parts:
        if volume + forgiven < part.volume:
            return part.start + (part.end - part.start) * max(volume, 0.0) / part.volume
        volume -= part.volume
    return parts[-1].end


def _wording(allotment: Allotment) -> _Wording:
    return SEGREGATED if allotment.nomination else DELIVER


def _label(allotment: Allotment, findings: Findings) -> str:
    if not allotment.nomination:
        return f"batch {allotment.batch}"
    return f"the segregated batch {findings.with_shipper(allotment.nomination)}"


def _instead(allotment: Allotment, findings: Findings) -> str:
    nomination = findings.nominations.get(allotment.nomination or "")
    return f"it is for {nomination.destination} alone" if nomination else "it is to take none of it"
