"""From the values of a solution to a schedule."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.compiler.runs.builder import ModelBuilder, Stream, TankVariables
from pnetc.network.model import Parcel
from pnetc.network.time.window import Window
from pnetc.schedule.model import Lift, Pump, Schedule, Step

NOISE = 2e-6  # in the model's unit: what solvers leave in place of 0
INSTANT = 1e-8  # of the horizon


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
    entering = stream.entering.value(values)
    for run in np.flatnonzero(stream.moves.value(values) > 0.5):
        volumes = entering[..., run]
        pieces = [(product, volumes[slot, product]) for slot, product in np.argwhere(volumes > NOISE)]
        parcels = tuple(
            Parcel(builder.products[product], plain(sum(volume for _, volume in same) * builder.unit))
            for product, same in groupby(pieces, lambda piece: piece[0])
        )
        if parcels:
            yield int(run), Pump(stream.name, "forward", parcels)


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
