"""The runs lie back to back from time 0, and none is wasted. `active[k]` counts the nodes that send.

length[k] <= longest exists[k],   sum(length) <= horizon
exists[k] <= exists[k-1]          with gaps:  exists[k] <= exists[0]
exists[k] <= active[k]            where waiting can help:  <= active[k] + active[k+1], and with gaps no row
"""

from pnetc.compiler.ir import Family, total
from pnetc.compiler.runs.builder import ModelBuilder

RUN_LENGTH = Family("run_length", "only a run that takes place takes time")
RUN_ORDER = Family("run_order", "unused runs come last")
HORIZON = Family("horizon", "the runs fit in the horizon")
NO_WAITING = Family("no_waiting", "something moves in a run, or in the one after it where waiting can help")


def add_runs(builder: ModelBuilder) -> None:
    model, horizon = builder.model, builder.network.horizon
    model.require(RUN_LENGTH, (builder.runs,), builder.length <= builder.longest * builder.exists)
    model.require(HORIZON, (), builder.length.sum() <= horizon.length)
    model.charge(builder.exists * horizon.run_cost)


def add_run_order(builder: ModelBuilder) -> None:
    builder.model.require(RUN_ORDER, (builder.runs,), builder.exists <= builder.exists.shift(1.0, run=1))


def add_run_order_with_gaps(builder: ModelBuilder) -> None:
    builder.model.require(RUN_ORDER, (builder.runs,), builder.exists <= builder.exists.at(run=0))


def add_no_waiting(builder: ModelBuilder) -> None:
    # Whatever moves is pushed by some tank, so a run is active exactly if a node sends.
    active = total(station.sent.on.sum("product") for station in builder.stations.values()).over(builder.runs)
    if builder.may_idle:
        active += active.shift(run=-1)
    builder.model.require(NO_WAITING, (builder.runs,), builder.exists <= active)


def add_no_waiting_with_gaps(builder: ModelBuilder) -> None:
    if not builder.may_idle:
        add_no_waiting(builder)
