"""From the values of a solution of `classic` to a schedule."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.compiler.runs.classic.builder import ClassicBuilder, Inflow
from pnetc.compiler.runs.classic.terminals import available
from pnetc.compiler.runs.decode import INSTANT, NOISE, plain
from pnetc.network.model import Parcel
from pnetc.schedule.model import Lift, Pump, Schedule, Step


def decode(builder: ClassicBuilder, values: Floats) -> Schedule:
    """The papers know no lifts. No tank has a limit here, so all is lifted in the last step."""
    pumps: list[list[Pump]] = [[] for _ in builder.runs]
    for name in builder.network.pipes:
        for run, pump in _pumps(builder, name, values):
            pumps[run].append(pump)
    steps, start = [], 0.0
    for pumping, hours in zip(pumps, builder.length.value(values).tolist(), strict=True):
        if pumping:
            end = min(builder.horizon, plain(start + max(0.0, hours)))
            steps.append(Step(start, end, tuple(pumping)))
            start = end
    if lifts := tuple(_lifts(builder, values)):
        has_time = builder.horizon - start > 100 * INSTANT * builder.horizon
        steps.append(replace(Step(start, builder.horizon) if has_time else steps.pop(), lifts=lifts))
    return Schedule(tuple(steps))


def _pumps(builder: ClassicBuilder, pipe: str, values: Floats) -> Iterator[tuple[int, Pump]]:
    products, entering = builder.carries.value(values).argmax(axis=1), _entering(builder.inflows[pipe], values)
    for run in np.flatnonzero(builder.active[pipe].value(values) > 0.5):
        volumes = entering[:, run]
        parcels = tuple(
            Parcel(builder.products[product], plain(volumes[list(same)].sum() * builder.unit))
            for product, same in groupby(np.flatnonzero(volumes > NOISE), products.__getitem__)
        )
        if parcels:
            yield int(run), Pump(pipe, "forward", parcels)


def _entering(inflow: Inflow, values: Floats) -> Floats:
    """By batch and run."""
    volumes, place = inflow.known.value(values), inflow.pipeline
    if place is None:
        return volumes
    after = np.clip(place.front.value(values) - inflow.coordinate, 0.0, place.size.value(values))
    before = np.clip(place.front_before.value(values) - inflow.coordinate, 0.0, place.size_before.value(values))
    return np.asarray(volumes + after - before)


def _lifts(builder: ClassicBuilder, values: Floats) -> Iterator[Lift]:
    for tank in builder.network.tanks():
        for demand in tank.demands:
            volume = min(demand.volume, float(available(builder, tank).value(values)) * builder.unit)
            if volume > NOISE / 100 * builder.unit:
                yield Lift(tank.node, tank.product, plain(volume))
