"""Committed batches. Each pack that enters is of one kind: a committed batch b, or any other of its product.

    kind[b,t] = batch[b,t], only inside b's window;   kind[other p,t] = pump[p,t] - Σ batch[b of p,t] >= 0
    least[b] <= Σt kind[b,t] <= most[b]
    last[k,t] = kind[k,t] + idle[k,t],   idle[k,t] <= last[k,t-1],   Σk last[k,t] = 1
    Σt opens[b,t] <= 1,   opens[b,t] >= kind[b,t] - last[b,t-1]         unbroken
    Σ last[kinds that may not precede k,t-1] + kind[k,t] <= 1

A committed batch may not touch other volume of its product. In a `sequence`, each batch follows only the one
before it, and only the last may be followed by anything else. Two more kinds stand for the time before the
first move and for moving backward. Without `other_batches`, Σb kind[b,t] = moving[t].
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags, concatenate, total
from pnetc.compiler.periods.builder import ModelBuilder, Stream, moving
from pnetc.network.model import Pipe
from pnetc.network.time.grid import whole_at_least, whole_at_most

BATCH = Family("batch", "1 if a pack of the committed batch enters in the period")
OTHER = Family("other", "the packs of committed batches are among those of their product")
LEAST = Family("batch_least", "a committed batch has at least its least volume")
MOST = Family("batch_most", "a committed batch has at most its greatest volume")
IDLE = Family("idle", "1 if the pipe stands and this is the kind of pack that entered last", "number")
STILL_LAST = Family("still_last", "what entered last stays so while the pipe stands")
ONE_LAST = Family("one_last", "one kind of pack entered last")
OPENS = Family("opens", "1 if the committed batch begins in the period", "number")
OPENING = Family("opening", "a batch begins when it enters behind anything else")
UNBROKEN = Family("unbroken", "a committed batch begins once")
SUCCESSION = Family("succession", "committed batches keep their sequence and do not merge with other volume")
NO_OTHERS = Family("no_others", "only committed batches enter")


def add_commitments(builder: ModelBuilder, streams: Sequence[Stream]) -> None:
    pipe, model = streams[0].pipe, builder.model
    if not pipe.has_promises:
        return
    batch_names = Axis("kind", (batch.name for batch in pipe.commitments))
    committed = _committed_packs(builder, pipe, batch_names)
    if not pipe.other_batches:
        model.require(NO_OTHERS, (pipe.name, builder.periods), committed.sum("kind") == moving(streams))
    of_product = np.array([[batch.product == name for batch in pipe.commitments] for name in builder.products])
    promised = Expr.of(of_product.any(axis=1), "product")
    others = (streams[0].enters - (committed * Expr.of(of_product, "product", "kind")).sum("kind")).compact()
    model.require(OTHER, (pipe.name, builder.products, builder.periods), others >= 0, where=promised)
    kinds = concatenate([committed, others.rename(product="kind"), moving(streams[1:]), 0.0], "kind")
    labels = [f"batch {name}" for name in batch_names] + [f"other {product}" for product in builder.products]
    kind_names = Axis("kind", [*labels, "backward", "none"])
    before = _last_kinds(builder, pipe, kind_names, kinds)
    # A batch has two terms, and another kind one for each batch. In one array they would all be that wide.
    batches, rest = slice(len(pipe.commitments)), slice(len(pipe.commitments), None)
    parts = [(part, before.at(kind=part).compact()) for part in (batches, rest)]
    _keep_unbroken(builder, pipe, batch_names, committed, parts[0][1])
    barred = _barred_successions(pipe, of_product, builder.position[pipe.fill[0].product])
    barring = [last.rename(kind="last") * Expr.of(barred[part], "last", "kind") for part, last in parts]
    clashes = total([*(each.sum("last") for each in barring), kinds])
    restricted = barred.any(axis=0, keepdims=True).T & kinds.varies
    model.require(SUCCESSION, (pipe.name, kind_names, builder.periods), clashes <= 1, where=restricted)


def _committed_packs(builder: ModelBuilder, pipe: Pipe, names: Axis) -> Expr:
    model, grid = builder.model, builder.grid
    in_window = np.zeros((len(names), grid.count), dtype=np.bool_)
    for row, batch in zip(in_window, pipe.commitments, strict=True):
        row[grid.inside(batch.during)] = True
    committed = model.binaries(BATCH, (pipe.name, names, builder.periods), where=in_window)
    least = [max(1, whole_at_least(batch.volume.low / grid.pack(pipe))) for batch in pipe.commitments]
    most = [whole_at_most(min(batch.volume.high / grid.pack(pipe), grid.count)) for batch in pipe.commitments]
    model.require(LEAST, (pipe.name, names), committed.sum("period") >= least)
    model.require(MOST, (pipe.name, names), committed.sum("period") <= most)
    return committed


def _last_kinds(builder: ModelBuilder, pipe: Pipe, names: Axis, kinds: Expr) -> Expr:
    """By kind and period: 1 for the kind that entered last before the period."""
    model, index = builder.model, (pipe.name, names, builder.periods)
    idle = model.variables(IDLE, index, upper=1.0)
    before = (kinds + idle).shift(period=1, pad=np.eye(len(names))[-1])
    model.require(STILL_LAST, index, idle <= before)
    model.require(ONE_LAST, (pipe.name, builder.periods), (kinds + idle).sum("kind") == 1)
    return before


def _keep_unbroken(builder: ModelBuilder, pipe: Pipe, names: Axis, committed: Expr, before: Expr) -> None:
    model, index = builder.model, (pipe.name, names, builder.periods)
    opens = model.variables(OPENS, index, upper=1.0, where=committed.varies)
    model.require(OPENING, index, opens >= committed - before, where=committed.varies)
    model.require(UNBROKEN, (pipe.name, names), opens.sum("period") <= 1)


def _barred_successions(pipe: Pipe, of_product: Flags, at_inlet: int) -> Flags:
    """By the kind before and the kind that enters."""
    batches = len(pipe.commitments)
    barred = np.zeros((batches + len(of_product) + 2,) * 2, dtype=np.bool_)
    barred[batches:-2, :batches] = of_product
    barred |= barred.T
    names = [batch.name for batch in pipe.commitments]
    order = [len(barred) - 1, *(names.index(name) for name in pipe.sequence)]
    for before, following in pairwise(order):
        barred[before, :] = True
        barred[before, [before, following]] = False
    if pipe.open_kind == "committed":
        barred[-1, batches + at_inlet] = True
    elif pipe.open_kind == "other":
        barred[-1, :batches] |= of_product[at_inlet].astype(np.bool_)
    return barred
