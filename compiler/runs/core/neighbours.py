"""Which product follows which: a path through the products, with a step for each slot that is used.

    last[s-1,p] = skip[s,p] + sum(follows[s,p,.]),   last[s,p] = skip[s,p] + took[s,p]
    took[s,p] = sum(follows[s,.,p]) <= carries[s,p],   sum(took[s,.]) = used[s]

A slot that stays empty leaves `last` as it is, so the batches on either side of it meet. In a pipe, a forbidden
pair has no `follows`, and  sum(entering[s,p,.]) <= U took[s,p].
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Expr, Family, Flags, Floats, stack
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.pipes import Stream
from pnetc.compiler.runs.prepare.slots import Slot
from pnetc.network.model import Network

ENTERS = Family("enters", "a slot enters a pipe at some time")
FOLLOWS = Family("follows", "a slot of one product comes directly behind another product")
SKIP = Family("skip", "a slot stays empty behind a product")
PATH = Family("path", "each slot that is used follows the last one that was")
STEP = Family("step", "a slot takes a step along the path exactly if it is used")
OWN_PRODUCT = Family("own_product", "a slot's step leads to its product")
ADMITTED = Family("admitted", "only a slot that has taken its step enters a pipe")


@dataclass(frozen=True, slots=True)
class Path:
    """The first slot is where the path starts, and takes no step."""

    follows: Expr  # by slot, product ahead and product behind
    used: Expr

    @property
    def took(self) -> Expr:
        return self.follows.sum(1)

    @property
    def changes_to(self) -> Expr:
        """By slot and product: the slot starts a new batch."""
        return (self.follows * (1 - np.eye(self.follows.shape[-1]))).sum(1)


def interface_costs(network: Network) -> Floats:
    products = network.products
    return np.array([[network.interface_cost(a, b) * (a != b) for b in products] for a in products])


def allowed_pairs(network: Network) -> Flags:
    return np.array([[a == b or not network.forbids(a, b) for b in network.products] for a in network.products])


def add_pipe_path(frame: Frame, stream: Stream, carries: Mapping[Slot, Expr]) -> Path:
    """Over the slots from the one at the inlet on."""
    network, layout, inlet = frame.network, frame.shape.layout, stream.queue.inlet
    slots, can_enter = stream.queue.slots[inlet:], stream.can_enter[inlet:]
    names, later = [slot.name for slot in slots], np.arange(len(slots)) > 0
    in_line = stream.name in frame.topology.line_of
    own = stream.queue.parent is None and not in_line
    if own:
        used = stack([carries[slot].sum() for slot in slots]) * later
    else:
        used = frame.model.binaries(ENTERS, (stream.name, names), where=can_enter.any(axis=1) & later)
    repeats = np.array([not (own and layout.is_packed(slot)) for slot in slots])
    path = add_path(frame, ("pipe", stream.name), slots, carries, used, can_enter, allowed_pairs(network), repeats)
    relation = stream.entering[inlet:].sum(2) <= frame.capacity.entering[stream.name] * path.took
    where = can_enter & later[:, None]
    frame.model.require(ADMITTED, (stream.name, names, frame.products), relation, where=where)
    if not in_line:
        frame.model.charge(path.follows * interface_costs(network))
    return path


def add_path(
    frame: Frame,
    label: tuple[str, str],
    slots: Sequence[Slot],
    carries: Mapping[Slot, Expr],
    used: Expr,
    possible: Flags,
    allowed: Flags,
    repeats: Flags,
) -> Path:
    """`possible` is by slot and product, `allowed` by pair, and `repeats` says which slots may follow their own."""
    model, products = frame.model, frame.products
    names, later = [slot.name for slot in slots], np.arange(len(slots)) > 0
    first = carries[slots[0]].constant * ~later[:, None]
    possible = possible & later[:, None]
    may_be_last = np.logical_or.accumulate(possible | (first > 0))
    may_precede = np.roll(may_be_last, 1, axis=0) & later[:, None]
    pairs = may_precede[:, :, None] & possible[:, None] & allowed
    pairs &= repeats[:, None, None] | ~np.eye(len(products), dtype=bool)
    index = (*label, names, products)
    path = Path(model.variables(FOLLOWS, (*index, products), upper=1.0, where=pairs), used)
    skip = model.variables(SKIP, index, upper=1.0, where=may_precede)
    last = skip + path.took + first
    model.require(PATH, index, last.previous(axis=0) == skip + path.follows.sum(2), where=later[:, None])
    model.require(STEP, (*label, names), path.took.sum(1) == used, where=later)
    model.require(OWN_PRODUCT, index, path.took <= stack([carries[slot] for slot in slots]), where=possible)
    return path
