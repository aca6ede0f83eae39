"""From the values of a solution to a schedule."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.compiler.runs.builder import ModelBuilder, Stream, TankVariables
from pnetc.network.model import Parcel
from pnetc.network.time.window import Window
from pnetc.schedule.model import Lift, Pump, Schedule, Step

NOISE = 2e-6  # in the model's unit: what solvers leave in place of 0
INSTANT = 1e-8  # of the horizon


class _Mark(NamedTuple):
    """From and to which volume, of all that enters a pipe, a named batch lies."""

    start: float
    end: float
    name: str
    product: str

    def later_by(self, volume: float) -> "_Mark":
        return self._replace(start=self.start + volume, end=self.end + volume)


def decode(builder: ModelBuilder, values: Floats) -> Schedule:
    times = run_times(builder, values)
    pumps: list[list[Pump]] = [[] for _ in times[1:]]
    lifts: list[list[Lift]] = [[] for _ in times[1:]]
    for stream in builder.streams.values():
        for run, pump in _pumps(builder, stream, values):
            pumps[run].append(pump)
    for storage in builder.storages.values():
        for run, lift in _lifts(builder, storage, times, values):
            lifts[run].append(lift)
    steps = map(Step, times[:-1].tolist(), times[1:].tolist(), map(tuple, pumps), map(tuple, lifts))
    return Schedule(tuple(step for step in steps if step.pumps or step.lifts))


def run_times(builder: ModelBuilder, values: Floats) -> Floats:
    """0, the end of each run, and the horizon's end. An end that misses an edge by rounding alone is put on it."""
    edges = builder.timeline.edges
    lengths = np.maximum(0.0, builder.length.value(values)) * (builder.exists.value(values) > 0.5)
    times: Floats = np.minimum(edges[-1], [0.0, *map(plain, np.cumsum(lengths)), edges[-1]])
    nearest = edges[np.abs(times[:, None] - edges).argmin(axis=1)]
    return np.asarray(np.where(np.abs(nearest - times) <= INSTANT * edges[-1], nearest, times))


def _pumps(builder: ModelBuilder, stream: Stream, values: Floats) -> Iterator[tuple[int, Pump]]:
    entering, marks, entered = stream.entering.value(values), _marks(builder, stream, values), 0.0
    passing = _passing_marks(builder, stream, values)
    for run in np.flatnonzero(stream.moves.value(values) > 0.5):
        volumes = entering[..., run]
        pieces = [(product, volumes[slot, product]) for slot, product in np.argwhere(volumes > NOISE)]
        parcels, named = [], [*marks, *(mark.later_by(entered) for mark in passing[int(run)])]
        for at, same in groupby(pieces, lambda piece: piece[0]):
            product, whole = builder.products[at], sum(volume for _, volume in same)
            for volume, name in _cut(entered, whole, [mark for mark in named if mark.product == product]):
                parcels.append(Parcel(product, plain(volume * builder.unit), name))
            entered += whole
        if parcels:
            yield int(run), Pump(stream.name, "forward", tuple(parcels))


def _marks(builder: ModelBuilder, stream: Stream, values: Floats) -> list[_Mark]:
    """Empty for a pipe in which it does not matter which of its committed batches is where."""
    batches, tracked = stream.pipe.commitments, {batch.name for batch in builder.capacity.tracked}
    if not any(batch.segregated or batch.name in tracked for batch in batches):
        return []
    _, places, sizes, _ = builder.committed[stream.name]
    stretches = zip(batches, places.value(values).tolist(), sizes.value(values).tolist(), strict=True)
    return [_Mark(place, place + size, batch.name, batch.product) for batch, place, size in stretches if size > NOISE]


def _passing_marks(builder: ModelBuilder, stream: Stream, values: Floats) -> dict[int, list[_Mark]]:
    """By run, from its start on: the batches with allotments that pass into a pipe.

    Their names tell the replay which pipe takes the stream where a tank feeds another as fast.
    """
    marks, own = defaultdict[int, list[_Mark]](list), {batch.name for batch in stream.pipe.commitments}
    for link in builder.stations[stream.pipe.source].links_into[stream.name]:
        for passage in (each for each in builder.passages[link.upstream.name] if each.batch not in own):
            taken, whole = link.volume.value(values), link.upstream.volume.value(values)
            ahead, volume = passage.ahead.value(values), passage.volume.value(values)
            for run in np.flatnonzero((taken > NOISE) & (volume > NOISE)).tolist():
                start, end = np.array([ahead[run], ahead[run] + volume[run]]) * taken[run] / whole[run]
                marks[run].append(_Mark(start, end, passage.batch, passage.product))
    return marks


def _cut(start: float, volume: float, marks: Sequence[_Mark]) -> Iterator[tuple[float, str | None]]:
    """The volume that enters from `start` on, in parts that each have one name or none."""
    cuts = [0.0]
    for cut in sorted(end - start for mark in marks for end in (mark.start, mark.end)):
        if cuts[-1] + NOISE < cut < volume - NOISE:
            cuts.append(cut)
    for low, high in pairwise([*cuts, volume]):
        yield high - low, next((mark.name for mark in marks if mark.start < start + (low + high) / 2 < mark.end), None)


def _lifts(builder: ModelBuilder, storage: TankVariables, times: Floats, values: Floats) -> Iterator[tuple[int, Lift]]:
    edges, volumes = builder.timeline.edges[storage.edges], storage.lifts.value(values)
    for interval in np.flatnonzero(volumes.sum(axis=1) > NOISE):
        bounds = np.clip(times, edges[interval], edges[interval + 1])
        hours = np.diff(bounds)
        lasting = np.flatnonzero(hours >= min(hours.max(), 100 * INSTANT * edges[-1]))
        # A lift that takes no time joins the next that does, or the last. The levels on both sides were checked.
        homes = lasting[np.minimum(np.searchsorted(lasting, np.arange(len(hours))), len(lasting) - 1)]
        for run, volume in enumerate(np.bincount(homes, volumes[interval])):
            if volume > NOISE / 100:
                part = Window(float(bounds[run]), float(bounds[run + 1]))
                during = None if part == Window(times[run], times[run + 1]) else part
                yield run, Lift(storage.tank.node, storage.tank.product, plain(volume * builder.unit), during)


def plain(value: float) -> float:
    """Makes 40 of a solver's 39.99999999999."""
    return float(f"{value:.11g}")
