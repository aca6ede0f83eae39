"""A segregated batch is for its own shipper. `got[k]` is what the destination's tank takes of it in run k.

    lifted + kept >= sum(got),   sum(kept) <= the last level        if the nomination need not lift its volume
    lifted <= sum(got)                                              if it may go short

An implied tank keeps nothing, so there the nomination lifts the batch as it comes. At each edge e at which another
kind of nomination opens or closes, `early[e,k]` is the part of `got[k]` that comes before it:

    lifted by e in run k = early[e,k]
    if any early[e,.] > 0:           leaving[ahead,k] + early[e,k] <= passed by e
    if any early[e,.] < got[.]:      leaving[behind,k] + got[k] - early[e,k] <= what passes after e
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Expr, Family, Indices, total
from pnetc.compiler.runs.builder import ModelBuilder, NominatedLifts, Stream, VolumeByEdge
from pnetc.compiler.runs.core.pieces import AHEAD, BEHIND, Piece
from pnetc.network.time.edges import segregated_spans
from pnetc.network.time.window import Window

KEPT = Family("batch_kept", "the volume of a segregated batch that its shipper leaves in the tank", "volume")
OWN_BATCH = Family("batch_lifted", "what arrives of a segregated batch is lifted for its nomination, or kept")
STILL_THERE = Family("batch_in_tank", "a tank ends with what it keeps of segregated batches")
EARLY = Family("batch_early", "the volume of a segregated batch that arrives before an edge, in a run", "volume")
SIDE = Family("batch_on_side", "some of a segregated batch arrives before an edge, or some after it")
ON_SIDE = Family("batch_arrives", "a segregated batch arrives after what is ahead of it, and before what is behind")
OF_STREAM = Family("stream_by_edge", "a tank gets no more on each side of an edge than its pipe brings")


class BatchTake(NamedTuple):
    """What a tank takes of one piece of a batch by run, and what has left the pipe by some edges."""

    piece: Piece
    volume: Expr
    stream: Stream
    edges: Indices
    passed: VolumeByEdge


def keep_for_shippers(builder: ModelBuilder, receipts: Mapping[str, Mapping[str, Sequence[BatchTake]]]) -> None:
    """`receipts` are by batch and node."""
    model, kept = builder.model, defaultdict[tuple[str, str], list[Expr]](list)
    spans = {key: segregated_spans(builder.network, each.tank) for key, each in builder.storages.items()}
    for each in builder.network.nominations:
        if not each.segregated or (lifts := builder.nominated.get(each.name)) is None:
            continue
        key, own = (each.destination, each.product), receipts.get(each.name, {}).get(each.destination, ())
        label, received = (*key, each.name), total(receipt.volume.sum() for receipt in own)
        if own and each.name in spans[key]:
            _lift_as_it_comes(builder, label, lifts, own, spans[key][each.name])
        if lifts.optional and builder.storages[key].tank.implied:
            model.require(OWN_BATCH, label, lifts.volume.sum() == received)
        elif lifts.optional:
            ahead = each.lifted / builder.unit
            kept[key].append(model.variables(KEPT, label))
            model.require(OWN_BATCH, label, lifts.volume.sum() + kept[key][-1] >= received - ahead)
            if each.during.end <= builder.network.horizon.length:
                model.require(OWN_BATCH, ("most", *label), lifts.volume.sum() <= received + max(0.0, -ahead))
    for key, volumes in kept.items():
        tank = builder.storages[key]
        last = tank.inflow.volume.sum() - tank.outflow.volume.sum() - tank.lifts.sum() + tank.own[-1]
        model.require(STILL_THERE, key, total(volumes) <= last)


def _lift_as_it_comes(
    builder: ModelBuilder,
    label: tuple[str, ...],
    lifts: NominatedLifts,
    own: Sequence[BatchTake],
    spans: Sequence[Window],
) -> None:
    model, timeline, lifted = builder.model, builder.timeline, lifts.volume.at(run=slice(-1))
    edges = np.unique([timeline.edge(span.end) for span in spans[:-1]])
    before = Expr.of(np.greater.outer(edges, lifts.starts), "edge", "start")
    early = (lifted.rename(edge="start") * before).sum("start").transpose("edge", "run")
    arrived = total(_add_early(builder, receipt, edges) for receipt in own)
    model.require(OWN_BATCH, ("early", *label, timeline.axis(edges), builder.runs), early == arrived)
    model.require(OWN_BATCH, (*label, builder.runs), lifted.sum("edge") == total(receipt.volume for receipt in own))
    if len(builder.stations[label[0]].arriving) == 1:
        _tie_to_stream(builder, label, own[0], edges)


def _tie_to_stream(builder: ModelBuilder, label: tuple[str, ...], receipt: BatchTake, edges: Indices) -> None:
    """A relaxed model could otherwise divide a run at an edge in one way for the tank, and in another for its pipe."""
    tank, index = builder.storages[label[0], label[1]], (*label, builder.timeline.axis(edges), builder.runs)
    least, most = (each.at(edge=np.searchsorted(tank.edges, edges)) for each in tank.received)
    passed = VolumeByEdge(*(each.at(edge=np.searchsorted(receipt.edges, edges)) for each in receipt.passed))
    builder.model.require(OF_STREAM, ("before", *index), least <= passed.most)
    builder.model.require(
        OF_STREAM, ("after", *index), passed.least - most <= receipt.stream.volume - tank.inflow.volume
    )


def _add_early(builder: ModelBuilder, receipt: BatchTake, edges: Indices) -> Expr:
    """By edge and run."""
    model, piece, stream, names = builder.model, receipt.piece, receipt.stream, builder.timeline.axis(edges)
    early = model.variables(EARLY, (*piece.label, names, builder.runs))
    least, most = (each.at(edge=np.searchsorted(receipt.edges, edges)) for each in receipt.passed)
    sides = (("before", early, AHEAD, least), ("after", -early + receipt.volume, BEHIND, -most + stream.volume))
    for side, volume, part, passing in sides:
        index = (*piece.label, side, names, builder.runs)
        some = model.binaries(SIDE, index[:-1]).over(*index[-2:])
        model.require(ON_SIDE, ("some", *index), volume <= some * stream.most)
        model.require(ON_SIDE, index, volume + piece.leaving[part] <= passing + (1 - some) * stream.most)
    model.require(ON_SIDE, (*piece.label, names, builder.runs), early <= receipt.volume)
    return early
