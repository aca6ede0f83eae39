"""A pipe in the LP: how much it has moved by the end of each run, and where its batches end.

Both are measured along all that passes the outlet, the fill first. The inlet is further on by the pipe's volume.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf
from operator import attrgetter

from pnetc.network.model import Commitment, Parcel, Pipe
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.polish.linear import ZERO, Linear, Moment, Ramp, total
from pnetc.planning.annealing.runs.polish.rates import VaryingRate
from pnetc.planning.annealing.runs.polish.schedule_lp import ScheduleLP
from pnetc.planning.annealing.runs.polish.spells import add_spells
from pnetc.planning.annealing.runs.sections import least_rate
from pnetc.schedule.model import Pump
from pnetc.schedule.result import Batch


class PipeRows:
    """The variables and rows of one pipe."""

    def __init__(self, lp: ScheduleLP, pipe: Pipe) -> None:
        self._lp, self.pipe = lp, pipe
        self.products: list[str] = []
        self.ends: list[Linear] = []
        self.moved = [ZERO]
        self.volumes: dict[int, Linear] = {}  # by run in which it moves
        self.named: dict[str, tuple[Linear, Linear]] = {}  # the head and the tail of each batch that keeps its identity
        self._capacity = pipe.volume
        self._trace()
        self.moving = {k: volume for k, volume in self.volumes.items() if not lp.shuts(k, pipe.name)}
        for k in self.volumes.keys() - self.moving.keys():
            lp.equate(self.volumes[k])
        self._ramp = Ramp(zip(lp.moments, self.moved, strict=True))
        self._add_rates()
        self._add_batches()
        self._add_closures()
        if pipe.min_run or pipe.min_stop:
            add_spells(lp, pipe, self.moving)
        for tariff in pipe.tariffs:
            lp.charge((self.moved_by(tariff.during.end) - self.moved_by(tariff.during.start)) * tariff.pumping)
            for product, price in tariff.pumping_by_product.items():
                lp.charge(self.pumped(product, tariff.during) * (price - tariff.pumping))

    def pumps(self, changes: list[float]) -> Iterator[tuple[int, Pump]]:
        ends = [0.0, *(end.at(changes) for end in self.ends)]
        dust = self._lp.network.tolerance / 100
        named = sorted((head.at(changes), tail.at(changes), name) for name, (head, tail) in self.named.items())
        for k in self.volumes:
            first, last = (self.moved[at].at(changes) + self._capacity for at in (k, k + 1))
            parcels = []
            for j in range(max(0, bisect_right(ends, first) - 1), len(self.products)):
                if ends[j] >= last:
                    break
                for volume, name in _cut_by(named, max(first, ends[j]), min(last, ends[j + 1])):
                    parcels += [Parcel(self.products[j], volume, name)] * (volume > dust)
            if parcels:
                yield k, Pump(self.pipe.name, "forward", tuple(parcels))

    def _trace(self) -> None:
        lp, program = self._lp, self._lp.program
        ends: list[float] = []

        def enter(parcel: Parcel) -> None:
            if self.products and self.products[-1] == parcel.product:
                ends[-1] += parcel.volume
            else:
                self.products.append(parcel.product)
                ends.append((ends[-1] if ends else 0.0) + parcel.volume)

        for parcel in reversed(self.pipe.fill):
            enter(parcel)
        self._at_inlet, settled = len(ends) - 1, self._capacity
        for k, run in enumerate(lp.runs):
            moved, pump = self.moved[-1], next((each for each in run.pumps if each.pipe == self.pipe.name), None)
            if pump:
                for parcel in pump.parcels:
                    enter(parcel)
                moved += pump.volume
                if lp.free[k]:
                    moved = lp.of_run(k, program.variable(moved.value, lp.unit))
                settled = settled if moved.slopes else moved.value + self._capacity
                self.volumes[k] = moved - self.moved[-1] if lp.free[k] else Linear(pump.volume)
            self.moved.append(moved)
        self._settled = settled + lp.network.tolerance
        self.ends = [self._place(end) for end in ends[:-1]]
        self.ends.append(self.moved[-1] + self._capacity)

    def _place(self, value: float) -> Linear:
        return Linear(value) if value <= self._settled else self._lp.program.variable(value, self._lp.unit)

    def moved_by(self, time: float) -> Linear:
        return self._ramp.at(Moment.fixed(time))

    def beginnings(self) -> list[Linear]:
        """What it has moved as each new batch begins to enter."""
        return [end - self._capacity for end in self.ends[self._at_inlet : -1]]

    def pumped(self, product: str | None, window: Window) -> Linear:
        first, last = (self.moved_by(time) + self._capacity for time in (window.start, window.end))
        batches = zip(self.products, pairwise([ZERO, *self.ends]), strict=True)
        own, value = (ends for each, ends in batches if each == product), attrgetter("value")
        parts = (min(end, last, key=value) - max(start, first, key=value) for start, end in own)
        return total(part for part in parts if part.value >= 0)

    def _add_rates(self) -> None:
        lp, pipe, least, varying = self._lp, self.pipe, least_rate(self._lp.network), None
        if pipe.limits or pipe.rate_by_product:
            ends = [end - self._capacity for end in self.ends[self._at_inlet :]]
            varying = VaryingRate(lp, pipe, self.products[self._at_inlet :], ends)
        for k, volume in self.moving.items():
            hours, rate = lp.hours[k], varying.held(k, *self.moved[k : k + 2]) if varying else pipe.rate
            slowest = max(rate.low, min(least, volume.value / max(hours.value, 1e-9)))
            lp.require(volume.plus(hours, -slowest))
            lp.require(hours * rate.high - volume)

    def _add_batches(self) -> None:
        lp, pipe, first = self._lp, self.pipe, self._at_inlet
        starts = [Linear(self._capacity), *self.ends[first:-1]]
        committed = {batch.name: batch for batch in pipe.commitments}
        allotted = {each.batch for each in lp.network.allotments}
        placed = [each for each in lp.replayed.batches if each.pipe == pipe.name and each.name in committed]
        middles = [self.moved_by(((each.start or 0) + (each.end or 0)) / 2).value + self._capacity for each in placed]
        for j, start, end in zip(range(first, len(self.ends)), starts, self.ends[first:], strict=True):
            sizes = pipe.batch_sizes(self.products[j])
            lp.require(end - start - (max(sizes.low, 20 * lp.network.tolerance) if j > first else pipe.owed))
            if sizes.high < inf:
                lp.require(start - end + (sizes.high if j > first else max(0.0, sizes.high - (pipe.open_batch or 0.0))))
            lp.charge((end - start) * pipe.pumping_price(self.products[j]))
            own = [each for each, middle in zip(placed, middles, strict=True) if start.value <= middle <= end.value]
            for asked, head, tail in self._spans([(committed[each.name], each) for each in own], start, end):
                if asked.segregated or asked.name in allotted or lp.keeps_names:
                    self.named.setdefault(asked.name, (head, tail))
                lp.require(tail - head - asked.volume.low)
                lp.require(head - tail + min(asked.volume.high, 1e3 * asked.volume.low or inf))
                lp.require(head - self._capacity - self.moved_by(asked.during.start))
                lp.require(self.moved_by(asked.during.end) + self._capacity - tail)
        if pipe.keep_interfaces_moving:
            self._keep_pure()

    def _spans(
        self, own: Sequence[tuple[Commitment, Batch]], start: Linear, end: Linear
    ) -> Iterator[tuple[Commitment, Linear, Linear]]:
        """Committed batches fill their stretch of one product, but other product may touch a segregated one."""
        lp, tail = self._lp, start
        for at, (asked, batch) in enumerate(own, 1):
            head, entered = tail, self.moved_by(batch.start or 0.0).value + self._capacity
            if asked.segregated and entered > tail.value + lp.network.tolerance:
                head = self._place(entered)
                lp.require(head - tail)
            followed = asked.segregated and head.value + batch.volume < end.value - lp.network.tolerance
            tail = self._place(head.value + batch.volume) if at < len(own) or followed else end
            if at == len(own) and followed:
                lp.require(end - tail)
            yield asked, head, tail

    def _keep_pure(self) -> None:
        """Where the pipe stands, the product at its inlet reaches to its outlet."""
        ends, dust = [end.value for end in self.ends], self._lp.network.tolerance
        for k, moved in enumerate(self.moved[:-1]):
            if k not in self.moving and k - 1 in self.moving:
                j = min(bisect_right(ends, moved.value + self._capacity / 2), len(ends) - 1)
                if ends[j] > moved.value + dust:
                    self._lp.require(moved - (self.ends[j - 1] if j else ZERO))
                    self._lp.require(self.ends[j] - moved - self._capacity)

    def _add_closures(self) -> None:
        lp, moving = self._lp, list(self.moving)
        middles = [lp.runs[k].start + lp.runs[k].end for k in moving]
        for window in lp.network.rulebook.closed(self.pipe):
            after = bisect_right(middles, window.start + window.end)
            if after:
                lp.require_hours(Linear(window.start) - lp.moments[moving[after - 1] + 1].time)
            if after < len(moving):
                lp.require_hours(lp.moments[moving[after]].time - window.end)


def _cut_by(named: Sequence[tuple[float, float, str]], start: float, end: float) -> Iterator[tuple[float, str | None]]:
    """The volumes between two places, each with its batch's name if it has one."""
    for head, tail, name in named:
        if tail > start and head < end:
            yield head - start, None
            yield min(tail, end) - max(head, start), name
            start = tail
    yield end - start, None
