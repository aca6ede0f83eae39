"""The run that is under way at time 0. What a tank has transferred in it, `done`, counts in the first run.

on[p,0] = 1,   volume[p,0] <= largest - done        while done < least
volume[p,k] >= least on[p,k]                        for k > 0, since a valve's `smallest` is least - done
"""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.nodes import Station
from pnetc.compiler.runs.core.transfers import Transfers
from pnetc.network.model import Node, Tank

GOES_ON = Family("open_run", "a transfer that is under way goes on until it has its least volume")
LATER_RUNS = Family("later_lot", "after the first run, a transfer has all of its least volume")


def add_open_run(frame: Frame, station: Station) -> None:
    node = station.junction.node
    for tank in node.tanks.values():
        if tank.open_received:
            _add_transfer(frame, node, tank, station.received, tank.open_received)
        if tank.open_sent:
            _add_transfer(frame, node, tank, station.sent, tank.open_sent)


def _add_transfer(frame: Frame, node: Node, tank: Tank, transfers: Transfers, done: float) -> None:
    model, at, setting = frame.model, frame.products.index(tank.product), f"{transfers.label[0]}_volume"
    volume, on = transfers.volume[at], transfers.on[at]
    for kind, holder in (("node", node), ("tank", tank)):
        if (allowed := getattr(holder, setting)) is None:
            continue
        index = (*transfers.label, tank.product, kind)
        later = on.varies & frame.strict & (np.arange(len(frame.runs)) > 0)
        model.require(LATER_RUNS, (*index, frame.runs), volume >= allowed.low / frame.unit * on, where=later)
        if (rest := allowed.after(done)).low:
            model.require(GOES_ON, (*index, "least"), on[0] >= 1)
            if frame.strict[0] and rest.high < np.inf:
                model.require(GOES_ON, (*index, "most"), volume[0] <= rest.high / frame.unit)
