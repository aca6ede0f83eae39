"""Where a piece of a batch is, whatever the slots around it. It divides all that is in its pipe into *parts* c: what is
ahead of it, its own volume, and what is behind. They are first in, first out, as slots are:

    held[c,k] = held[c,k-1] + entering[c,k] - leaving[c,k],   sum(entering[.,k]) = sum(leaving[.,k]) = volume[k]
    flow[c,k] <= M (pointer[c,k] - pointer[c+1,k-1]),   sum(held[c',k] for c' < c) <= V (1 - reached[c,k])

A pipe that only one other feeds takes each part as that pipe passes it on, so it needs no pointer at its inlet. In any
other, what joins is ahead of the piece or behind it. A relaxed model has a fourth part, `between`, for what joins in
the middle. It shares the piece's pointer, so the two may leave in any order.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags, Floats, stack, total
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.prepare.slots import is_fed
from pnetc.compiler.runs.prepare.tracks import TrackedBatch

PARTS = Axis("part", ["ahead", "own", "between", "behind"])
AHEAD, OWN, BETWEEN, BEHIND = range(4)
ENDS = Axis("end", ["head", "tail"])
_OTHERS = (np.arange(len(PARTS)) != OWN)[:, None]  # by part and run

ENTERING = Family("part_in", "the volume ahead of, in or behind a batch that enters a pipe in a run", "volume")
LEAVING = Family("part_out", "the volume ahead of, in or behind a batch that leaves a pipe in a run", "volume")
HELD = Family("part_held", "the volume ahead of, in or behind a batch in a pipe at the end of a run", "volume")
BEGUN = Family("end_entered", "the head, or the tail, of a batch has entered a pipe")
REACHED = Family("end_reached", "the head, or the tail, of a batch has reached a pipe's outlet")
CONTENT = Family("part_content", "a pipe holds what has entered and not left, ahead of, in and behind a batch")
ALL_PARTS = Family("all_parts", "all that a pipe moves is ahead of, in or behind a batch")
END_ORDER = Family("end_order", "the head of a batch passes before its tail, and neither returns")
TURN = Family("part_turn", "a batch passes a pipe's end after what is ahead of it and before what is behind")
AHEAD_GONE = Family("part_first_out", "an end of a batch reaches the outlet only when all that is ahead has left")
PLACED = Family("part_placed", "a batch enters where it is committed")
CARRIED_ON = Family("part_passes", "a batch keeps its place from one pipe to the next")
SIDE = Family("piece_side", "a batch that passes into a pipe is ahead of, or behind, one that is committed there")
APART = Family("piece_apart", "a batch that passes into a pipe is no part of one that is committed there")
PIECE_ORDER = Family("piece_order", "the pieces of a batch keep their order")


class Piece(NamedTuple):
    """An unbroken stretch of a batch in one pipe."""

    label: tuple[str, str, str]  # the batch, the pipe, and its number there
    entering: Expr  # by part and run
    leaving: Expr
    possible: Flags  # by part


class PieceAdder:
    """Adds the pieces of one batch in one pipe, which are listed in `pieces`."""

    def __init__(self, builder: ModelBuilder, batch: TrackedBatch, stream: Stream) -> None:
        self._builder, self._model, self._batch, self._stream = builder, builder.model, batch, stream
        self._empty = np.array([stream.size, 0.0, 0.0, 0.0])
        self._unbroken: Flags = np.arange(len(PARTS)) != BETWEEN
        self.pieces: list[Piece] = []

    def add_parcel(self, ahead: float, volume: float) -> None:
        fill = np.array([ahead, volume, 0.0, max(0.0, self._stream.size - ahead - volume)])
        entering = self._stream.volume * Expr.of(np.arange(len(PARTS)) == BEHIND, "part")
        self._add(fill, entering, self._unbroken)

    def add_committed(self, passed_on: Sequence[Expr]) -> None:
        """What the pipes before pass on of the batch lies within it. In a relaxed model the two may lie in any way."""
        builder, stream = self._builder, self._stream
        committed, entering = builder.committed[stream.name], self._add_inlet(self._unbroken)
        at = committed.names.index(self._batch.name)
        self._model.require(PLACED, (*self._label, "place"), entering[AHEAD].sum() == committed.place[at])
        self._model.require(PLACED, (*self._label, "size"), entering[OWN].sum() == committed.size[at])
        if passed_on and builder.spec.variant.relaxed:
            self._add_union(entering[OWN], total(taken[OWN] for taken in passed_on))
            return
        for number, taken in enumerate(passed_on, 1):
            index, joining = (*self._label, f"from{number}", PARTS, builder.runs), stream.volume - taken.sum("part")
            self._model.require(CARRIED_ON, index, entering <= taken + joining, where=_OTHERS)
        self._add(self._empty, entering, self._unbroken)

    def _add_union(self, *flows: Expr) -> None:
        index = ("union", *self._label, PARTS, self._builder.runs)
        entering = self._model.variables(ENTERING, index)
        self._model.require(ALL_PARTS, (*index[:-2], index[-1]), entering.sum("part") == self._stream.volume)
        self._model.require(CARRIED_ON, (*index[:-2], "most", index[-1]), entering[OWN] <= total(flows))
        for number, flow in enumerate(flows, 1):
            self._model.require(CARRIED_ON, (*index[:-2], f"from{number}", index[-1]), entering[OWN] >= flow)
        self._add(self._empty, entering, np.ones(len(PARTS), bool))

    def add_passed_on(self, before: Piece, taken: Expr) -> None:
        """`taken` is by part and run. A model that holds a plan has as many pieces as the plan breaks one into."""
        builder, name = self._builder, self._stream.name
        if not is_fed(builder.capacity, self._stream.pipe):
            self._add(self._empty, taken, before.possible)
            return
        possible, planned, first = self._unbroken | builder.spec.variant.relaxed, builder.options.planned, self._label
        count = planned.pieces.get((self._batch.name, name), 1) if planned else 1
        for _ in range(count):
            entering, index = self._add_inlet(possible), (*self._label, PARTS, builder.runs)
            self._model.require(CARRIED_ON, index, entering >= taken, where=_OTHERS & taken.varies)
            self._add(self._empty, entering, possible)
        new = self.pieces[-count:]
        self._model.require(CARRIED_ON, (*first, builder.runs), total(each.entering[OWN] for each in new) == taken[OWN])
        keep_in_order(builder, "enters", new, [each.entering for each in new], True)

    @property
    def _label(self) -> tuple[str, str, str]:
        return self._batch.name, self._stream.name, f"n{len(self.pieces) + 1}"

    def _add(self, fill: Floats, entering: Expr, possible: Flags) -> None:
        model, stream, index = self._model, self._stream, (*self._label, PARTS, self._builder.runs)
        leaving, held = (model.variables(family, index, where=possible[:, None]) for family in (LEAVING, HELD))
        model.require(CONTENT, index, held == held.shift(fill, run=1) + entering - leaving)
        reached = self._add_pointer(REACHED, leaving)
        ahead = stack([held[AHEAD], held[:BEHIND].sum("part")], "end")
        model.require(AHEAD_GONE, (*self._label, ENDS, self._builder.runs), ahead <= stream.size * (1 - reached))
        self.pieces.append(Piece(self._label, entering, leaving, possible))

    def _add_inlet(self, possible: Flags) -> Expr:
        entering = self._model.variables(ENTERING, (*self._label, PARTS, self._builder.runs), where=possible[:, None])
        self._add_pointer(BEGUN, entering)
        return entering

    def _add_pointer(self, family: Family, flow: Expr) -> Expr:
        """By end and run."""
        model, stream, runs, label = self._model, self._stream, self._builder.runs, (family.name, *self._label)
        pointer = self._builder.switch("marker", family, (*self._label, ENDS))
        before = pointer.shift(run=1)
        model.require(ALL_PARTS, (*label, runs), flow.sum("part") == stream.volume)
        model.require(END_ORDER, (*label, runs), pointer[1] <= pointer[0])
        model.require(END_ORDER, (*label, ENDS, runs), pointer >= before, where=before.varies)
        inside = pointer[0] - before[1]
        turns = stack([1 - before[0], inside, inside, pointer[1]], "part")
        most = np.minimum.outer([np.inf, self._batch.most, np.inf, np.inf], stream.most)
        model.require(TURN, (*label, PARTS, runs), flow <= turns * most, where=flow.varies)
        return pointer


def keep_in_order(
    builder: ModelBuilder, purpose: str, pieces: Sequence[Piece], flows: Sequence[Expr], where: Flags | bool
) -> None:
    """`flows` are one flow, by the parts of each piece. What is ahead of or in a piece is ahead of the next."""
    for piece, (earlier, later) in zip(pieces[1:], pairwise(flows), strict=True):
        relation = later[AHEAD] >= earlier[AHEAD] + earlier[OWN]
        builder.model.require(PIECE_ORDER, (purpose, *piece.label, builder.runs), relation, where=where)


def keep_apart(builder: ModelBuilder, committed: Piece, passing: Piece) -> None:
    """They are of two batches, and enter one pipe."""
    model, most = builder.model, builder.capacity.total[committed.label[1]]
    index = (committed.label[0], *passing.label, Axis("side", ["ahead", "behind"]))
    side, (one, other) = model.binaries(SIDE, index), (each.entering.sum("run") for each in (committed, passing))
    gaps = stack([one[AHEAD] - other[AHEAD] - other[OWN], other[AHEAD] - one[AHEAD] - one[OWN]], "side")
    model.require(APART, index, gaps >= most * (side - 1))
    model.require(APART, index[:-1], other[OWN] <= most * side.sum())
