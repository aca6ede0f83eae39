"""Gives the batches of a new schedule the names that they had in an old one."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count, groupby
from math import isclose
from re import fullmatch

from pnetc.network.model import Network, Parcel
from pnetc.network.time.window import Window
from pnetc.schedule.model import Pump, Schedule
from pnetc.schedule.pairing import paired_in_order, sent_batches
from pnetc.schedule.replay import replay
from pnetc.schedule.replay.steps import timed_parcels
from pnetc.schedule.result import Batch, Replay

Stretch = list[Batch]  # of one product and direction, back to back
Labels = Mapping[tuple[str, str], Sequence[Parcel]]  # by pipe and present name: the parts, with their new names


def keep_names(new: Replay, old: Replay) -> Replay:
    """A batch that the old schedule lacks gets a name that it did not use. Names from the network stay."""
    network = new.network
    relabelled = replay(network, _labelled(new, _labels(new, old)))
    same_cost = isclose(relabelled.costs.total, new.costs.total, rel_tol=1e-9, abs_tol=1e-6)
    return relabelled if same_cost and len(relabelled.violations) <= len(new.violations) else new


def with_names(replayed: Replay) -> Schedule:
    """Its schedule with the replay's names on the parcels, so that they outlast a change of the network."""
    return _labelled(replayed, {})


def _labels(new: Replay, old: Replay) -> Labels:
    network = new.network
    promised, in_fill = _promised(network), {parcel.batch for fill in new.first_fills.values() for parcel in fill}
    fixed = promised | in_fill
    taken = filter(None, fixed | {batch.name for batch in old.batches})
    numbers = [int(name[1:]) for name in taken if fullmatch(r"B[0-9]{1,9}", name)]
    fresh = (f"B{number}" for number in count(max(numbers, default=0) + 1))
    labels: dict[tuple[str, str], list[Parcel]] = {}
    olds, news = sent_batches(old), sent_batches(new)
    for pipe, batches in news.items():
        for before, now in paired_in_order(_stretches(olds.get(pipe, [])), _stretches(batches), _volume, _alike):
            named = [batch for batch in before if batch.name not in fixed or batch.name == now[0].name]
            if named and not any(batch.name in promised for batch in now):
                shares = zip(now, _shared_out(now, named, network.tolerance), strict=False)
                labels |= {(pipe, batch.name): parts for batch, parts in shares}
    for batch in sorted(chain(*news.values()), key=lambda each: each.start or 0.0):
        if batch.name not in fixed and (batch.pipe, batch.name) not in labels:
            labels[batch.pipe, batch.name] = [Parcel(batch.product, batch.volume, next(fresh))]
    return labels


def _promised(network: Network) -> set[str | None]:
    names: set[str | None] = {batch.name for pipe in network.pipes.values() for batch in pipe.commitments}
    return names | {each.batch for each in network.allotments}


def _stretches(batches: Sequence[Batch]) -> list[Stretch]:
    return [list(same) for _, same in groupby(batches, lambda batch: (batch.product, batch.direction))]


def _volume(stretch: Stretch) -> float:
    return sum(batch.volume for batch in stretch)


def _alike(one: Stretch, other: Stretch) -> float:
    return float((one[0].product, one[0].direction) == (other[0].product, other[0].direction))


def _shared_out(now: Stretch, before: Stretch, sliver: float) -> Iterator[list[Parcel]]:
    """For each batch, its parts. One that stands for several old ones is cut at their volumes."""
    if len(now) > 1:
        yield from ([Parcel(old.product, batch.volume, old.name)] for batch, old in zip(now, before, strict=False))
        return
    parts, left = [], _volume(now)
    for old in before:
        if left > sliver:
            parts.append(Parcel(old.product, left if old is before[-1] else min(left, old.volume), old.name))
            left -= old.volume
    yield parts


def _labelled(replayed: Replay, labels: Labels) -> Schedule:
    labeller = _Labeller(replayed, labels)
    steps = replayed.schedule.steps
    return Schedule(
        tuple(
            replace(step, pumps=tuple(labeller.named(pump, Window(step.start, step.end)) for pump in step.pumps))
            for step in steps
        )
    )


class _Labeller:
    """Goes through the pumps in order of time, and names their parcels."""

    def __init__(self, replayed: Replay, labels: Labels) -> None:
        self._slices, self._sliver = replayed.slices, replayed.network.tolerance
        self._ends = [each.end for each in replayed.slices]
        self._left = {key: [*parts[::-1]] for key, parts in labels.items()}  # the next part is last
        self._renamed = {name for _, name in labels}

    def named(self, pump: Pump, window: Window) -> Pump:
        if pump.volume <= 0 or window.length <= 0:
            return pump
        timed = timed_parcels(pump, window)
        return replace(pump, parcels=tuple(part for each in timed for part in self._parts(pump.pipe, *each)))

    def _parts(self, pipe: str, parcel: Parcel, during: Window) -> Iterator[Parcel]:
        volumes = self._volumes_by_name(pipe, parcel.product, during)
        total = sum(volumes.values())
        if not volumes or (len(volumes) > 1 and not any((pipe, name) in self._left for name in volumes)):
            yield replace(parcel, batch=None) if parcel.batch in self._renamed else parcel  # the replay will tell
            return
        for name, volume in volumes.items():
            share = parcel.volume if len(volumes) == 1 else parcel.volume * volume / total
            yield from self._cut(pipe, Parcel(parcel.product, share, name))

    def _volumes_by_name(self, pipe: str, product: str, during: Window) -> dict[str, float]:
        volumes: dict[str, float] = {}
        at = bisect_right(self._ends, during.start)
        while at < len(self._slices) and (piece := self._slices[at]).start < during.end:
            if (flow := piece.flows.get(pipe)) and flow[1].product == product and piece.end > piece.start:
                volume = flow[1].volume * during.overlap(piece.start, piece.end) / (piece.end - piece.start)
                volumes[flow[1].batch or ""] = volumes.get(flow[1].batch or "", 0.0) + volume
            at += 1
        return {name: volume for name, volume in volumes.items() if volume > self._sliver}

    def _cut(self, pipe: str, parcel: Parcel) -> Iterator[Parcel]:
        name, volume = parcel.batch or "", parcel.volume
        parts = self._left.get((pipe, name))
        if parts is None:
            yield replace(parcel, batch=None) if name in self._renamed else parcel
            return
        while len(parts) > 1 and volume > parts[-1].volume + self._sliver:
            done = parts.pop()
            if done.volume > self._sliver:
                yield Parcel(parcel.product, done.volume, done.batch)
                volume -= done.volume
        parts[-1] = replace(parts[-1], volume=parts[-1].volume - volume)
        yield Parcel(parcel.product, volume, parts[-1].batch)
