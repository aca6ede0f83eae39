"""What leaves a pipe, in order: its own first fill, then the parts of earlier fills that it inherits, then the rest.

    volume[j] - most[j] (1 - gone[j]) <= out[j] <= most[j] gone[j-1],   sum(new_out) <= U gone[last]

A pipe inherits if one other pipe alone feeds it. Its `volume` of an earlier fill is a part of that pipe's `out`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Expr, Family, Flags, Floats, Model, concatenate, numbered, total
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.slots import Queue
from pnetc.network.model import Pipe

INHERITED = Family("inherited", "the volume of an earlier pipe's first fill that enters a pipe")
OLD_OUT = Family("old_out", "the volume of a batch of a first fill that leaves a pipe")
NEW_OUT = Family("new_out", "the volume of a product that is in no first fill and leaves a pipe")
GONE = Family("gone", "a batch of a first fill leaves a pipe in full")
FIRST_OUT = Family("first_out", "product leaves a pipe in the order in which it entered")
SHARED = Family("shared", "pipes inherit no more than leaves the pipe before them")


@dataclass(frozen=True, slots=True)
class Outflow:
    kinds: Flags  # by batch and product
    most: Floats  # by batch
    inherited: Expr  # by batch of the pipe before
    old_out: Expr  # by batch
    new_in: Expr  # by product
    new_out: Expr

    @property
    def leaving(self) -> Expr:
        return (self.old_out[:, None] * self.kinds).sum(0) + self.new_out


def add_outflow(
    model: Model, capacity: Capacity, pipe: Pipe, queue: Queue, entering: Expr, before: Outflow | None, whole: bool
) -> Outflow:
    products, own = capacity.network.products, len(queue.fill)
    kinds = np.array([[product in slot.products for product in products] for slot in queue.slots[:own]])
    most = np.array(queue.fill)
    if before:
        kinds, most = np.concatenate([kinds, before.kinds]), np.concatenate([most, before.most])
    names, by_product = numbered("b", len(most)), (pipe.name, products)
    index = (pipe.name, names)
    inherited = model.variables(INHERITED, (pipe.name, names[own:]))
    volume, new_in = concatenate([most[:own], inherited]), entering - (inherited[:, None] * kinds[own:]).sum(0)
    old_out, gone = model.variables(OLD_OUT, index), model.variables(GONE, index, upper=1.0, integer=whole)
    new_out = model.variables(NEW_OUT, by_product, where=capacity.entering[pipe.name] > 0)
    model.require(FIRST_OUT, ("held", *index), old_out <= volume)
    model.require(FIRST_OUT, ("gone", *index), old_out >= volume - most * (1 - gone))
    model.require(FIRST_OUT, ("next", *index), old_out <= most * gone.previous(1.0))
    model.require(FIRST_OUT, ("order", *index), gone <= gone.previous(1.0))
    model.require(FIRST_OUT, ("new", pipe.name), new_out.sum() <= capacity.total[pipe.name] * gone[-1])
    model.require(FIRST_OUT, ("entered", *by_product), new_out <= new_in)
    return Outflow(kinds, most, inherited, old_out, new_in, new_out)


def share_out(model: Model, capacity: Capacity, name: str, outflow: Outflow, heirs: Sequence[Outflow]) -> None:
    if heirs:
        index = ("old", name, numbered("b", len(outflow.most)))
        model.require(SHARED, index, total(heir.inherited for heir in heirs) <= outflow.old_out)
        index = ("new", name, list(capacity.network.products))
        model.require(SHARED, index, total(heir.new_in for heir in heirs) <= outflow.new_out)
