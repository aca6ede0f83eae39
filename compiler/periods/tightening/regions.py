"""Sets of nodes that must be brought some product from outside: each node alone, and each with all that it feeds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Expr, Floats, stack, total
from pnetc.compiler.periods.layout import Flow, Layout, Store
from pnetc.compiler.periods.needs import NOISE, needed_by, wanted
from pnetc.compiler.periods.tightening.obligations import Obligations
from pnetc.compiler.periods.transfers import Junction
from pnetc.network.model import Node


@dataclass(frozen=True, slots=True, eq=False)
class Region:
    head: Node
    label: tuple[str, ...]
    feeders: Sequence[Flow]
    need: Floats  # by product: the feeders' deliveries and the shortfall add up to at least this
    shortfall: Expr


def single_nodes(
    layout: Layout, junctions: Sequence[Junction], stores: Sequence[Store], obligations: Obligations
) -> Iterator[Region]:
    """Each needs the greater of its firm need and its need with priced demand, which it may go without."""
    for junction in junctions:
        need = _highest(obligations.needs(junction))
        shortfalls = [Expr.of(0.0)] * len(need)
        for store in (store for store in stores if store.tank.node == junction.node.name):
            product = layout.position[store.tank.product]
            priced = [pair for pair in zip(store.tank.demands, store.shortfalls, strict=True) if wanted(pair[0])]
            with_priced = needed_by(layout, store.tank)[-1] + sum(demand.volume for demand, _ in priced) / layout.unit
            if priced and with_priced > need[product] + NOISE:
                need[product], shortfalls[product] = with_priced, total(short for _, short in priced)
        if need.any():
            yield Region(junction.node, (junction.node.name,), junction.arriving, need, stack(shortfalls))


def catchments(layout: Layout, junctions: Sequence[Junction], obligations: Obligations) -> Iterator[Region]:
    """No pipe leaves one, so it needs what its tanks need less what its own pipes hold.

    Needs that have one possible route are already the duty of that route's pipes, and are left out.
    """
    by_name = {junction.node.name: junction for junction in junctions}
    heads = {_fed_by(junction, by_name): junction.node for junction in reversed(junctions)}
    for names, head in reversed(heads.items()):
        inside = [junction for junction in junctions if junction.node.name in names]
        feeders = [flow for junction in inside for flow in junction.arriving if flow.stream.inlet not in names]
        pipes = [pipe for pipe in layout.network.pipes.values() if pipe.source in names]
        held = sum(layout.first_fill(pipe).sum(axis=0) * layout.grid.pack(pipe) / layout.unit for pipe in pipes)
        need = np.maximum(0.0, _highest(np.sum([obligations.own_needs[each] for each in inside], axis=0)) - held)
        owed = sum(obligations.duties[flow.stream].delivered[:, -1] * flow.stream.size for flow in feeders)
        need = np.where(need > owed + NOISE, need, 0.0)
        if len(inside) > 1 and need.any():
            yield Region(head, (head.name, "onward"), feeders, need, Expr.of(0.0))


def _highest(needs: Floats) -> Floats:
    highest = needs.max(axis=1)
    return np.where(highest > NOISE, highest, 0.0)


def _fed_by(head: Junction, junctions: dict[str, Junction]) -> frozenset[str]:
    names = [head.node.name]
    for name in names:
        names.extend({flow.stream.outlet for flow in junctions[name].departing} - set(names))
    return frozenset(names)
