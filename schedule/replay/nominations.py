"""How each nomination fares, and which batches serve it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from pnetc.network.model import Network, Nomination, Tank
from pnetc.schedule.replay.windows import overlaps, spread
from pnetc.schedule.result import AllotmentOutcome, Delivery, DemandOutcome, NominationOutcome, Slice

STOCK = ""  # in place of a batch, for what a tank held at first or was supplied with


def nomination_outcomes(
    network: Network,
    slices: Sequence[Slice],
    served: Sequence[DemandOutcome],
    allotments: Sequence[AllotmentOutcome],
    sliver: float,
) -> tuple[NominationOutcome, ...]:
    demands: dict[str | None, list[DemandOutcome]] = defaultdict(list)
    for each in served:
        demands[each.demand.nomination].append(each)
    allotted = {(each.allotment.nomination, each.allotment.node): each for each in allotments}
    segregated = {each.name for each in network.nominations if each.segregated}
    queues: dict[tuple[str, str], _TankQueue] = {}
    outcomes = []
    for nomination in network.nominations:
        key = (nomination.destination, nomination.product)
        if own := allotted.get((nomination.name, nomination.destination)):
            outcomes.append(_outcome(nomination, own.received, own.short, own.parts, sliver))
            continue
        if demands[nomination.name] and key not in queues:
            tank = network.nodes[nomination.destination].tanks[nomination.product]
            apart = [each for name in segregated for each in demands[name] if (each.node, each.product) == key]
            queues[key] = _TankQueue(network, tank, slices, () if tank.implied else apart)
        parts = [part for each in demands[nomination.name] for part in queues[key].parts_of(each)]
        short = sum(each.demand.volume - each.lifted for each in demands[nomination.name] if not each.demand.optional)
        delivered = sum(each.lifted for each in demands[nomination.name])
        outcomes.append(_outcome(nomination, delivered, short if short > sliver else 0.0, parts, sliver))
    return tuple(outcomes)


def _outcome(
    nomination: Nomination, delivered: float, short: float, parts: Iterable[Delivery], sliver: float
) -> NominationOutcome:
    joined = _joined(part for part in parts if part.volume > sliver / 100)  # a solver's noise does not prolong one
    joined = [part for part in joined if part.volume > sliver]
    start, end = min((part.start for part in joined), default=None), max((part.end for part in joined), default=None)
    deliveries = tuple(part for part in joined if part.batch != STOCK)
    from_stock = tuple(part for part in joined if part.batch == STOCK)
    return NominationOutcome(nomination, delivered, start, end, deliveries, from_stock, short)


def _joined(parts: Iterable[Delivery]) -> list[Delivery]:
    """Parts of one batch with no pause between them are one delivery."""
    joined: list[Delivery] = []
    latest: dict[str, int] = {}
    for part in parts:
        at = latest.get(part.batch)
        if at is not None and (last := joined[at]).end >= part.start - 1e-9 * part.end:
            joined[at] = replace(last, volume=last.volume + part.volume, end=max(last.end, part.end))
        else:
            latest[part.batch] = len(joined)
            joined.append(part)
    return joined


def arrivals_at(network: Network, tank: Tank, piece: Slice) -> list[tuple[str, float]]:
    """The batches that a tank receives in a slice, each with its volume."""
    if (net := piece.transfers.get((tank.node, tank.product), 0.0)) <= 0:
        return []
    arriving = [
        left
        for name, (way, _, left) in piece.flows.items()
        if left.product == tank.product and network.pipes[name].outlet(way) == tank.node
    ]
    arrived = sum(parcel.volume for parcel in arriving)
    return [(parcel.batch or STOCK, net * parcel.volume / arrived) for parcel in arriving]


class _TankQueue:
    """Product leaves a tank in the order in which it came. Segregated batches and their lifts are kept `apart`."""

    def __init__(self, network: Network, tank: Tank, slices: Sequence[Slice], apart: Sequence[DemandOutcome]) -> None:
        self._edges = edges = [0.0, *(piece.end for piece in slices)]
        key, names = (tank.node, tank.product), {each.demand.nomination for each in apart}
        supplied = spread(edges, ((each.during, each.rate * each.during.length) for each in tank.supplies))
        lifted_apart = spread(edges, (draw for each in apart for draw in each.draws))
        came, went = [(STOCK, tank.stock)], []
        for piece, made, other in zip(slices, supplied, lifted_apart, strict=True):
            came += [(STOCK, made)] * (made > 0)
            came += [each for each in arrivals_at(network, tank, piece) if each[0] not in names]
            went.append(max(0.0, piece.lifts.get(key, 0.0) - other) + max(0.0, -piece.transfers.get(key, 0.0)))
        self._batches = [*(batch for batch, _ in came), STOCK]  # a tank that runs dry gives no batch
        self._came = [*accumulate((volume for _, volume in came), initial=0.0), float("inf")]
        self._went = list(accumulate(went, initial=0.0))

    def parts_of(self, served: DemandOutcome) -> Iterator[Delivery]:
        edges, went = self._edges, self._went
        for window, volume in served.draws:
            for at, hours in overlaps(edges, window):
                start, pace = max(window.start, edges[at]), (went[at + 1] - went[at]) / (edges[at + 1] - edges[at])
                first = went[at] + pace * (start - edges[at])
                for batch, begun, ended in self._between(first, first + pace * hours):
                    part = volume * hours / window.length * (ended - begun)
                    yield Delivery(
                        served.node, served.product, part, start + hours * begun, start + hours * ended, batch
                    )

    def _between(self, first: float, last: float) -> Iterator[tuple[str, float, float]]:
        """The batches between two totals of what has left. Each starts and ends at a share of the way."""
        at, begun = bisect_right(self._came, first) - 1, 0.0
        while begun < 1:
            ended = 1.0 if self._came[at + 1] >= last else (self._came[at + 1] - first) / (last - first)
            if ended > begun + 1e-9:
                yield self._batches[at], begun, ended
            at, begun = at + 1, ended
