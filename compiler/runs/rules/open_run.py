"""The run that is under way at time 0. What a tank has transferred in it, `done`, counts in the first run.

on[p,0] = 1,   volume[p,0] <= largest - done        while done < least
volume[p,k] >= least on[p,k]                        for k > 0, since a valve's `smallest` is least - done
"""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.runs.builder import FlowByRun, ModelBuilder, Station
from pnetc.network.model import Range

GOES_ON = Family("open_run", "a transfer that is under way goes on until it has its least volume")
LATER_RUNS = Family("later_lot", "after the first run, a transfer has all of its least volume")


def add_open_run(builder: ModelBuilder, station: Station) -> None:
    node = station.junction.node
    for tank in node.tanks.values():
        for transfers, done in ((station.received, tank.open_received), (station.sent, tank.open_sent)):
            for kind, holder in (("node", node), ("tank", tank)) if done else ():
                if allowed := getattr(holder, f"{transfers.label[0]}_volume"):
                    _add_transfer(builder, transfers.flow(builder.products, tank.product), kind, allowed, done)


def _add_transfer(builder: ModelBuilder, flow: FlowByRun, kind: str, allowed: Range, done: float) -> None:
    model, label, unit = builder.model, (*flow.label, kind), builder.unit
    later = flow.on.varies & builder.strict & (np.arange(len(builder.runs)) > 0)
    model.require(LATER_RUNS, (*label, builder.runs), flow.volume >= allowed.low / unit * flow.on, where=later)
    if (rest := allowed.after(done)).low:
        model.require(GOES_ON, (*label, "least"), flow.on[0] >= 1)
        model.require(GOES_ON, (*label, "most"), flow.volume[0] <= rest.high / unit, where=builder.strict[0])
