"""Deliveries, by product p and run k. One lasts for as long as a node receives the same product run after run.

    on <= open <= on + 1 - exists,   |open[k] - open[k-1]| <= exists[k]        an unused run keeps the state
    starts[k] >= open[k] - open[k-1]
    got[k] <= got[k-1] + volume[k],   got[k] <= least open[k],   got[k-1] >= least (open[k-1] - open[k])

`got` starts at `least`, since a delivery from time 0 may be smaller. So may one that lasts to the horizon's end.
A tank's `open_delivery` gives `open` and `got` other starts.
A loose run counts as one delivery of each product, which is the fewest.
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family, Floats
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.nodes import Station

OPEN = Family("delivering", "a node received a product in the last run that took place")
STARTS = Family("delivery", "a delivery starts")
GOT = Family("delivered", "the volume of a delivery so far, up to its node's least")
CUT = Family("delivery_cut", "a node's last delivery lasts until the horizon ends")
OPEN_IF_ON = Family("delivering_if_on", "a node that receives has a delivery under way")
SHUT_IF_OFF = Family("delivering_only_if_on", "a run in which a node does not receive ends its delivery")
KEPT = Family("delivering_kept", "an unused run neither starts nor ends a delivery")
COUNTED = Family("delivery_starts", "a delivery that was not under way has started")
GROWS = Family("delivery_grows", "a delivery grows by what the node receives")
AFRESH = Family("delivery_afresh", "each delivery starts from nothing")
MIN_DELIVERY = Family("min_delivery", "a delivery ends with at least its node's least volume")
TO_THE_END = Family("delivery_to_the_end", "the horizon cuts a delivery only if the runs fill it")


def add_deliveries(frame: Frame, station: Station) -> None:
    model, node, on = frame.model, station.junction.node, station.received.on
    known = [tank.open_delivery if (tank := node.tanks.get(product)) else None for product in frame.products]
    was_open = np.array([bool(volume) for volume in known])
    brought = np.array([node.min_delivery if volume is None else volume for volume in known])
    if (owed := was_open & (brought < node.min_delivery - frame.network.tolerance)).any():
        model.require(MIN_DELIVERY, (node.name, frame.products, "open"), on[:, 0] >= 1, where=owed)
    if not (node.min_delivery or node.delivery_cost) or not on.varies.any():
        return
    index, where = (node.name, frame.products, frame.runs), on.varies
    under_way = model.variables(OPEN, index, upper=1.0, where=where)
    change = under_way - under_way.previous(was_open)
    model.require(OPEN_IF_ON, index, under_way >= on, where=where)
    model.require(SHUT_IF_OFF, index, under_way <= on + 1 - frame.exists, where=where)
    model.require(KEPT, ("start", *index), change <= frame.exists, where=where)
    model.require(KEPT, ("end", *index), -change <= frame.exists, where=where)
    if node.delivery_cost:
        starts = model.variables(STARTS, index, upper=1.0, where=where)
        model.require(COUNTED, index, starts >= change, where=where)
        model.charge(starts * node.delivery_cost)
    if node.min_delivery:
        _add_sizes(frame, station, under_way, np.where(was_open & ~owed, node.min_delivery, brought) / frame.unit)


def _add_sizes(frame: Frame, station: Station, under_way: Expr, brought: Floats) -> None:
    model, node, where = frame.model, station.junction.node, under_way.varies
    index = (node.name, frame.products, frame.runs)
    least = node.min_delivery / frame.unit
    got = model.variables(GOT, index, where=where)
    model.require(GROWS, index, got <= got.previous(brought) + station.received.volume, where=where)
    model.require(AFRESH, index, got <= least * under_way, where=where)
    relation = got.previous() >= least * (under_way.previous() - under_way)
    model.require(MIN_DELIVERY, index, relation, where=where)
    cut = model.binaries(CUT, (node.name,))
    model.require(TO_THE_END, (node.name,), frame.length.sum() >= frame.network.horizon.length * cut)
    relation = got[:, -1] >= least * (under_way[:, -1] - cut)
    model.require(MIN_DELIVERY, (*index[:2], "last"), relation, where=where[:, -1])
