"""An advanced network with round figures for all that the schedule has changed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, groupby, pairwise
from math import ceil, floor, inf, isclose, log10
from typing import Any

from pnetc.network.display import round_volume, shortest
from pnetc.network.lowering import as_written, with_nominations
from pnetc.network.model import (
    INPUT_TOLERANCE,
    Allotment,
    Commitment,
    ConstraintStatement,
    Demand,
    Network,
    Parcel,
    Pipe,
    Range,
    Receipt,
    Tank,
)
from pnetc.network.patches import Address, map_parts
from pnetc.network.time.window import Window
from pnetc.network.units import TIME, VOLUME
from pnetc.network.ways import Ways
from pnetc.schedule.result import Replay

SMALL = 10  # steps; a figure under this gets more digits


@dataclass(frozen=True, slots=True)
class Precision:
    """How far figures are rounded."""

    step: float  # of volumes, in m3; 0 leaves them as they are
    minutes: bool = False  # whether times are rounded too
    within_limits: bool = False  # a stock gets more digits where the schedule has no room for a step either way

    def volume(self, amount: float, way: Callable[[float], int] = round) -> float:
        if not self.step or amount in (0.0, inf, -inf):
            return amount
        step = self.step_near(abs(amount))
        return way(round(amount / step, 6)) * step

    def step_near(self, size: float) -> float:
        """A small figure keeps two digits."""
        return self.step * 10.0 ** min(0, floor(log10(max(size, 1e-9 * self.step) / self.step / SMALL)))

    def time(self, hours: float, way: Callable[[float], int] = round) -> float:
        return way(round(hours * 60, 6)) / 60 if self.minutes and hours < inf else hours


def precisions(network: Network) -> Iterator[Precision]:
    """From whole units down to none. With periods no row can move, so a stock must keep to the limits at once."""
    step, unit = round_volume(network), network.display.volume.size
    if not network.uses_periods:
        yield Precision(step, minutes=True)
    yield Precision(step, within_limits=True)
    unnoticed = unit * 10.0 ** floor(log10(network.tolerance / 5 / unit))
    if step / 10 > unnoticed:
        yield Precision(step / 10, within_limits=True)
    yield Precision(min(step, unnoticed), within_limits=True)
    yield Precision(0.0)


def rounded(rest: Replay, old: Network, precision: Precision) -> Network:
    """`rest` is what is left of a schedule, on the network that `old` has become."""
    if not precision.step:
        return rest.network
    rounder = _Rounder(rest, old, precision)
    return rounder.with_orders(map_parts(as_written(rest.network), rounder.part))


class _Rounder:
    def __init__(self, rest: Replay, old: Network, precision: Precision) -> None:
        self.rest, self.old, self.precision = rest, old, precision
        self.ordered = {id(each.origin): each.volume for tank in old.tanks() for each in tank.demands}

    def part(self, address: Address, part: Any) -> Any:
        match part:
            case Tank():
                return self._tank(part, self.old.nodes[part.node].tanks[part.product])
            case Receipt() if not self.old.uses_periods:
                # Less and earlier, so that all has settled that the schedule counts on.
                start, end = (self.precision.time(each, floor) for each in (part.during.start, part.during.end))
                during = Window(min(start, end - 1 / 60) if self.precision.minutes else start, end)
                return replace(part, volume=self.precision.volume(part.volume, floor), during=during)
            case Receipt():
                return replace(part, volume=self.precision.volume(part.volume, floor))
            case Demand(steady=False):
                volume = self._changed(part.volume, self.ordered.get(id(part.origin)))
                low = None if part.uniform_low is None else part.uniform_low + volume - part.volume
                return replace(part, volume=volume, uniform_low=low)
            case Commitment() if not self.old.uses_periods:
                was = (each.volume for each in self.old.pipes[str(address[1])].commitments if each.name == part.name)
                return part if part.volume in was else replace(part, volume=self._range(part.volume))
            case Pipe():
                return self._pipe(part, self.old.pipes[part.name])
            case ConstraintStatement() if part.dimension == VOLUME:
                return replace(part, used=self.precision.volume(part.used, self._away_from(part.limit)))
            case ConstraintStatement() if part.dimension == TIME:
                return replace(part, used=self.precision.time(part.used, self._away_from(part.limit)))
        return part

    def with_orders(self, network: Network) -> Network:
        """With nominations and deliveries that match the batches, as those have been rounded."""
        ways, exact = Ways(network.pipes), Ways(as_written(self.rest.network).pipes)
        typed = {each.name: each.volume for each in self.old.nominations}
        nominations = []
        for each in network.nominations:
            volume = self._changed(each.volume, typed[each.name])
            if each.segregated and self._is_all_of(each.name, each.volume, exact):
                volume = _size_of(each.name, ways).low
            lifted = volume if isclose(each.lifted, each.volume) else self.precision.volume(each.lifted)
            nominations.append(replace(each, volume=volume, lifted=min(lifted, volume)))
        by_batch = groupby(network.allotments, lambda each: each.batch)
        allotments = tuple(each for _, own in by_batch for each in self._deliveries(list(own), ways, exact))
        return with_nominations(replace(network, allotments=allotments), nominations)

    def _deliveries(self, own: list[Allotment], ways: Ways, exact: Ways) -> list[Allotment]:
        """Of one batch. If they share out all of it, the largest that is under way takes up the rounding."""
        batch = own[0].batch
        typed = {each.node: each.volume for each in self.old.allotments if each.batch == batch}
        new = [
            each if each.volume == typed[each.node] else replace(each, volume=self._range(each.volume)) for each in own
        ]
        begun = [at for at, each in enumerate(new) if each is not own[at] and 0 < each.volume.low == each.volume.high]
        if begun and self._is_all_of(batch, sum(each.volume.low for each in own), exact):
            at = max(begun, key=lambda at: new[at].volume.low)
            rest = new[at].volume.low + _size_of(batch, ways).low - sum(each.volume.low for each in new)
            new[at] = replace(new[at], volume=Range(max(0.0, rest), max(0.0, rest)))
        return new

    def _is_all_of(self, batch: str, volume: float, ways: Ways) -> bool:
        size = _size_of(batch, ways)
        return ways.has_batch(batch) and max(abs(volume - size.low), abs(volume - size.high)) <= 4 * ways.tolerance

    def _away_from(self, limit: Range) -> Callable[[float], int]:
        return floor if limit.low == -inf else ceil if limit.high == inf else round

    def _changed(self, amount: float, was: float | None, way: Callable[[float], int] = round) -> float:
        is_as_typed = was is not None and isclose(amount, was, rel_tol=INPUT_TOLERANCE)
        return amount if is_as_typed else self.precision.volume(amount, way)

    def _range(self, volume: Range) -> Range:
        if volume.low == volume.high:
            return Range(*[self.precision.volume(volume.low)] * 2)
        return Range(self.precision.volume(volume.low, floor), self.precision.volume(volume.high, ceil))

    def _tank(self, tank: Tank, old: Tank) -> Tank:
        terms, final = old.final_terms, tank.final_min
        if final and terms and final != terms.level:
            final = self.precision.volume(final, floor)
        delivery = tank.open_delivery and self._changed(tank.open_delivery, old.open_delivery, ceil)
        return replace(
            tank,
            stock=tank.stock if isclose(tank.stock, old.stock, rel_tol=INPUT_TOLERANCE) else self._stock(tank),
            final_min=final,
            open_delivery=delivery,
            open_received=self._changed(tank.open_received, old.open_received),
            open_sent=self._changed(tank.open_sent, old.open_sent),
        )

    def _stock(self, tank: Tank) -> float:
        """To the side on which the rest of the schedule leaves room."""
        fall, rise = self._room(tank)
        step, slack = self.precision.step, self.rest.network.tolerance / 2
        while True:
            sides = [way(round(tank.stock / step, 6)) * step for way in (round, ceil, floor)]
            if fitting := [each for each in sides if -fall - slack <= each - tank.stock <= rise + slack]:
                return fitting[0]
            if not self.precision.within_limits:
                inside = tank.limits_at(0.0)
                return next((each for each in sides if inside.low <= each <= inside.high), tank.stock)
            step /= 10

    def _room(self, tank: Tank) -> tuple[float, float]:
        """How much lower and how much higher its level could be all through."""
        slices, key = self.rest.slices, (tank.node, tank.product)
        levels = [tank.stock, *(piece.levels[key] for piece in slices)]
        limits = tank.limits_through([(piece.start + piece.end) / 2 for piece in slices])
        ends = [(level, limit) for limit, pair in zip(limits, pairwise(levels), strict=True) for level in pair]
        fall = min([levels[-1] - (tank.final_min or 0.0), *(level - limit.low for level, limit in ends)])
        rise = min(limit.high - level for level, limit in ends)
        return 0.0 if tank.settling else max(0.0, fall), max(0.0, rise)

    def _pipe(self, pipe: Pipe, old: Pipe) -> Pipe:
        is_as_typed = [each.volume for each in pipe.fill] == [each.volume for each in old.fill]
        return replace(
            pipe,
            fill=pipe.fill if is_as_typed or self.old.uses_periods else self._fill(pipe),
            open_batch=pipe.open_batch and self._changed(pipe.open_batch, old.open_batch),
            state_for=self.precision.time(pipe.state_for, ceil),
        )

    def _fill(self, pipe: Pipe) -> tuple[Parcel, ...]:
        """It is the interfaces that are rounded, so the batches still add up."""
        whole, network = pipe.volume, self.rest.network
        if "volume" not in pipe.origin.settings:
            unit = network.display.volume.size
            whole = float(shortest(whole / unit, min(network.tolerance, self.precision.step) / 10 / unit)) * unit
        parcels = [each for each in pipe.fill if each.volume > network.tolerance / 100]
        places = [0.0]
        for place, pair in zip(accumulate(each.volume for each in parcels), pairwise(parcels), strict=False):
            step = self.precision.step_near(min(each.volume for each in pair))
            places.append(round(place / step) * step)
        ends = pairwise([*places, whole])
        return tuple(replace(each, volume=end - start) for each, (start, end) in zip(parcels, ends, strict=True))


def _size_of(batch: str, ways: Ways) -> Range:
    """What is in the line, and what is committed to follow."""
    volumes, held = [each.volume for _, each in ways.committed.get(batch, ())], ways.in_fill(batch)
    return Range(held + sum(each.low for each in volumes), held + sum(each.high for each in volumes))
