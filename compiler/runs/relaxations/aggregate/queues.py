"""What leaves a pipe, in order: its own first fill, then the parts of earlier fills that it inherits, then the rest.

    volume[j] - most[j] (1 - gone[j]) <= out[j] <= most[j] gone[j-1],   sum(new_out) <= U gone[last]

A pipe inherits if one other pipe alone feeds it. Its `volume` of an earlier fill is a part of that pipe's `out`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags, Floats, concatenate, total
from pnetc.compiler.runs.prepare.slots import SlotQueue, may_carry
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.network.model import Pipe

INHERITED = Family("inherited", "the volume of an earlier pipe's first fill that enters a pipe")
OLD_OUT = Family("old_out", "the volume of a batch of a first fill that leaves a pipe")
NEW_OUT = Family("new_out", "the volume of a product that is in no first fill and leaves a pipe")
GONE = Family("gone", "a batch of a first fill leaves a pipe in full")
FIRST_OUT = Family("first_out", "product leaves a pipe in the order in which it entered")
SHARED = Family("shared", "pipes inherit no more than leaves the pipe before them")


class Outflow(NamedTuple):
    """What leaves a pipe: the batches of first fills, and new product."""

    kinds: Flags  # by batch and product
    most: Floats  # by batch
    inherited: Expr  # by batch of the pipe before
    old_out: Expr  # by batch
    new_in: Expr  # by product
    new_out: Expr

    @property
    def leaving(self) -> Expr:
        return by_product(self.old_out, self.kinds) + self.new_out


def by_product(volumes: Expr, kinds: Flags) -> Expr:
    return (volumes * Expr.of(kinds, "batch", "product")).sum("batch")


def add_outflow(
    builder: AggregateBuilder, pipe: Pipe, queue: SlotQueue, entering: Expr, before: Outflow | None
) -> Outflow:
    model, capacity, name, own = builder.model, builder.capacity, pipe.name, len(queue.fill)
    kinds, most = may_carry(queue.slots[:own], builder.products), np.array(queue.fill)
    if before:
        kinds, most = np.concatenate([kinds, before.kinds]), np.concatenate([most, before.most])
    batches = Axis.numbered("batch", "b", len(most))
    index, inherited = (name, batches), model.variables(INHERITED, (name, batches[own:]))
    volume, new_in = concatenate([most[:own], inherited], "batch"), entering - by_product(inherited, kinds[own:])
    old_out, gone = model.variables(OLD_OUT, index), model.variables(GONE, index, upper=1.0, integer=builder.whole)
    new_out = model.variables(NEW_OUT, (name, builder.products), where=capacity.entering[name] > 0)
    model.require(FIRST_OUT, ("held", *index), old_out <= volume)
    model.require(FIRST_OUT, ("gone", *index), old_out >= volume - most * (1 - gone))
    model.require(FIRST_OUT, ("next", *index), old_out <= most * gone.shift(1.0, batch=1))
    model.require(FIRST_OUT, ("order", *index), gone <= gone.shift(1.0, batch=1))
    model.require(FIRST_OUT, ("new", name), new_out.sum() <= capacity.total[name] * gone[-1])
    model.require(FIRST_OUT, ("entered", name, builder.products), new_out <= new_in)
    return Outflow(kinds, most, inherited, old_out, new_in, new_out)


def share_out(builder: AggregateBuilder, name: str, outflow: Outflow, inheriting: Sequence[Outflow]) -> None:
    if inheriting:
        old, new = total(each.inherited for each in inheriting), total(each.new_in for each in inheriting)
        builder.model.require(
            SHARED, ("old", name, Axis.numbered("batch", "b", len(outflow.most))), old <= outflow.old_out
        )
        builder.model.require(SHARED, ("new", name, builder.products), new <= outflow.new_out)
