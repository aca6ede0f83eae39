"""The named batches in the LP: where each begins and ends in each pipe, and what the tanks receive of it.

Where one pipe simply feeds another, an end of a batch may pass anywhere in its run. Otherwise it keeps its place in the
run, as an interface does, so that what each tank gets of the batch is linear.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import inf
from typing import NamedTuple

from pnetc.network.model import Allotment
from pnetc.network.time.edges import segregated_spans
from pnetc.network.topology import Topology
from pnetc.planning.annealing.runs.polish.linear import ZERO, Linear, total
from pnetc.planning.annealing.runs.polish.pipes import PipeRows
from pnetc.planning.annealing.runs.polish.schedule_lp import NUDGE, ScheduleLP
from pnetc.planning.annealing.runs.polish.tanks import TankRows

Span = tuple[Linear, Linear]  # the head and the tail, measured as a pipe's `ends` are


class _Part(NamedTuple):
    """What comes out of a pipe of a batch between two shares of a run, and the pipes into which it goes on."""

    run: int
    first: Linear
    last: Linear
    onward: list[PipeRows]


def add_allotments(lp: ScheduleLP, pipes: Mapping[str, PipeRows], tanks: Mapping[tuple[str, str], TankRows]) -> None:
    """Follows each batch that has allotments down the pipes."""
    by_batch = defaultdict[str, list[Allotment]](list)
    for each in lp.network.allotments:
        by_batch[each.batch].append(each)
    ordered = [pipes[pipe.name] for pipe in Topology(lp.network).pipes] if by_batch else []
    for name, allotments in by_batch.items():
        spans = {rows: list(_first_spans(rows, name)) for rows in ordered}
        receipts = defaultdict[str, list[tuple[Linear, _Part]]](list)
        for rows in ordered:
            outlet = _Outlet(
                lp, rows, [each for each in ordered if each.pipe.source == rows.pipe.target], allotments[0]
            )
            for part in (part for span in spans[rows] for part in outlet.parts(span)):
                for onward in part.onward:
                    _extend(lp, spans[onward], _entered(onward, part))
                left = rows.volumes[part.run] - total(each.volumes[part.run] for each in part.onward)
                if left.value > lp.network.tolerance:
                    receipts[rows.pipe.target].append((left * (part.last - part.first), part))
        for each in allotments:
            taken = _add_allotment(lp, each, receipts[each.node])
            tank = tanks.get((each.node, each.product))
            for demand, lifted in tank.lifts if tank and each.nomination else ():
                if demand.optional and demand.nomination == each.nomination:  # or others would get the batch
                    lp.require(lifted - taken - (waiting := demand.volume - each.volume.high))
                    if each.shortage is not None:
                        lp.require(taken - lifted + max(0.0, waiting))
            if tank and each.nomination and each.volume.high:
                _keep_for_shipper(lp, each, receipts[each.node], tank)


def _keep_for_shipper(
    lp: ScheduleLP, allotment: Allotment, receipts: list[tuple[Linear, _Part]], rows: TankRows
) -> None:
    """At an implied tank, a segregated nomination has lifted by each edge what has come of its batch."""
    tank = lp.network.nodes[allotment.node].tanks[allotment.product]
    for span in segregated_spans(lp.network, tank).get(allotment.nomination, [])[:-1]:
        arrived = total(volume * _share_before(lp, part, span.end) for volume, part in receipts)
        lp.equate(rows.lifted_before(allotment.nomination, span.end) - arrived)


def _share_before(lp: ScheduleLP, part: _Part, edge: float) -> Linear:
    """A run stays on its side of an edge. Within one that crosses it, so do the ends of the batch."""
    begins, ends = lp.moments[part.run : part.run + 2]
    if not begins.key < edge < ends.key:
        return Linear(float(ends.key <= edge))
    start, end = (begins.time + lp.hours[part.run] * share for share in (part.first, part.last))
    before, after = Linear(edge) - start, end - edge
    # One that is on the edge may go either way.
    margin = lp.random.choice((-1, 1)) * NUDGE
    for hours in (before, after):
        lp.require_hours(hours if hours.value > margin else hours * -1.0)
    return before.over(end - start) if min(before.value, after.value) > margin else Linear(float(before.value > margin))


def _first_spans(rows: PipeRows, name: str) -> Iterator[Span]:
    place = 0.0
    for parcel in reversed(rows.pipe.fill):
        if parcel.batch == name:
            yield Linear(place), Linear(place + parcel.volume)
        place += parcel.volume
    if name in rows.named:
        yield rows.named[name]


def _entered(rows: PipeRows, part: _Part) -> Span:
    before, volume = rows.moved[part.run] + rows.pipe.volume, rows.volumes[part.run]
    return before + volume * part.first, before + volume * part.last


def _extend(lp: ScheduleLP, spans: list[Span], span: Span) -> None:
    if spans and abs(spans[-1][1].value - span[0].value) <= lp.network.tolerance:
        span = (spans.pop()[0], span[1])
    spans.append(span)


def _add_allotment(lp: ScheduleLP, allotment: Allotment, receipts: list[tuple[Linear, _Part]]) -> Linear:
    """Gives what the tank takes."""
    taken, during = total(volume for volume, _ in receipts), allotment.during
    if allotment.volume.high < inf:
        lp.require(Linear(allotment.volume.high) - taken)
    if allotment.shortage is None:
        lp.require(taken - allotment.volume.low)
    elif lp.scale.cost_weight:
        lp.charge(lp.program.excess([Linear(allotment.volume.low) - taken], lp.unit) * allotment.shortage)
    else:  # where money plays no part, a batch that is delivered stays so
        lp.require(taken - min(allotment.volume.low, taken.value + lp.round.vague))
    if receipts and allotment.volume.high:
        first, last = (pick((part for _, part in receipts), key=lambda part: part.run) for pick in (min, max))
        lp.require_hours(lp.moments[first.run].time + lp.hours[first.run] * first.first - during.start)
        lp.require_hours(Linear(during.end) - lp.moments[last.run].time - lp.hours[last.run] * last.last)
    return taken


class _Outlet:
    """The end of a pipe, as the batch of an allotment passes it."""

    def __init__(self, lp: ScheduleLP, rows: PipeRows, leaving: list[PipeRows], allotment: Allotment) -> None:
        self._lp, self._rows, self._leaving, self._product = lp, rows, leaving, allotment.product
        self._dust = lp.network.tolerance

    def parts(self, span: Span) -> list[_Part]:
        """Also holds the ends of the span where they are."""
        lp, rows, (head, tail) = self._lp, self._rows, span
        runs = [k for k in rows.volumes if self._overlap(k, span) > min(self._dust, rows.volumes[k].value / 2)]
        for end, inner in ((0, 1), (-1, -2)):
            slight = len(runs) > 1 and self._overlap(runs[end], span) < self._near(runs[end])
            if slight and not (self._passes(runs[end], span) and self._passes(runs[inner], span)):
                del runs[end]
        if not runs:
            lp.require(head - rows.moved[-1] if head.value > rows.moved[-1].value - self._dust else ZERO)
            return []
        parts = [_Part(k, ZERO, Linear(1.0), self._onward(k, span)) for k in runs]
        parts[0] = parts[0]._replace(first=self._share(head, runs[0], span))
        if tail.value > rows.moved[-1].value + self._near(runs[-1]):
            lp.require(tail - rows.moved[-1])
        else:
            parts[-1] = parts[-1]._replace(last=self._share(tail, runs[-1], span))
        return parts

    def _near(self, k: int) -> float:
        """An end of a batch that is within this volume of the start or the end of a run is meant to be there."""
        return min(self._rows.volumes[k].value / 3, max(self._dust, self._lp.round.vague))

    def _overlap(self, k: int, span: Span) -> float:
        moved = self._rows.moved
        return min(moved[k + 1].value, span[1].value) - max(moved[k].value, span[0].value)

    def _onward(self, k: int, span: Span) -> list[PipeRows]:
        """Where the pipes take more than arrives, a tank feeds all but the one that takes just that."""
        volume, before = self._rows.volumes[k].value, self._rows.moved[k].value
        middle = (max(span[0].value - before, 0.0) + self._overlap(k, span) / 2) / volume
        onward = []
        for rows in (each for each in self._leaving if k in each.volumes):
            place = rows.moved[k].value + rows.pipe.volume + middle * rows.volumes[k].value
            at = bisect_right(rows.ends, place, hi=len(rows.ends) - 1, key=lambda end: end.value)
            onward += [rows] * (rows.products[at] == self._product)
        if sum(each.volumes[k].value for each in onward) > volume + self._near(k):
            return sorted(onward, key=lambda each: abs(each.volumes[k].value - volume))[:1]
        return onward

    def _passes(self, k: int, span: Span) -> bool:
        onward = self._onward(k, span)
        return len(onward) == 1 and abs(onward[0].volumes[k].value - self._rows.volumes[k].value) <= self._dust

    def _share(self, place: Linear, k: int, span: Span) -> Linear:
        """How far into a run a place comes out. The node's own rows hold one that is an interface."""
        lp, rows, near = self._lp, self._rows, self._near(k)
        interface = next((end for end in rows.ends[:-1] if abs(end.value - place.value) <= near), None)
        if interface:
            lp.equate(place - interface)
        before, volume = (interface or place) - rows.moved[k], rows.volumes[k]
        if self._passes(k, span):
            if interface is None:
                lp.require(before)
                lp.require(volume - before)
            return before.over(volume)
        inside = near < before.value < volume.value - near
        share = Linear(float(before.value > volume.value / 2))
        share = lp.share(rows.pipe.target, k, before.value / volume.value) if inside else share
        if interface is None:
            lp.equate(before - volume * share)
        return share
