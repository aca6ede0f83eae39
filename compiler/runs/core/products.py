"""The product of each slot, and which product follows which.

    sum(carries[s,.]) <= 1;   in a packed group,  sum(carries[s,.]) <= sum(carries[s-1,.])

The order is a path through the products, with a step for each slot that is used.

    last[s-1,p] = skip[s,p] + sum(follows[s,p,.]),   last[s,p] = skip[s,p] + took[s,p]
    took[s,p] = sum(follows[s,.,p]) <= carries[s,p],   sum(took[s,.]) = used[s]

A slot that stays empty leaves `last` as it is, so the batches on either side of it meet. In a pipe, a forbidden
pair has no `follows`, and  sum(entering[s,p,.]) <= U took[s,p].
"""

from collections.abc import Callable, Sequence

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags, Floats, Index, stack
from pnetc.compiler.runs.builder import ModelBuilder, ProductPath, Stream
from pnetc.compiler.runs.prepare.slots import Slot, may_carry, slot_axis
from pnetc.network.model import Interface, Network, Pipe

CARRIES = Family("carries", "a slot carries a product")
ONE_PRODUCT = Family("slot_product", "a slot carries one product, and only if the one ahead in its group does")

ENTERS = Family("enters", "a slot enters a pipe at some time")
FOLLOWS = Family("follows", "a slot of one product comes directly behind another product", "number")
SKIP = Family("skip", "a slot stays empty behind a product", "number")
PATH = Family("path", "each slot that is used follows the last one that was")
STEP = Family("step", "a slot takes a step along the path exactly if it is used")
OWN_PRODUCT = Family("own_product", "a slot's step leads to its product")
ADMITTED = Family("admitted", "only a slot that has taken its step enters a pipe")


def add_products(builder: ModelBuilder) -> None:
    layout, products = builder.spec.layout, builder.products
    old = (slot for queue in layout.queues.values() for slot in queue.slots if not slot.group)
    builder.carries = {slot: Expr.of(may_carry([slot], products)[0], "product") for slot in old}
    for slots in layout.groups.values():
        names = slot_axis(slots)
        chosen = builder.model.binaries(CARRIES, (names, products), where=may_carry(slots, products))
        used = chosen.sum("product")
        most = used.shift(1.0, slot=1) if layout.is_packed(slots[0]) else 1.0
        builder.model.require(ONE_PRODUCT, (names,), used <= most)
        builder.carries |= {slot: chosen.at(slot=at) for at, slot in enumerate(slots)}


def interface_costs(network: Network, pipe: Pipe) -> Floats:
    """By product ahead and product behind, as the next two are. A line pays those of its first pipe."""
    return _by_pair(network, pipe, lambda each: each.cost)


def interface_volumes(network: Network, pipe: Pipe) -> Floats:
    return _by_pair(network, pipe, lambda each: each.volume)


def allowed_pairs(network: Network, pipe: Pipe) -> Flags:
    return np.asarray(_by_pair(network, pipe, lambda each: each.forbidden) == 0)


def _by_pair(network: Network, pipe: Pipe, figure: Callable[[Interface], float]) -> Floats:
    places = {product: at for at, product in enumerate(network.products)}
    figures = np.zeros((len(places), len(places)))
    for (ahead, behind), interface in network.interfaces_in(pipe).items():
        figures[places[ahead], places[behind]] = figure(interface) * (ahead != behind)
    return figures


def add_pipe_path(builder: ModelBuilder, stream: Stream) -> None:
    """Over the slots from the one at the inlet on."""
    model, network, name, inlet = builder.model, builder.network, stream.name, stream.queue.inlet
    slots, names, can_enter = stream.queue.slots[inlet:], stream.queue.names[inlet:], stream.can_enter[inlet:].copy()
    can_enter[0], in_line = False, name in builder.topology.line_of
    own = stream.queue.parent is None and not in_line
    if own:
        used = stack([0.0, *(builder.carries[slot].sum() for slot in slots[1:])], "slot")
    else:
        used = model.binaries(ENTERS, (name, names), where=can_enter.any(axis=1))
    path = add_path(builder, ("pipe", name), slots, used, can_enter, allowed_pairs(network, stream.pipe), own)
    builder.paths[name] = path
    relation = stream.entered <= builder.capacity.entering[name] * path.took
    model.require(ADMITTED, (name, names, builder.products), relation, where=can_enter)
    if not in_line:
        model.charge(path.follows * interface_costs(network, stream.pipe))


def add_path(
    builder: ModelBuilder, label: Index, slots: Sequence[Slot], used: Expr, possible: Flags, allowed: Flags, own: bool
) -> ProductPath:
    """`possible` is by slot and product, and `allowed` by pair. `own` says that it sees every slot that is used."""
    model, products, names = builder.model, builder.products, slot_axis(slots)
    index, later = (*label, names, products), (np.arange(len(slots)) > 0)[:, None]
    first, possible = builder.carries[slots[0]].constant * ~later, possible & later
    may_precede = np.roll(np.logical_or.accumulate(possible | (first > 0)), 1, axis=0) & later
    pairs = may_precede[:, :, None] & possible[:, None] & allowed
    repeats = np.array([not (own and builder.spec.layout.is_packed(slot)) for slot in slots])
    pairs &= repeats[:, None, None] | ~np.eye(len(products), dtype=bool)
    follows = model.variables(FOLLOWS, (*label, names, Axis("ahead", products), products), upper=1.0, where=pairs)
    skip, took = model.variables(SKIP, index, upper=1.0, where=may_precede), follows.sum("ahead")
    last, left = skip + took + first, follows.sum("product").rename(ahead="product")
    model.require(PATH, index, last.shift(slot=1) == skip + left, where=later)
    model.require(STEP, (*label, names), took.sum("product") == used, where=later.ravel())
    model.require(OWN_PRODUCT, index, took <= stack([builder.carries[slot] for slot in slots], "slot"), where=possible)
    return ProductPath(follows, used)
