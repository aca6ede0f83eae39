"""What a plan says of a model's columns: the binaries that it decides, and the volumes and times that it has."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pnetc.compiler.ir import Expr, Floats
from pnetc.compiler.periods.build import CompiledPeriods
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.core.passed import FLAT_OUT
from pnetc.compiler.runs.prepare.observed import ObservedRun
from pnetc.network.model import Tank
from pnetc.planning.handover.room import on_edges
from pnetc.planning.handover.slots import NOISE, PlanInSlots
from pnetc.schedule.result import Replay

Amounts: TypeAlias = tuple[Expr, Floats]  # sums of columns that are never negative, and what the plan has for each


@dataclass(frozen=True, slots=True, eq=False)
class Targets:
    """`fixings` are by column, with NaN where they say nothing. Each says less than the one before it.

    The first has the plan to the last digit, which is quickest but holds only if the plan has no rounding. The last has
    only what the plan is: its valves, and the slots that flow in each run.
    """

    fixings: list[Floats]
    placed: Floats  # one of them, which says where batches and run ends lie, but has no volume or time
    pumping: list[Amounts]
    lifts: list[Amounts]


def period_targets(compiled: CompiledPeriods, replayed: Replay, decided: Floats) -> Targets:
    builder, exact = compiled.builder, decided.copy()
    times = [0.0, *(builder.grid.window(period).end for period in range(builder.grid.count))]
    storages = (each for station in builder.stations.values() for each in station.storages.values())
    lifts = [(each.lifted, np.diff(_lifted_by(replayed, each.tank, times)) / builder.unit) for each in storages]
    for lifted, volumes in lifts:
        _set(exact, lifted, volumes)
    return Targets([exact, decided], decided, [], lifts)


def run_targets(
    compiled: CompiledRuns, replayed: Replay, decided: Floats, runs: Sequence[ObservedRun], in_slots: PlanInSlots
) -> Targets:
    """`decided` has the valves."""
    builder, timeline, spare = compiled.builder, compiled.builder.timeline, compiled.spec.runs - len(runs)
    flows, products = in_slots.flows(compiled.spec.layout)
    carried = {slot: np.array(builder.products, object) == products.get(slot) for slot in builder.carries}
    likely, exact = np.full((2, len(decided)), np.nan)
    for slot, carries in builder.carries.items():
        _set(decided, carries, carried[slot])
    lengths = np.pad([run.end - run.start for run in runs], (0, spare))
    pumping: list[Amounts] = [(builder.length, lengths)]
    for name, stream in builder.streams.items():
        entering, leaving = (np.pad(each, ((0, 0), (0, spare))) for each in flows[name])
        holds = np.array([carried[slot] for slot in stream.queue.slots])[:, :, None]
        for flow, volumes in ((stream.entering, entering), (stream.leaving, leaving)):
            _set(decided, flow, np.where(holds * volumes[:, None] > 0, np.nan, 0.0))
        pumping.append((stream.entering, holds * entering[:, None]))
        held = stream.fill.sum(axis=1)[:, None] + np.cumsum(entering - leaving, axis=1)
        _set(exact, stream.leaving, holds * leaving[:, None])
        reached = _pointer(leaving, 0)
        held[:-1] *= 1 - reached[1:]  # the replay has let a sliver leave with its neighbour
        _set(exact, stream.held, holds * np.where(held > NOISE, held, 0.0)[:, None])
        _set(likely, builder.reached[name], reached)
        if name in builder.begun:
            _set(likely, builder.begun[name], _pointer(entering, stream.queue.inlet))
        if stream.queue.parent:
            _set(likely, builder.paths[name].used, entering[stream.queue.inlet :].any(axis=1))
    pumping += _named_batches(compiled, replayed)
    ends, edges = on_edges(compiled.network, np.cumsum(lengths)), timeline.edges
    _set(likely, timeline.by, np.greater_equal.outer(edges, ends))
    _set(likely, timeline.after, np.less_equal.outer(edges, ends))
    _set(decided, timeline.planned.on_time, 1.0)
    _set(decided, timeline.planned.all_on_time, 1.0)
    for block in compiled.model.column_blocks:
        if block.family.name == FLAT_OUT.name:  # a run that is on time has no use for it
            likely[block.first : block.first + block.count] = 0.0
    times, lifts = [*np.pad([0.0, *(run.end for run in runs)], (0, spare), "edge"), edges[-1]], list[Amounts]()
    for storage in builder.storages.values():
        pieces = np.clip(times, edges[storage.edges[:-1], None], edges[storage.edges[1:], None])
        lifts.append((storage.lifts, np.diff(_lifted_by(replayed, storage.tank, pieces)) / builder.unit))
    for amount, wanted in (*pumping, *lifts):
        _set(exact, amount, wanted)
    likely = np.where(np.isnan(decided), likely, decided)
    exact = np.where(np.isnan(likely), exact, likely)
    timed = np.where(exact == 0, 0.0, likely)
    _set(timed, builder.length, lengths)
    return Targets([exact, timed, likely, decided], likely, pumping, lifts)


def _named_batches(compiled: CompiledRuns, replayed: Replay) -> Iterator[Amounts]:
    """The place and the size of each committed batch that has allotments."""
    builder, tracked = compiled.builder, {batch.name for batch in compiled.builder.capacity.tracked}
    for pipe, (names, place, size, _) in builder.committed.items():
        parcels = [piece.flows[pipe][1] for piece in replayed.slices if pipe in piece.flows]
        volumes = np.array([parcel.volume for parcel in parcels]) / builder.unit
        for at in (at for at, name in enumerate(names) if name in tracked):
            own = np.array([parcel.batch == names[at] for parcel in parcels], bool)
            yield size[at : at + 1], np.array([volumes[own].sum()])
            if own.any():
                yield place[at : at + 1], np.array([volumes[: own.argmax()].sum()])


def _set(values: Floats, variables: Expr, wanted: ArrayLike) -> None:
    """Gives their values to those entries that are one column."""
    plain = variables.used & (variables.used.sum(axis=-1, keepdims=True) == 1)
    rest = np.asarray(wanted, float) - variables.constant
    values[variables.columns[plain]] = np.broadcast_to(rest[..., None], plain.shape)[plain] / variables.weights[plain]


def _pointer(flow: Floats, first: int) -> Floats:
    """By slot and run: whether it or a later slot has flowed by then."""
    slots = np.arange(len(flow))[:, None]
    return np.asarray(slots <= np.maximum.accumulate(np.where(flow > 0, slots, first).max(axis=0)), float)


def _lifted_by(replayed: Replay, tank: Tank, times: ArrayLike) -> Floats:
    volumes = [0.0, *(piece.lifts.get((tank.node, tank.product), 0.0) for piece in replayed.slices)]
    ends = [0.0, *(piece.end for piece in replayed.slices)]
    return np.asarray(np.interp(np.asarray(times, float), ends, np.cumsum(volumes)))
