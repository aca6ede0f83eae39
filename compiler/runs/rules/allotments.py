"""What each node takes of a batch that has allotments. `own[k]` is the batch's volume that leaves a pipe in run k.

The *takers* t of that pipe are the node's tanks and the leaving pipes. Rates are steady, so each taker gets its share
of every batch that passes, which is not linear. So in a run in which the batch passes, one of these holds:

    sole[t,k]       one taker gets all of the stream:   volume[t',k] <= M (1 - sole[t,k])  for the others
    split[k]        the stream is the batch alone:      volume[k] - own[k] <= M (1 - split[k])
    in_shares[k]    the shares are known:               taken[t,c,k] <= share[t,k] leaving[c,k] + M (1 - in_shares[k])

A relaxed model lets any stream be `split`. A taker that can get none of the batch takes nothing in such a run, and
nothing else of its product may join the batch. With `got` for what a node's tank takes:

    sum(got) + short >= low,   sum(got) <= high
    if got[k] > 0:   leaving[ahead,k] >= passed by the window's start,   leaving[behind,k] >= what passes after its end
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Floats, Model, stack, total
from pnetc.compiler.runs.builder import ModelBuilder, Passage, Station, Stream, VolumeByEdge
from pnetc.compiler.runs.core.passed import add_passed
from pnetc.compiler.runs.core.pieces import (
    AHEAD,
    BEHIND,
    BETWEEN,
    OWN,
    PARTS,
    Piece,
    PieceAdder,
    keep_apart,
    keep_in_order,
)
from pnetc.compiler.runs.prepare.tracks import Leg, TrackedBatch, mixes_only_by_adding
from pnetc.compiler.runs.rules.shippers import BatchTake, keep_for_shippers
from pnetc.network.time.edges import segregated_spans

TAKEN = Family("part_taken", "the volume ahead of, in or behind a batch that a tank or a pipe takes in a run", "volume")
SOLE = Family("batch_to", "a batch passes a pipe's outlet in a run, and one taker gets all of the stream")
SPLIT = Family("batch_split", "a batch passes a pipe's outlet in a run, and several takers share the stream")
IN_SHARES = Family("batch_in_shares", "a batch passes a pipe's outlet in a run, and the stream is shared as planned")
GIVES = Family("batch_gives", "a tank takes some of a batch in a run")
SHORT = Family("allotment_short", "the volume by which a node gets less of a batch than it is allotted", "volume")
ALL_TAKEN = Family("part_all_taken", "the takers of a pipe get what leaves it, ahead of, in and behind a batch")
OF_PRODUCT = Family("batches_taken", "a taker gets no more of the batches of a product than of that product")
PASSES = Family("batch_passes", "a batch leaves a pipe for one taker, or alone, or in known shares")
OTHER_TAKERS = Family("batch_takers", "while a batch passes, only those that get some of it take from the stream")
ALONE = Family("batch_alone", "a stream that is split in free shares holds one batch")
PRO_RATA = Family("batch_pro_rata", "a batch divides in the same shares as its stream")
NOT_ADDED = Family("batch_not_added", "nothing else of its product joins a batch that has allotments")
IN_WINDOW = Family("allotment_window", "a node takes a batch only in the window of its allotment")
ALLOTTED = Family("allotment", "a node takes of a batch what it is allotted")

TANKS = ""  # as a taker; the others are pipes, by their names


class Taker(NamedTuple):
    """The tanks or a leaving pipe, as they take from one arriving pipe."""

    label: tuple[str, ...]
    volume: Expr  # by product and run
    share: Floats  # by run: of the stream, where that is known


def add_allotments(builder: ModelBuilder) -> None:
    if not (batches := builder.capacity.tracked):
        return
    outlets = {name: _Outlet(builder, builder.streams[name]) for name in _followed(builder, batches)}
    receipts = {}
    for batch in batches:
        receipts[batch.name] = _follow(builder, batch, outlets)
        got = {node: total(each.volume for each in own).sum() for node, own in receipts[batch.name].items()}
        add_volumes(builder.model, batch, got, builder.unit)
    keep_for_shippers(builder, receipts)
    for outlet in outlets.values():
        outlet.add_totals()
        _keep_batches_apart(builder, outlet.followed)


def add_volumes(model: Model, batch: TrackedBatch, got: Mapping[str, Expr], unit: float) -> None:
    """`got` is by node, over the whole horizon."""
    for node, allotments in batch.allotments.items():
        for number, allotment in enumerate(allotments, 1):
            label = (node, batch.product, batch.name, f"a{number}")
            volume, allowed = got.get(node, total(())), allotment.volume
            short = model.variables(SHORT, label, where=allotment.shortage is not None and allowed.low > 0)
            model.charge(short * ((allotment.shortage or 0.0) * unit))
            model.require(ALLOTTED, (*label, "least"), volume + short >= allowed.low / unit, where=allowed.low > 0)
            model.require(ALLOTTED, (*label, "most"), volume <= allowed.high / unit)


def _keep_batches_apart(builder: ModelBuilder, followed: Sequence[tuple[TrackedBatch, Leg, Sequence[Piece]]]) -> None:
    """In one pipe, a committed batch may not be made of another that passes into it."""
    for (batch, leg, pieces), (other, passing, others) in permutations(followed, 2):
        if leg.committed and passing.passed_on and not passing.committed and batch.product == other.product:
            for piece in others[len(passing.parcels) :]:
                if not (piece.possible[BETWEEN] or pieces[-1].possible[BETWEEN]):
                    keep_apart(builder, pieces[-1], piece)


def _followed(builder: ModelBuilder, batches: Sequence[TrackedBatch]) -> list[str]:
    return [name for name in builder.streams if any(name in batch.legs for batch in batches)]


def _follow(builder: ModelBuilder, batch: TrackedBatch, outlets: Mapping[str, "_Outlet"]) -> dict[str, list[BatchTake]]:
    """Gives what each node's tank takes."""
    got, passed_on = defaultdict[str, list[BatchTake]](list), defaultdict[str, list[tuple[Piece, Expr]]](list)
    in_order: dict[str, bool] = {}  # by pipe: its pieces come in the order in which they are listed
    for name, leg in batch.legs.items():
        adder = PieceAdder(builder, batch, builder.streams[name])
        for ahead, volume in leg.parcels:
            adder.add_parcel(ahead, volume)
        if leg.committed:
            adder.add_committed([taken for _, taken in passed_on[name]])
        for before, taken in () if leg.committed else passed_on[name]:
            adder.add_passed_on(before, taken)
        givers, unbroken = {before.label[1] for before, _ in passed_on[name]}, len(adder.pieces) == leg.pieces
        in_order[name] = leg.committed or (len(givers) <= 1 and all(map(in_order.get, givers)) and unbroken)
        for taker, flows in outlets[name].divide(batch, leg, adder.pieces, in_order[name]).items():
            if taker == TANKS:
                got[leg.pipe.target] += map(outlets[name].receipt, adder.pieces, flows)
            else:
                passed_on[taker] += zip(adder.pieces, flows, strict=True)
    return got


