"""A tightening: one slot can cover a tank's whole need only if it carries that product for sure.

    useful[s] <= received[s],   useful[s] <= need took[s,p],   lifted + final_min - own product <= sum(useful)

`need` is the most that the left side can be, and is far smaller than what the pipe could bring. Every schedule keeps
these rows, also one that must receive more than it needs.
"""

import numpy as np

from pnetc.compiler.ir import Family, concatenate, total
from pnetc.compiler.runs.builder import ModelBuilder, Storage

USEFUL = Family("useful", "the part of a slot's delivery that a tank needs")
DELIVERED = Family("useful_delivered", "only what is delivered is useful")
CARRIED = Family("useful_carried", "a slot covers a need only as far as it carries the product")
COVERED = Family("covered", "a tank's lifts come from its own product or from useful deliveries")


def add_useful_deliveries(builder: ModelBuilder, storage: Storage) -> None:
    model, tank, station = builder.model, storage.tank, builder.stations[storage.tank.node]
    at, spare = (
        builder.products.index(tank.product),
        (tank.stock + tank.supplied - (tank.final_min or 0.0)) / builder.unit,
    )
    need = sum(demand.volume for demand in tank.demands) / builder.unit - spare
    if need <= 0 or not storage.inflow.on.varies.any():
        return
    parts = []
    for stream in station.arriving:
        index, path = (tank.node, tank.product, stream.name, stream.queue.names), builder.paths[stream.name]
        received = station.received.by_pipe[stream.name].at(product=at).sum("run")
        useful = model.variables(USEFUL, index, upper=need, where=received.varies)
        took = concatenate([np.ones(len(stream.queue.fill)), path.took.at(slot=slice(1, None), product=at)], "slot")
        model.require(DELIVERED, index, useful <= received)
        model.require(CARRIED, index, useful <= need * took, where=took.varies & received.varies)
        parts.append(useful.sum())
    model.require(COVERED, (tank.node, tank.product), storage.lifts.sum() - spare <= total(parts))
