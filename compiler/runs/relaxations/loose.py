"""The loose run, which is the last of a model and stands for all the runs that are still to be planned.

It has no slowest rates and may transfer any number of slots. Each transfer will need a run of its own:

    smallest needed[s] <= volume[s] <= U needed[s]
    more >= sum(needed[.]),   more >= sum(volume) / largest        at each node, each way

Two slots of one product can share a run, so a relaxed model, which must leave out no schedule, counts by product.
A slot that joins a line at an inner node finds the slots ahead of it gone from the pipe before, by the run's end.
"""

from collections.abc import Callable

import numpy as np

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.builder import Backlog, ModelBuilder, Transfers
from pnetc.compiler.runs.core.fifo import sum_ahead
from pnetc.compiler.runs.core.lines import JOINING, WAITS
from pnetc.compiler.runs.prepare.capacity import reciprocal
from pnetc.compiler.runs.prepare.slots import fed_inner_pipes

MORE = Family("more_runs", "the number of runs that the loose run stands for")
NEEDED = Family("needed", "a node still has to receive, or send, a slot")
COUNTED = Family("transfer_counted", "each transfer of the loose run is counted")
SIZE = Family("transfer_size", "a transfer has at least its node's smallest volume")
RUN_EACH = Family("run_each", "each transfer of a node needs a run")
RUNS_FOR_VOLUME = Family("runs_for_volume", "a node's volume needs enough runs")
JOINS_LATER = Family("joins_later", "a slot joins a line at an inner node in the loose run")


def add_late_joins(builder: ModelBuilder) -> None:
    model = builder.model
    for pipe in (pipe for line in builder.network.lines.values() for pipe in fed_inner_pipes(builder.capacity, line)):
        stream, before = builder.streams[pipe.name], builder.streams[builder.topology.before_in_line[pipe.name]]
        late = builder.stations[pipe.source].joining(stream).at(run=-1).sum("product")
        waiting = sum_ahead(before.held.at(run=-1).sum("product"), before, stream)
        index, where = ("loose", pipe.name, stream.queue.names), late.varies & waiting.varies
        joins = model.binaries(JOINS_LATER, index, where=where)
        model.require(JOINING, index, late <= stream.most[-1] * joins, where=where)
        model.require(WAITS, index, waiting <= before.size * (1 - joins), where=where)


def add_backlog_by_slot(builder: ModelBuilder) -> None:
    _add_backlog(builder, _count_slots)


def add_backlog_by_product(builder: ModelBuilder) -> None:
    _add_backlog(builder, _count_products)


def _add_backlog(builder: ModelBuilder, count: Callable[[ModelBuilder, Transfers, Expr], Expr]) -> None:
    more, used = builder.model.variables(MORE, (), integer=True), builder.exists.at(run=-1)
    builder.model.require(RUN_EACH, (), more >= used)
    builder.model.charge((more - used) * builder.network.horizon.run_cost)
    ways = (way for station in builder.stations.values() for way in (station.received, station.sent))
    builder.backlog = Backlog(more, total(count(builder, way, more) for way in ways if way.on.varies.any()))


def _count_products(builder: ModelBuilder, transfers: Transfers, more: Expr) -> Expr:
    model, index, volume = builder.model, (*transfers.label, builder.products), transfers.volume.at(run=-1)
    needed = model.variables(NEEDED, index, integer=True, where=volume.varies)
    model.require(COUNTED, index, volume <= transfers.valve.largest * needed)
    model.require(SIZE, index, volume >= transfers.valve.smallest * needed)
    model.require(RUN_EACH, transfers.label, needed.sum() <= more)
    return needed.sum()


def _count_slots(builder: ModelBuilder, transfers: Transfers, more: Expr) -> Expr:
    model, valve, counts = builder.model, transfers.valve, []
    for pipe, flow in transfers.by_pipe.items():
        index, volume = (*transfers.label, pipe, builder.streams[pipe].queue.names), flow.at(run=-1)
        most = (volume.varies * np.minimum(valve.total, builder.capacity.total[pipe])).max(axis=1)
        least = np.where(volume.varies, valve.smallest, valve.smallest.max()).min(axis=1)
        needed = model.binaries(NEEDED, index, where=most > 0)
        model.require(COUNTED, index, volume.sum("product") <= most * needed)
        model.require(SIZE, index, volume.sum("product") >= least * needed)
        model.require(RUN_EACH, index[:-1], needed.sum() <= more)
        counts.append(needed.sum())
    fewest_runs = (transfers.volume.at(run=-1) * reciprocal(valve.largest)).sum()
    model.require(RUNS_FOR_VOLUME, transfers.label, fewest_runs <= more)
    return total(counts)