class _Outlet:
    """The end of a pipe, where its takers divide the batches that are followed through it."""

    def __init__(self, builder: ModelBuilder, stream: Stream) -> None:
        self._builder, self._model, self._stream, self._runs = builder, builder.model, stream, builder.runs
        self._station: Station = builder.stations[stream.pipe.target]
        self._takers = self._list_takers()
        self._known = (self._takers[TANKS].share < 1) & ~builder.any_share
        self._owned = defaultdict[tuple[str, str], list[Expr]](list)  # by taker and product
        self.followed: list[tuple[TrackedBatch, Leg, Sequence[Piece]]] = []
        batches = (batch for batch in builder.capacity.tracked if stream.name in batch.legs)
        allotments = (each for batch in batches for each in batch.allotments.get(self._station.name, ()))
        tanks = self._station.junction.node.tanks.values()
        spans = (span for tank in tanks for own in segregated_spans(builder.network, tank).values() for span in own)
        self._edges = builder.timeline.among([*(each.during for each in allotments if each.volume.high > 0), *spans])
        self._passed: VolumeByEdge = add_passed(builder, stream.flow, self._edges, "allotment")

    def divide(self, batch: TrackedBatch, leg: Leg, pieces: Sequence[Piece], in_order: bool) -> dict[str, list[Expr]]:
        """By taker and piece: what it takes, by part and run. Only a pipe that the batch is followed into has all."""
        self.followed.append((batch, leg, pieces))
        self._builder.passages[self._stream.name] += [
            Passage(batch.name, batch.product, piece.leaving[AHEAD], piece.leaving[OWN]) for piece in pieces
        ]
        names = [*[TANKS] * leg.to_tank, *leg.to_pipes]
        taken = {name: [self._add_taken(piece, name, name in batch.legs) for piece in pieces] for name in names}
        for at, piece in enumerate(pieces):
            rest = piece.leaving - total(flows[at] for flows in taken.values())
            self._model.require(ALL_TAKEN, (*piece.label, PARTS, self._runs), rest >= 0)
            self._model.require(ALL_TAKEN, (*piece.label, self._runs), rest[OWN] <= 0)
        for name, flows in taken.items():
            self._owned[name, batch.product] += [flow[OWN] for flow in flows]
            if name in batch.legs and in_order and leg.may_split and len(pieces) > 2:
                keep_in_order(self._builder, name, pieces, flows, ~self._builder.any_share)
        # Of three pieces in one stream that is split, the middle one would lose its place unless they have an order.
        self._add_states(batch, leg, pieces, taken, in_order or len(pieces) <= 2)
        for piece, flow in zip(pieces, taken.get(TANKS, ()), strict=False):
            self._add_windows(batch, leg, piece, flow[OWN])
        return taken

    def receipt(self, piece: Piece, taken: Expr) -> BatchTake:
        return BatchTake(piece, taken[OWN], self._stream, self._edges, self._passed)

    def add_totals(self) -> None:
        for (name, product), flows in self._owned.items():
            taker = self._takers[name]
            relation = total(flows) <= taker.volume.at(product=self._builder.products.index(product))
            self._model.require(OF_PRODUCT, (self._stream.name, *taker.label, product, self._runs), relation)

    def _list_takers(self) -> dict[str, Taker]:
        builder, name, takers = self._builder, self._stream.name, {}
        splits = {**(builder.options.planned.splits if builder.options.planned else {}), **builder.spec.splits}
        for link in self._station.links_from[name]:
            shares = np.array([splits.get((*link.label, run), 0.0) for run in range(len(self._runs))])
            takers[link.downstream.name] = Taker(("pipe", link.downstream.name), link.taken.sum("slot"), shares)
        rest = (np.ones(len(self._runs)) - sum(taker.share for taker in takers.values())).round(12).clip(0.0)
        return {TANKS: Taker(("tank",), self._station.received.by_pipe[name].sum("slot"), rest), **takers}

    def _add_taken(self, piece: Piece, name: str, followed: bool) -> Expr:
        taker = self._takers[name]
        parts = piece.possible if followed else np.arange(len(PARTS)) == OWN
        taken = self._model.variables(TAKEN, (*piece.label, *taker.label, PARTS, self._runs), where=parts[:, None])
        relation = taken.sum("part") == taker.volume.sum("product")
        self._model.require(ALL_TAKEN, (*piece.label, *taker.label, self._runs), relation, where=followed)
        return taken

    def _add_states(
        self, batch: TrackedBatch, leg: Leg, pieces: Sequence[Piece], taken: Mapping[str, list[Expr]], free: bool
    ) -> None:
        """`free` says that a stream of the batch alone may be split in any shares."""
        builder, model, stream, strict = self._builder, self._model, self._stream, self._builder.strict
        if not self._station.leaving:
            return
        label, own = (batch.name, stream.name), total(piece.leaving[OWN] for piece in pieces)
        index, largest = (*label, self._runs), np.minimum(stream.most, batch.most)
        sole = {
            name: builder.switch("marker", SOLE, (*label, *self._takers[name].label), where=strict) for name in taken
        }
        split = builder.switch("marker", SPLIT, label, where=strict & leg.may_split & (free | builder.any_share))
        in_shares = model.binaries(IN_SHARES, index, where=self._known & leg.may_split)
        passes = total([*sole.values(), split, in_shares])
        model.require(PASSES, ("once", *index), passes <= 1)
        model.require(PASSES, index, own <= passes * largest, where=strict)
        for name, taker in self._takers.items():
            volume, shut = taker.volume.sum("product"), passes - (sole[name] + split + in_shares if name in sole else 0)
            relation = volume <= stream.most * (1 - shut)
            model.require(OTHER_TAKERS, (*label, *taker.label, self._runs), relation, where=volume.varies & shut.varies)
        relation = stream.volume - own <= stream.most * (1 - split)
        model.require(ALONE, index, relation, where=split.varies & ~builder.any_share)
        for name, flows in taken.items() if in_shares.varies.any() else ():
            taker, waived = self._takers[name], stream.most * (1 - in_shares)
            relation = taker.volume.sum("product") <= stream.volume * taker.share + waived
            model.require(PRO_RATA, (*label, *taker.label, self._runs), relation, where=in_shares.varies)
            for piece, flow in zip(pieces, flows, strict=True):
                relation = flow <= piece.leaving * taker.share + waived
                where = flow.varies & in_shares.varies
                model.require(PRO_RATA, (*piece.label, *taker.label, PARTS, self._runs), relation, where=where)
        self._add_no_adding(batch, leg, passes, sole.get(TANKS, Expr.of(0.0)))

    def _add_no_adding(self, batch: TrackedBatch, leg: Leg, passes: Expr, all_to_tank: Expr) -> None:
        """The pipes that meet at a node pool a product, so other streams of it may only share the way into the tank."""
        builder, station, at = self._builder, self._station, self._builder.products.index(batch.product)
        runs = builder.strict if mixes_only_by_adding(builder.capacity, batch, leg) else ~builder.any_share
        label, model, most = (batch.name, self._stream.name), self._model, self._stream.most
        for link in station.links_from[self._stream.name] if station.junction.node.boost and leg.leads_on else ():
            index, fed = (*label, "tank", link.downstream.name, self._runs), station.fed[link.downstream.name]
            model.require(NOT_ADDED, index, link.volume <= most * (2 - passes - fed), where=runs & fed.varies)
        # Beyond the batch's last allotments, all that matters is what the tank here gets of it.
        harmless = Expr.of(0.0) if leg.leads_on else 1 - station.received.on.at(product=at)
        for other in (each for each in station.arriving if each.name != self._stream.name):
            onward = total(link.taken.at(product=at).sum("slot") for link in station.links_from[other.name])
            arrives = other.leaving.at(product=at).sum("slot")
            for kind, flow, shut in (("onward", onward, passes), ("arrives", arrives, passes - all_to_tank)):
                index, where = (*label, kind, other.name, self._runs), runs & flow.varies
                model.require(NOT_ADDED, index, flow <= other.most * (1 - shut + harmless), where=where)

    def _add_windows(self, batch: TrackedBatch, leg: Leg, piece: Piece, got: Expr) -> None:
        builder, model, stream, timeline = self._builder, self._model, self._stream, self._builder.timeline
        windows = (each.during for each in batch.allotments.get(self._station.name, ()))
        for number, window in enumerate(dict.fromkeys(windows), 1):
            start, end = timeline.places(window, self._edges)
            if (start, end) == (0, len(self._edges) - 1):
                continue
            label = (*piece.label, f"w{number}")
            model.require(IN_WINDOW, (*label, self._runs), got <= stream.fastest * timeline.hours_in(window))
            placed = builder.strict | (not leg.may_split)  # a loose run may send other parts of the batch elsewhere
            gives = builder.switch("marker", GIVES, label, where=placed)
            relation = got <= gives * np.minimum(stream.most, batch.most)
            model.require(IN_WINDOW, (*label, "gives", self._runs), relation, where=placed)
            outside = stack([self._passed.most[start], stream.volume - self._passed.least[end]], "side")
            others = stack([piece.leaving[AHEAD], piece.leaving[BEHIND]], "side") + piece.leaving[BETWEEN]
            where = np.outer([start > 0, end < len(self._edges) - 1], placed)
            index = (*label, Axis("side", ["start", "end"]), self._runs)
            model.require(IN_WINDOW, index, outside <= others + stream.most * (1 - gives), where=where)
