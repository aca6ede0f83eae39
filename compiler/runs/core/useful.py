"""A tightening: one slot can cover a tank's whole need only if it carries that product for sure.

    useful[s] <= received[s],   useful[s] <= need took[s,p],   lifted + final level - own product <= sum(useful)

`need` is the most that the right side must reach, and is far smaller than what the pipe could bring.
"""

from collections.abc import Mapping

import numpy as np

from pnetc.compiler.ir import Family, concatenate, total
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.lifts import Lifts
from pnetc.compiler.runs.core.neighbours import Path
from pnetc.compiler.runs.core.nodes import Station
from pnetc.compiler.runs.core.tanks import supplied_by

USEFUL = Family("useful", "the part of a slot's delivery that a tank needs")
DELIVERED = Family("useful_delivered", "only what is delivered is useful")
CARRIED = Family("useful_carried", "a slot covers a need only as far as it carries the product")
COVERED = Family("covered", "a tank's lifts come from its own product or from useful deliveries")


def add_useful_deliveries(frame: Frame, station: Station, lifts: Lifts, paths: Mapping[str, Path]) -> None:
    model, tank = frame.model, lifts.tank
    at = frame.products.index(tank.product)
    spare = (tank.stock + supplied_by(tank, frame.network.horizon.length) - (tank.final_min or 0.0)) / frame.unit
    need = sum(demand.volume for demand in tank.demands) / frame.unit - spare
    if need <= 0 or not station.received.on.varies[at].any():
        return
    parts = []
    for stream in station.arriving:
        index, inlet = (tank.node, tank.product, stream.name, stream.queue.names), stream.queue.inlet
        received = station.received.by_pipe[stream.name][:, at].sum(1)
        useful = model.variables(USEFUL, index, upper=need, where=received.varies)
        took = concatenate([np.ones(inlet + 1), paths[stream.name].took[1:, at]])
        model.require(DELIVERED, index, useful <= received)
        model.require(CARRIED, index, useful <= need * took, where=took.varies & received.varies)
        parts.append(useful.sum())
    model.require(COVERED, (tank.node, tank.product), lifts.volume.sum() - spare <= total(parts))
