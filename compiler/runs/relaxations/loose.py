"""The loose run, which stands for all the runs that are still to be planned.

It has no slowest rates and may transfer any number of slots. Each is a lot that will need a run of its own:

    smallest lot[s] <= transfer[s] <= U lot[s]
    more >= sum(lot[.]),   more >= sum(transfer) / largest        at each node, each way

Two slots of one product can share a run, so a relaxed model, which must leave out no schedule, counts by product.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.nodes import Station
from pnetc.compiler.runs.core.transfers import Transfers
from pnetc.compiler.runs.prepare.capacity import reciprocal

MORE = Family("more_runs", "the number of runs that the loose run stands for")
LOT = Family("lot", "a node still has to receive, or send, a slot")
LOT_NEEDED = Family("lot_needed", "what the loose run transfers is a lot")
LOT_SIZE = Family("lot_size", "a lot has at least its node's smallest volume")
RUN_EACH = Family("run_each", "each lot of a node needs a run")
RUNS_FOR_VOLUME = Family("runs_for_volume", "a node's volume needs enough runs")


@dataclass(frozen=True, slots=True)
class Backlog:
    runs: Expr
    transfers: Expr


def add_backlog(frame: Frame, stations: Iterable[Station]) -> Backlog:
    more = frame.model.variables(MORE, (), integer=True)
    frame.model.require(RUN_EACH, (), more >= frame.exists[-1])
    frame.model.charge((more - frame.exists[-1]) * frame.network.horizon.run_cost)
    count = _count_runs if frame.shape.variant.relaxed else _count_lots
    ways = (way for station in stations for way in (station.received, station.sent))
    return Backlog(more, total(count(frame, way, more) for way in ways if way.on.varies.any()))


def _count_runs(frame: Frame, transfers: Transfers, more: Expr) -> Expr:
    index, volume, valve = (*transfers.label, frame.products), transfers.volume[:, -1], transfers.valve
    lots = frame.model.variables(LOT, index, integer=True, where=volume.varies)
    frame.model.require(LOT_NEEDED, index, volume <= valve.largest * lots)
    frame.model.require(LOT_SIZE, index, volume >= valve.smallest * lots)
    frame.model.require(RUN_EACH, transfers.label, lots.sum() <= more)
    return lots.sum()


def _count_lots(frame: Frame, transfers: Transfers, more: Expr) -> Expr:
    model, valve, counts = frame.model, transfers.valve, []
    for pipe, flow in transfers.by_pipe.items():
        index = (*transfers.label, pipe, frame.shape.layout.queues[pipe].names)
        volume = flow[..., -1]
        most = (volume.varies * np.minimum(valve.total, frame.capacity.total[pipe])).max(axis=1)
        lot = model.binaries(LOT, index, where=most > 0)
        model.require(LOT_NEEDED, index, volume.sum(1) <= most * lot)
        model.require(
            LOT_SIZE,
            index,
            volume.sum(1) >= np.where(volume.varies, valve.smallest, valve.smallest.max()).min(axis=1) * lot,
        )
        model.require(RUN_EACH, index[:-1], lot.sum() <= more)
        counts.append(lot.sum())
    model.require(RUNS_FOR_VOLUME, transfers.label, (transfers.volume[:, -1] * reciprocal(valve.largest)).sum() <= more)
    return total(counts)
