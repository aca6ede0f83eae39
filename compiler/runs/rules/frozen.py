"""Pumping that must stay as it was. The first runs are those of the old schedule, and by the end of each, n:

    moves[n] = as it was,   sum(volume[k] - rate[k] length[k]) = 0,   sum(entering[p,k]) >= the old volume of p

Their times are known, but the last may go on past the frozen time at the same rates. If the old schedule was idle
by then, nothing moves until that time. A batch with allotments that it names stays where it was, or is yet to enter.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pnetc.compiler.compiled import Frozen
from pnetc.compiler.ir import Family, total
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.prepare.capacity import SLACK, Capacity
from pnetc.compiler.runs.prepare.coverage import fanning_pipes
from pnetc.compiler.runs.prepare.observed import ObservedRun, observe
from pnetc.compiler.runs.spec import ModelSpec
from pnetc.network.model import INPUT_TOLERANCE, Network, Pipe
from pnetc.schedule.model import Schedule

SAME_PIPES = Family("frozen_pipes", "a frozen run moves the same pipes")
SAME_RATE = Family("frozen_rate", "a frozen run keeps its rates")
SAME_PRODUCTS = Family("frozen_products", "a frozen run keeps its products")
SAME_BATCHES = Family("frozen_batches", "frozen pumping keeps its batches with allotments")
SAME_END = Family("frozen_end", "the last frozen run lasts at least as long as it did")
STILL = Family("frozen_idle", "nothing moves in a frozen pause")
ROOM = Family("frozen_runs", "the frozen runs are among those allowed")


def frozen_runs(network: Network, frozen: Frozen | None) -> list[ObservedRun]:
    """A pause at the end is the last of them."""
    if frozen is None:
        return []
    until = min(frozen.until, network.horizon.length)
    runs = observe(network, frozen.schedule, until)
    end = runs[-1].end if runs else 0.0
    return [*runs, ObservedRun(end, until)] if until - end > INPUT_TOLERANCE * network.horizon.length else runs


def with_known_shares(capacity: Capacity, spec: ModelSpec, runs: Sequence[ObservedRun]) -> ModelSpec:
    """With the times and splits of the frozen runs."""
    splits = {**spec.splits, **observed_splits(capacity, runs)}
    pumping = [at for at, run in enumerate(runs) if run.entered]
    known = runs[: min(len(runs) - 1, pumping[-1] + 1)] if pumping else []
    ends = spec.ends or tuple(run.end for run in known)[: spec.runs]
    rates = _rates(capacity, runs[-1]) if runs and len(ends) == len(runs) - 1 else {}
    return replace(spec, ends=ends, rates=rates, splits=splits)


def observed_splits(capacity: Capacity, runs: Sequence[ObservedRun]) -> dict[tuple[str, str, int], float]:
    """By arriving pipe, leaving pipe and run: the shares of each split stream that may hold several batches."""
    splits: dict[tuple[str, str, int], float] = {}
    for junction in capacity.topology.junctions.values():
        fanning = [pipe.name for pipe in fanning_pipes(capacity, junction)]
        for giver in (pipe.name for pipe in junction.arriving):
            for at, run in enumerate(runs):
                takers = [name for name in fanning if run.passes_mixed(giver, name)]
                if len(takers) > 1:
                    whole = sum(map(run.volume, takers))
                    splits |= {(giver, name, at): run.volume(name) / whole for name in takers}
    for leg in (leg for batch in capacity.tracked for leg in batch.legs.values() if leg.may_split):
        for at, run in enumerate(runs):
            splits |= {(leg.pipe.name, name, at): share for name, share in _shares(capacity, leg.pipe, run).items()}
    return splits


def _shares(capacity: Capacity, pipe: Pipe, run: ObservedRun) -> dict[str, float]:
    """By leaving pipe, if a stream of one product is split and nothing else brings that product to the node."""
    node, products = capacity.topology.junctions[pipe.target], [each for name, each in run.left if name == pipe.name]
    if len(products) != 1 or sum((each.name, products[0]) in run.left for each in node.arriving) > 1:
        return {}
    received = run.transfers.get((node.name, products[0]), 0.0)
    volumes = {each.name: run.entered[key] for each in node.leaving if (key := (each.name, products[0])) in run.entered}
    if received < 0 or len(volumes) + (received > 0) < 2:
        return {}
    return {name: volume / (received + sum(volumes.values())) for name, volume in volumes.items()}


def _rates(capacity: Capacity, run: ObservedRun) -> dict[tuple[str, ...], float]:
    volumes: dict[tuple[str, ...], float] = {(pipe,): run.volume(pipe) for pipe, _ in run.entered}
    volumes |= {("receive" if net > 0 else "send", *tank): abs(net) for tank, net in run.transfers.items()}
    return {key: volume / capacity.unit / (run.end - run.start) for key, volume in volumes.items()}


def add_frozen(builder: ModelBuilder) -> None:
    model, runs, ends, streams = builder.model, builder.frozen, builder.timeline.ends, builder.streams.values()
    for at, run in enumerate(runs):
        if at >= builder.strict.sum():
            model.require(ROOM, (f"r{at + 1}",), total(()) >= float(bool(run.entered)))
        elif at == len(runs) - 1 and not run.entered:  # a last pause is a run only if pumping follows it
            model.require(STILL, (), total(stream.moves[at] for stream in streams) <= 0)
            for later in range(at + 1, len(builder.runs)):
                model.require(SAME_END, (builder.runs[later],), ends[at] >= run.end * builder.exists[later])
        else:
            model.require(SAME_END, (builder.runs[at],), ends[at] >= run.end)
            for stream in streams:
                _add_pumping(builder, stream, runs[: at + 1])
    if runs and builder.options.frozen and builder.capacity.tracked:
        for name in builder.committed:
            _add_batches(builder, builder.network.pipes[name], builder.options.frozen.schedule)


def _add_batches(builder: ModelBuilder, pipe: Pipe, schedule: Schedule) -> None:
    """One that the schedule does not name may lie anywhere, unless the replay would take it to be left out."""
    model, (names, place, size, left_out) = builder.model, builder.committed[pipe.name]
    frozen = sum(run.volume(pipe.name) for run in builder.frozen) / builder.unit
    parcels = [
        each for step in schedule.steps for pump in step.pumps if pump.pipe == pipe.name for each in pump.parcels
    ]
    volumes = np.array([each.volume for each in parcels]) / builder.unit
    tracked, has_names = {batch.name for batch in builder.capacity.tracked}, any(each.batch for each in parcels)
    for at, batch in enumerate(pipe.commitments):
        own = np.array([(each.batch, each.product) == (batch.name, batch.product) for each in parcels], bool)
        if batch.name not in tracked or not (own.any() or (has_names and not batch.volume.low)):
            continue
        label, first = (pipe.name, names[at]), volumes[: own.argmax()].sum() if own.any() else frozen
        if first >= frozen - SLACK:
            model.require(SAME_BATCHES, label, place[at] + left_out[at] * frozen >= frozen - SLACK, where=frozen > 0)
            continue
        last = first + volumes[own].sum()
        model.require(SAME_BATCHES, ("earliest", *label), place[at] >= first - SLACK)
        model.require(SAME_BATCHES, ("latest", *label), place[at] <= first + SLACK)
        model.require(SAME_BATCHES, ("least", *label), size[at] >= min(last, frozen) - first - SLACK)
        model.require(SAME_BATCHES, ("most", *label), size[at] <= last - first + SLACK, where=last < frozen - SLACK)


def _add_pumping(builder: ModelBuilder, stream: Stream, runs: Sequence[ObservedRun]) -> None:
    """The rows of the last of these runs. They hold totals, so that the slack does not add up."""
    model, unit, count = builder.model, builder.unit, len(runs)
    label, moved = (stream.name, builder.runs[count - 1]), runs[-1].volume(stream.name) > 0
    model.require(SAME_PIPES, label, stream.moves[count - 1] == float(moved))
    if not moved:
        return
    rates = np.array([run.volume(stream.name) / unit / (run.end - run.start) for run in runs])
    drift = (stream.volume[:count] - builder.length[:count] * rates).sum()
    model.require(SAME_RATE, ("most", *label), drift <= SLACK)
    model.require(SAME_RATE, ("least", *label), drift >= -SLACK)
    old = np.array([[run.entered.get((stream.name, product), 0.0) for product in builder.products] for run in runs])
    relation = stream.entering.at(run=slice(count)).sum("slot", "run") >= sum(old) / unit - SLACK
    model.require(SAME_PRODUCTS, (*label, builder.products), relation, where=old[-1] > 0)
