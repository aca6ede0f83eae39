"""Cuts runs, and puts runs and what each tank lifts together as a schedule."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.network.model import Network
from pnetc.network.time.window import Window
from pnetc.schedule.model import Lift, Schedule, Step
from pnetc.schedule.rest import without_first
from pnetc.schedule.result import Replay

SAME_TIME = 1e-9  # hours
SAME_RATE = 1e-9  # relative


@dataclass(frozen=True, slots=True, eq=False)
class Curve:
    """A volume that grows steadily between times."""

    times: Floats
    volumes: Floats


def lifted_in(replayed: Replay) -> dict[tuple[str, str], Curve]:
    times, slices = np.array([0.0, *(each.end for each in replayed.slices)]), replayed.slices
    keys = [(tank.node, tank.product) for tank in replayed.network.tanks()]
    return {key: Curve(times, np.cumsum([0.0, *(each.lifts.get(key, 0.0) for each in slices)])) for key in keys}


def part_of_run(run: Step, start: float, end: float) -> Step:
    """Its pumping between two times within it, without lifts."""
    before, after = ((hours / (run.end - run.start) if hours else 0.0) for hours in (start - run.start, run.end - end))
    pumps = []
    for pump in run.pumps:
        later = without_first(pump.parcels, before * pump.volume) if before else pump.parcels
        pumps.append(replace(pump, parcels=without_first(later[::-1], after * pump.volume)[::-1] if after else later))
    return Step(start, end, tuple(pumps))


def with_lifts(network: Network, runs: Sequence[Step], lifted: Mapping[tuple[str, str], Curve]) -> Schedule:
    steps, now = [], 0.0
    for run in runs:
        steps += [Step(now, run.start), run] if run.start > now + SAME_TIME else [run]
        now = run.end
    if now < network.horizon.length - SAME_TIME:
        steps.append(Step(now, network.horizon.length))
    edges = np.array([*(step.start for step in steps), network.horizon.length])
    lifts: list[list[Lift]] = [[] for _ in steps]
    for (node, product), curve in lifted.items():
        for at, start, end, volume in _pieces(curve, edges, network.tolerance / 1e6):
            lifts[at].append(Lift(node, product, volume, Window(start, end)))
    used = (replace(step, lifts=tuple(own)) for step, own in zip(steps, lifts, strict=True) if step.pumps or own)
    return Schedule(tuple(used))


def _pieces(curve: Curve, edges: Floats, dust: float) -> Iterator[tuple[int, float, float, float]]:
    """A step, a time within it in which the rate stays the same, and the volume."""
    if curve.volumes[-1] <= dust:
        return
    lasting = np.append(np.diff(curve.times) > SAME_TIME, True)
    times, volumes = curve.times[lasting], np.append(0.0, curve.volumes[lasting][1:])
    rates = np.diff(volumes) / np.diff(times)
    bends = times[1:-1][np.abs(np.diff(rates)) > SAME_RATE * rates[1:]]
    after = np.clip(np.searchsorted(edges, bends), 1, len(edges) - 1)
    apart = np.minimum(edges[after] - bends, bends - edges[after - 1]) > SAME_TIME
    cuts = np.union1d(edges, bends[apart])
    amounts, homes = np.diff(np.interp(cuts, times, volumes)), np.searchsorted(edges, cuts[:-1], "right") - 1
    for at, (start, end), volume in zip(homes.tolist(), pairwise(cuts.tolist()), amounts.tolist(), strict=True):
        if volume > dust:
            yield at, start, end, volume
