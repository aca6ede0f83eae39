"""Deliveries, by product p and run k. One lasts for as long as a node receives the same product run after run.

    on <= open <= on + 1 - exists,   |open[k] - open[k-1]| <= exists[k]        an unused run keeps the state
    starts[k] >= open[k] - open[k-1]
    got[k] <= got[k-1] + volume[k],   got[k] <= least open[k],   got[k-1] >= least (open[k-1] - open[k])

`got` starts at `least`, since a delivery from time 0 may be smaller. So may one that lasts to the horizon's end.
A tank's `open_delivery` gives `open` and `got` other starts, and one that is still short goes on in the first run.
A loose run counts as one delivery of each product, which is the fewest.
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family, Floats
from pnetc.compiler.runs.builder import ModelBuilder, Station

OPEN = Family("delivering", "a node received a product in the last run that took place", "number")
STARTS = Family("delivery", "a delivery starts", "number")
GOT = Family("delivered", "the volume of a delivery so far, up to its node's least", "volume")
CUT = Family("delivery_cut", "a node's last delivery lasts until the horizon ends")
OPEN_IF_ON = Family("delivering_if_on", "a node that receives has a delivery under way")
SHUT_IF_OFF = Family("delivering_only_if_on", "a run in which a node does not receive ends its delivery")
KEPT = Family("delivering_kept", "an unused run neither starts nor ends a delivery")
COUNTED = Family("delivery_starts", "a delivery that was not under way has started")
GROWS = Family("delivery_grows", "a delivery grows by what the node receives")
AFRESH = Family("delivery_afresh", "each delivery starts from nothing")
MIN_DELIVERY = Family("min_delivery", "a delivery ends with at least its node's least volume")
TO_THE_END = Family("delivery_to_the_end", "the horizon cuts a delivery only if the runs fill it")


def add_deliveries(builder: ModelBuilder, station: Station) -> None:
    model, node, on, exists = builder.model, station.junction.node, station.received.on, builder.exists
    known = [tank.open_delivery if (tank := node.tanks.get(product)) else None for product in builder.products]
    was_open = np.array([bool(volume) for volume in known])
    brought = np.array([node.min_delivery if volume is None else volume for volume in known])
    if (owed := was_open & (brought < node.min_delivery - builder.network.tolerance)).any():
        model.require(MIN_DELIVERY, (node.name, builder.products, "open"), on.at(run=0) >= 1, where=owed)
    if not (node.min_delivery or node.delivery_cost) or not on.varies.any():
        return
    index, where = (node.name, builder.products, builder.runs), on.varies
    under_way = model.variables(OPEN, index, upper=1.0, where=where)
    change = under_way - under_way.shift(was_open, run=1)
    model.require(OPEN_IF_ON, index, under_way >= on, where=where)
    model.require(SHUT_IF_OFF, index, under_way <= on + 1 - exists, where=where)
    model.require(KEPT, ("start", *index), change <= exists, where=where)
    model.require(KEPT, ("end", *index), -change <= exists, where=where)
    if node.delivery_cost:
        starts = model.variables(STARTS, index, upper=1.0, where=where)
        model.require(COUNTED, index, starts >= change, where=where)
        model.charge(starts * node.delivery_cost)
    if node.min_delivery:
        _add_sizes(builder, station, under_way, np.where(was_open & ~owed, node.min_delivery, brought) / builder.unit)


def _add_sizes(builder: ModelBuilder, station: Station, under_way: Expr, brought: Floats) -> None:
    model, name, where = builder.model, station.name, under_way.varies
    index, least = (name, builder.products, builder.runs), station.junction.node.min_delivery / builder.unit
    got = model.variables(GOT, index, where=where)
    model.require(GROWS, index, got <= got.shift(brought, run=1) + station.received.volume, where=where)
    model.require(AFRESH, index, got <= least * under_way, where=where)
    model.require(MIN_DELIVERY, index, got.shift(run=1) >= least * (under_way.shift(run=1) - under_way), where=where)
    cut, last = model.binaries(CUT, (name,)), under_way.at(run=-1)
    model.require(TO_THE_END, (name,), builder.length.sum() >= builder.network.horizon.length * cut)
    model.require(MIN_DELIVERY, (*index[:2], "last"), got.at(run=-1) >= least * (last - cut), where=last.varies)
