"""Interfaces, forbidden pairs, and the least batch of a pipe.

Between batches with consecutive numbers, for a product p ahead of q:

    interface[i,p,q] >= carries[i-1,p] + carries[i,q] - 1,   which a forbidden pair keeps at 0      M (47), (48)

That misses the contact that comes about when a batch in between is drawn off. So every other pipe gets the rows
that the tree papers have for a branch, for each earlier batch h:

    least enters[i] <= entered[i] <= M enters[i]                                                    T (21)
    interface[i,p,q] >= carries[h,p] + carries[i,q] + enters[h] + enters[i] - sum(enters[j] for h < j < i) - 3
                                                                                                    T (23), (25), K (26)
"""

from collections.abc import Mapping

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags, Floats
from pnetc.compiler.runs.classic.builder import ClassicBuilder
from pnetc.compiler.runs.classic.numbering import old_neighbours
from pnetc.network.model import Interface, Pipe

ENTERS = Family("enters", "a batch enters a pipe at some time")
BATCH_MIN = Family("batch_min", "a batch that enters a pipe has its least volume")
BATCH_MAX = Family("batch_max", "a batch that does not enter a pipe has no volume there")
INTERFACE = Family("interface", "a batch follows one of another product", "number")
TOUCH = Family("touch", "neighbours make an interface")
FORBID = Family("forbid", "a forbidden pair are not neighbours")

Pairs = Mapping[tuple[str, str], Interface]


def add_neighbours(builder: ClassicBuilder) -> None:
    network, shape, numbering = builder.network, builder.shape, builder.numbering
    head, free, whole_line = shape.mainline[0], set(), False
    for line in network.lines.values():
        pipes = [network.pipes[name] for name in line.pipes]
        pairs = network.interfaces_in(pipes[0])
        builder.model.charge(
            Expr.of(sum(pairs.get(pair, Interface()).cost for pair in old_neighbours(numbering, pipes)))
        )
        free |= set(line.pipes[1:])
        whole_line |= all(pipe.name in line.pipes for pipe in (head, *shape.fed))
    # With one source, every new batch enters the first pipe.
    by_number = whole_line or not shape.fed_inside
    barred = _barred(builder, network.interfaces if shape.fed_inside else network.interfaces_in(head))
    _add_consecutive(builder, _prices(builder, network.interfaces_in(head)) * by_number, barred)
    for pipe in shape.pipes:
        pairs, settled = network.interfaces_in(pipe), pipe is head and not shape.fed_inside
        prices = _prices(builder, pairs) * (pipe.name not in free and not (pipe is head and by_number))
        barred = _barred(builder, pairs) & (not settled)
        if prices.any() or barred.any() or pipe.min_batch / builder.unit > _smallest_lot(builder, pipe):
            _add_in_pipe(builder, pipe, _add_entering(builder, pipe), prices, barred)


def _add_consecutive(builder: ClassicBuilder, prices: Floats, barred: Flags) -> None:
    numbering, carries = builder.numbering, builder.carries
    possible = np.roll(numbering.may_carry, 1, axis=0)[:, :, None] & numbering.may_carry[:, None, :]
    possible &= numbering.is_new[:, None, None]
    ahead = Axis("ahead", builder.products)
    index = ("all", builder.batches, ahead, builder.products)
    touching = carries.over(*index[1:]) + carries.shift(batch=1).rename(product="ahead") - 1
    interface = builder.model.variables(INTERFACE, index, where=possible & (prices > 0) & ~barred)
    builder.model.require(TOUCH, index, interface >= touching, where=interface.varies)
    builder.model.require(FORBID, index, touching <= 0, where=possible & barred)
    builder.model.charge(interface * prices)


def _add_entering(builder: ClassicBuilder, pipe: Pipe) -> Expr:
    """It is 1 for the batch at the inlet, which has no least volume."""
    model, numbering, index = builder.model, builder.numbering, (pipe.name, builder.batches)
    at_inlet = np.arange(numbering.count) == numbering.at_inlet(pipe)
    later, entered = numbering.entering(pipe) & ~at_inlet, builder.entered[pipe.name]
    takes_all = pipe is builder.shape.mainline[0] and not builder.shape.fed_inside  # T (9)
    enters = builder.carries.sum("product") * later if takes_all else model.binaries(ENTERS, index, where=later)
    least = max(builder.least_flow, pipe.min_batch / builder.unit)
    most = min(len(builder.runs) * builder.most[pipe.name], builder.rates(pipe.rate).high * builder.horizon)
    model.require(BATCH_MIN, index, entered >= least * enters, where=later)
    model.require(BATCH_MAX, index, entered <= most * enters, where=later)
    return enters + Expr.of(at_inlet, "batch")


def _add_in_pipe(builder: ClassicBuilder, pipe: Pipe, enters: Expr, prices: Floats, barred: Flags) -> None:
    model, numbering, ahead = builder.model, builder.numbering, Axis("ahead", builder.products)
    order, may_carry = np.flatnonzero(numbering.entering(pipe)), numbering.may_carry
    for at, batch in enumerate(order[1:] if prices.any() or barred.any() else (), 1):
        before = order[:at]
        earlier = Axis("batch", [builder.batches[each] for each in before])
        label, axes = (pipe.name, builder.batches[batch]), (earlier, ahead, builder.products)
        possible = may_carry[before][:, :, None] & may_carry[batch]
        paid = possible & (prices > 0) & ~barred
        between = (enters[before].rename(batch="other") * Expr.of(np.tri(at, k=-1).T, "batch", "other")).sum("other")
        first = builder.carries[before].rename(product="ahead") + enters[before] - between
        touching = first.over(*axes) + builder.carries[batch] + enters[batch] - 3
        interface = model.variables(INTERFACE, (*label, ahead, builder.products), where=paid.any(axis=0))
        model.require(TOUCH, (*label, *axes), touching <= interface, where=paid)
        model.require(FORBID, (*label, *axes), touching <= 0, where=possible & barred)
        model.charge(interface * prices)


def _smallest_lot(builder: ClassicBuilder, pipe: Pipe) -> float:
    """What other rows ask of any batch that enters a pipe."""
    shape, sent = builder.shape, builder.sizes(builder.shape.inlet(pipe).send_volume).low
    if pipe is shape.mainline[0]:
        return sent
    passed = builder.sizes(builder.network.nodes[pipe.target].receive_volume).low if shape.is_line else 0.0
    return min(passed, sent) if shape.stocked(pipe.source) else passed


def _prices(builder: ClassicBuilder, pairs: Pairs) -> Floats:
    """By the product ahead and the one behind."""
    products = builder.products
    return np.array([[pairs.get((a, b), Interface()).cost * (a != b) for b in products] for a in products])


def _barred(builder: ClassicBuilder, pairs: Pairs) -> Flags:
    products = builder.products
    return np.array([[a != b and pairs.get((a, b), Interface()).forbidden for b in products] for a in products])
