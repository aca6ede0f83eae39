"""What a plan with runs means to do with each batch, read from its rows and fitted to the fill as it really is.

A replay cannot tell this once the fill has changed, since the rows then open their valves on other batches. So the
rates are taken from the rows alone, and each row is matched to the batch that it means. A batch that is larger or
smaller than planned makes up the difference in its first portion, so that the rest of it flows as planned.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, groupby, pairwise, takewhile
from math import inf

import numpy as np

from pnetc.network.deadline import check_time
from pnetc.network.model import Network, Parcel, Pipe
from pnetc.network.topology import Junction, Topology
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.repair.matching import Expected, planned_ends
from pnetc.planning.rounded.given import GivenPlan
from pnetc.schedule.files.plan.flow import Router
from pnetc.schedule.files.plan.row import PlanRow, rows_in_force
from pnetc.schedule.files.plan.timing import aligned, cut_at

TANK = ""  # in place of a pipe's name
PAST_HOURS = 24.0  # of rows before the start: they say where a batch goes that should have passed by then
ROUNDED = 0.05  # of a stream: a greater rest is meant, however coarse the rows are

Shares = Mapping[str, float]  # of a stream, by the pipe that takes it on, or `TANK`


@dataclass(slots=True, eq=False)
class Portion:
    """A part of a batch that leaves a pipe or a tank with the valves as they are."""

    product: str
    volume: float
    shares: Shares
    interval: int  # of the plan, in which it was to flow
    until: float  # when it was to have flowed; never, if it was to stay in the pipe
    batch: str | None = None
    starts_run: bool = False  # even if no rate changes
    turns: dict[str, int] = field(default_factory=dict)  # its place in the order of each pipe that several feed


@dataclass(frozen=True, slots=True)
class Intent:
    """The portions that each pipe gives and each tank sends, in order."""

    times: Sequence[float]  # the edges of the plan's intervals, in each of which all its rates are steady
    arriving: Mapping[str, Sequence[Portion]]  # by the pipe that they leave
    sent: Mapping[str, Sequence[Portion]]  # by the pipe that they enter
    fills: Mapping[str, Sequence[Parcel]]  # that the plan expects at its start, from the outlet back, without names


def intent_of(network: Network, plan: GivenPlan, frozen: FrozenPumping) -> Intent:
    """From the end of the frozen pumping on."""
    reader = _Reader(network, plan, frozen)
    for junction in Topology(network).junctions.values():
        check_time()
        reader.read(junction)
    return Intent(reader.times, reader.arriving, reader.sent, reader.fills)


@dataclass(slots=True)
class _Stream:
    """All that is to come out of a pipe, the fill first."""

    pipe: Pipe
    batches: list[Parcel]
    ends: list[float]  # what the plan has moved as each has come out
    moved: list[float]  # by the plan, at the edge of each interval; negative before the start
    shares: dict[int, Shares] = field(default_factory=dict)  # by interval
    expected: dict[int, str] = field(default_factory=dict)  # the product that the rows of an interval take

    def volume(self, at: int) -> float:
        return self.moved[at + 1] - self.moved[at]

    def product(self, at: int) -> str:
        batch = int(np.searchsorted(self.ends, (self.moved[at] + self.moved[at + 1]) / 2))
        return self.batches[min(batch, len(self.batches) - 1)].product


class _Reader:
    """Goes from the sources down, a node at a time."""

    def __init__(self, network: Network, plan: GivenPlan, frozen: FrozenPumping) -> None:
        self._network, self._frozen, self._dust = network, frozen, network.tolerance
        (rows, self._rounding), self._in_runs = plan.rows, plan.is_schedule
        self._allotted = {each.batch for each in network.allotments}  # these are told from others of their product
        start, end = frozen.time, network.horizon.length
        flows = [row for row in cut_at(rows, end) if row.action != "lift" and row.end > start - PAST_HOURS]
        flows = aligned(network, flows, network.tolerance, [start, end])
        self._router = Router(network, rows)
        intervals = list(rows_in_force(flows, {start, end}))
        self.times = [*(each[0] for each in intervals), end]
        self._first = self.times.index(start)
        self._rows: dict[str, dict[int, list[PlanRow]]] = defaultdict(lambda: defaultdict(list))  # by node and interval
        for at, (_, _, active) in enumerate(intervals):
            for row in active:
                self._rows[row.node(network)][at].append(row)
        self._volumes = {name: np.zeros(len(intervals)) for name in network.pipes}
        self._streams: dict[str, _Stream] = {}
        self.arriving: dict[str, list[Portion]] = {}
        self.sent: dict[str, list[Portion]] = defaultdict(list)
        self.fills: dict[str, list[Parcel]] = {}

    def read(self, junction: Junction) -> None:
        streams = [self._streams[pipe.name] for pipe in junction.arriving]
        for stream in streams:
            self._match(stream, streams, junction, surely=True)
            if junction.sends:
                self._match(stream, streams, junction, surely=False)
        last: dict[str, PlanRow] = {}
        for at in range(len(self.times) - 1):
            for row in self._share(junction, streams, at):
                self._send(row, at, last.get(row.place))
                last[row.place] = row
        for stream in streams:
            stream.ends = self._snapped(stream) if self._in_runs else stream.ends
            self.arriving[stream.pipe.name] = list(self._portions(stream, junction))
            self.fills[stream.pipe.name] = list(self._planned_fill(stream))
        for pipe in junction.leaving:
            self._streams[pipe.name] = self._stream(pipe, junction)

    def _volume(self, row: PlanRow, at: int) -> float:
        return row.volume_within(self.times[at], self.times[at + 1])

    def _match(self, stream: _Stream, streams: Sequence[_Stream], junction: Junction, surely: bool) -> None:
        """A row that a tank could feed counts only once the other rows have shown that its product arrives."""
        names: dict[int, str | None] = {}
        for at, rows in self._rows[junction.name].items():
            if stream.volume(at) > self._dust and not any(each.volume(at) for each in streams if each is not stream):
                sure = [row for row in rows if row.volume and self._router.needs_arrival(row)]
                likely = [row for row in rows if not surely and row.volume and row.product == stream.product(at)]
                if taking := sure or likely:
                    stream.expected[at] = taking[0].product
                    names[at] = next((row.batch for row in taking if row.batch in self._allotted), None)
        expected = [
            Expected(product, stream.moved[at], stream.moved[at + 1], names.get(at))
            for at, product in sorted(stream.expected.items())
        ]
        stream.ends = planned_ends(stream.batches, stream.ends, expected, PAST_HOURS * stream.pipe.any_rate.high / 2)

    def _share(self, junction: Junction, streams: Sequence[_Stream], at: int) -> Iterator[PlanRow]:
        """Shares out what arrives in an interval. Gives the rows, or the parts of them, that tanks feed."""
        rows = self._rows[junction.name].get(at, [])
        wanted = {row: volume for row in rows if (volume := self._volume(row, at)) > 0}
        arriving: dict[str, list[_Stream]] = defaultdict(list)
        for stream in streams:
            if stream.volume(at) > 0:
                arriving[stream.expected.get(at) or stream.product(at)].append(stream)
        for product, own in arriving.items():
            rest = whole = sum(stream.volume(at) for stream in own)
            takes: dict[str, float] = defaultdict(float)
            for row in sorted(wanted, key=lambda row: not self._router.needs_arrival(row)):
                is_sure = self._router.needs_arrival(row)
                if row.product == product or (is_sure and len(arriving) == 1):
                    taken = wanted[row] if is_sure and len(arriving) == 1 else min(wanted[row], max(0.0, rest))
                    taken *= is_sure or taken > self._slack(whole, at)
                    takes[row.place if row.moves_pipe else TANK] += taken
                    wanted[row], rest = wanted[row] - taken, rest - taken
            if rest > self._slack(whole, at):
                follower = self._router.follower(own[0].pipe, "forward")
                is_free = follower and not any(row.moves_pipe and row.place == follower.name for row in rows)
                takes[follower.name if follower and is_free else TANK] += rest
            shares = {taker: volume / sum(takes.values()) for taker, volume in takes.items() if volume > 0}
            for taker in shares.keys() - {TANK}:
                self._volumes[taker][at] += shares[taker] * whole
            for stream in own:
                stream.shares[at] = shares
        for row, volume in wanted.items():
            if not self._router.needs_arrival(row) and volume > self._slack(self._volume(row, at), at):
                self._volumes[row.place][at] += volume
                yield (
                    row
                    if volume == self._volume(row, at)
                    else replace(row, volume=row.volume * volume / self._volume(row, at))
                )

    def _slack(self, volume: float, at: int) -> float:
        """By how much the rows at a node may differ from a stream, and still mean all of it."""
        hours, rounding = self.times[at + 1] - self.times[at], self._rounding
        rough = 3 * (rounding.volume + rounding.rate * hours) + 2 * rounding.hours * volume / hours
        return min(ROUNDED * volume, self._dust + rough)

    def _send(self, row: PlanRow, at: int, last: PlanRow | None) -> None:
        if at >= self._first:
            again = bool(last and last.end <= row.start and last.product == row.product)
            portion = Portion(row.product, self._volume(row, at), {row.place: 1.0}, at, self.times[at + 1], row.batch)
            self.sent[row.place].append(replace(portion, starts_run=again))

    def _portions(self, stream: _Stream, junction: Junction) -> Iterator[Portion]:
        last = Portion("", 0.0, {}, self._first, self.times[self._first])
        for batch, head, tail in zip(stream.batches, [-inf, *stream.ends], stream.ends, strict=False):
            own = list(self._planned(stream, batch.product, head, tail))
            if (staying := tail - max(head, stream.moved[-1])) > self._dust / 2:
                own.append(Portion(batch.product, staying, own[-1].shares if own else {}, len(self.times), inf))
            lack = batch.volume - sum(each.volume for each in own)
            while own and own[0].volume + lack <= self._dust / 2 and len(own) > 1:
                lack += own.pop(0).volume
            own = own or [replace(last, product=batch.product, volume=0.0, shares={})]
            own[0].volume += lack
            for last in own:
                last.shares, last.batch = self._possible(last.shares, batch.product, junction), batch.batch
                yield last

    def _gone(self, stream: _Stream) -> list[tuple[int, str]]:
        """The intervals whose rows take a batch that has left the pipe already, each with its product."""
        first = stream.batches[0].product
        early = ((at, product) for at, product in sorted(stream.expected.items()) if at >= self._first)
        return list(takewhile(lambda each: each[1] != first and stream.moved[each[0] + 1] < stream.ends[0], early))

    def _planned_fill(self, stream: _Stream) -> Iterator[Parcel]:
        ends = [(product, stream.moved[at + 1]) for at, product in self._gone(stream)]
        ends += [(batch.product, end) for batch, end in zip(stream.batches, stream.ends, strict=True)]
        done = 0.0
        for product, same in groupby(ends, lambda each: each[0]):
            end = min(stream.pipe.volume, max(each[1] for each in same))
            end = stream.pipe.volume if end > stream.pipe.volume - self._dust / 2 else end
            if end > done + self._dust / 2:
                yield Parcel(product, end - done)
                done = end

    def _snapped(self, stream: _Stream) -> list[float]:
        """A tank takes one product in a run, so that product ends with the interval in which a tank takes it."""
        ends, products = [], [each.product for each in stream.batches]
        for end, (product, after) in zip(stream.ends, pairwise([*products, None]), strict=True):
            at = int(np.searchsorted(stream.moved, end)) - 1
            is_taken = product != after and TANK in stream.shares.get(at, ()) and at not in stream.expected
            around = stream.moved[at : at + 2]
            ends.append(min(around, key=lambda edge: abs(edge - end)) if is_taken else end)
        return ends

    def _planned(self, stream: _Stream, product: str, head: float, tail: float) -> Iterator[Portion]:
        first, last = np.searchsorted(stream.moved, [head, tail])
        for at in range(max(0, first - 1), min(last, len(stream.moved) - 1)):
            start, end = max(head, stream.moved[at]), min(tail, stream.moved[at + 1])
            if end - start > self._dust / 2 and stream.expected.get(at, product) == product:
                until = float(np.interp(end, stream.moved[at : at + 2], self.times[at : at + 2]))
                yield Portion(product, end - start, stream.shares[at], at, until)

    def _possible(self, shares: Shares, product: str, junction: Junction) -> Shares:
        """Those of them that may take the product. With none, it follows its like, or goes wherever it may."""
        rulebook, tank = self._network.rulebook, junction.node.tanks.get(product)
        pipes = [pipe for pipe in junction.leaving if rulebook.may_enter(pipe, product)]
        alike = [pipe.name for pipe in pipes if self._frozen.fill(pipe)[0].product == product]
        takers = [*alike, *[TANK] * bool(tank and rulebook.may_receive(tank)), *(pipe.name for pipe in pipes)]
        kept = {taker: share for taker, share in shares.items() if taker in takers} or {[*takers, TANK][0]: 1.0}
        return {taker: share / sum(kept.values()) for taker, share in kept.items()}

    def _stream(self, pipe: Pipe, junction: Junction) -> _Stream:
        moved = np.append(0.0, np.cumsum(self._volumes[pipe.name]))
        moved -= moved[self._first]
        fill = self._frozen.fill(pipe)[::-1]
        parts = [*zip(fill, accumulate(each.volume for each in fill), strict=True)]
        for at, product in (each for feeder in junction.arriving for each in self._gone(self._streams[feeder.name])):
            if len(fill) > 1 and fill[-2].product == product != fill[-1].product and moved[at + 1] > 0:
                parts[-2] = (fill[-2], pipe.volume + moved[at + 1])  # its tail was yet to enter
        for each in self._entering(pipe, junction):
            parcel = Parcel(each.product, each.volume * each.shares[pipe.name], each.batch)
            planned = float(np.interp(each.until, self.times, moved)) + pipe.volume
            parts.append((parcel, planned if each.until < inf else max(planned, parts[-1][1]) + parcel.volume))
        parts = [(each if each.batch in self._allotted else replace(each, batch=None), end) for each, end in parts]
        groups = [list(same) for _, same in groupby(parts, lambda part: (part[0].product, part[0].batch))]
        batches = [replace(same[0][0], volume=sum(parcel.volume for parcel, _ in same)) for same in groups]
        return _Stream(pipe, batches, list(accumulate((same[-1][1] for same in groups), max)), moved.tolist())

    def _entering(self, pipe: Pipe, junction: Junction) -> list[Portion]:
        """In the plan's order. Where several feed the pipe, they get their turns."""
        feeders = [*(self.arriving[each.name] for each in junction.arriving), self.sent.get(pipe.name, [])]
        entering = [(each, way) for way, own in enumerate(feeders) for each in own if pipe.name in each.shares]
        entering.sort(key=lambda pair: pair[0].until)
        together = defaultdict(set)
        for each, way in entering:
            together[each.interval].add(way)
        if len({way for _, way in entering}) > 1:
            flowing = (each for each, _ in entering if each.until < inf)
            turns = groupby(flowing, lambda each: (each.product, together[each.interval]))
            for turn, (_, same) in enumerate(turns):
                for each in same:
                    each.turns[pipe.name] = turn
        return [each for each, _ in entering]
