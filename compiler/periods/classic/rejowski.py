"""A line's contents as in Rejowski and Pinto (2004), whose equations are numbered here. `holds` is continuous.

    Σp holds[b,p,t] = 1                                         (7)
    holds[1,p,t] >= pump[p,t]                                   (8, 11)
    holds[b,p,t] >= holds[b-1,p,t-1] - (1 - moves[t])           (9a, 10a)
    holds[b,p,t] >= holds[b,p,t-1] - moves[t]                   (9b, 10b)
    Σp leaves[p,t] = moves[t]                                   (13, 17)
    leaves[p,t] >= holds[L,p,t-1] - (1 - moves[t])              (14, 18)  (14b) is printed with t for t-1
    pump[next pipe,p,t] <= leaves[p,t]                          (13)      unless the tank between them may send

`leaves` is the paper's XD + XT + XW, and the next pipe's `pump` its XT + XW. With `keep_interfaces_moving`:

    holds[2,p,t] + holds[1,q,t] <= 1 + mixes[p,q,t]             (20, 21)
    n x Σp,q mixes[p,q,t] <= Σ moves[t+1..t+n]                  (29, 30)  n is L - 1, or the periods that are left
    Σ moves[1..L-b] >= L - b                                    (32)      for a first interface behind cell b+1

(32) is printed with the sum over L-b..T, which lets that interface stand. In any other pipe, (20) would charge an
interface again for each period that it stands at the inlet, so `mixes` is Herrán's there.
"""

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, total
from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.compiler.periods.classic.herran import HOLDS, KEPT, LEAVES, LEAVING, NO_STANDING, PUSHED, add_mixing

FULL = Family("full", "a cell holds one product")
TAKEN_IN = Family("taken_in", "the first cell holds the product that has just entered")
ONE_LEAVES = Family("one_leaves", "a moving pipe gives out one pack")
FIRST_INTERFACE = Family("first_interface", "a pipe moves until each interface of its first fill has left")
FED = Family("fed", "a pipe takes in only the product that leaves the pipe before it")


def add_rejowski_contents(builder: ModelBuilder, stream: Stream) -> None:
    model, pipe, moves = builder.model, stream.pipe, stream.moves
    fill = builder.first_fill(pipe)
    cells = Axis.numbered("cell", "c", len(fill))
    axes = (builder.products, builder.periods)
    holds = model.variables(HOLDS, (pipe.name, cells, *axes), upper=1.0)
    before = holds.shift(period=1, pad=fill)
    model.require(FULL, (pipe.name, cells, builder.periods), holds.sum("product") == 1)
    model.require(TAKEN_IN, (pipe.name, *axes), holds.at(cell=0) >= stream.enters)
    pushed = holds.at(cell=slice(1, None)) >= before.at(cell=slice(-1)) + moves - 1
    model.require(PUSHED, (pipe.name, cells[1:], *axes), pushed)
    model.require(KEPT, (pipe.name, cells, *axes), holds >= before - moves)
    stream.at_inlet = before.at(cell=0)
    if pipe.keep_interfaces_moving and len(cells) > 1:
        mixes = add_mixing(builder, stream, holds.at(cell=1), holds.at(cell=0), every_pair=True)
        _keep_moving(builder, stream, cells, mixes.sum("ahead", "product"))
    else:
        add_mixing(builder, stream, stream.at_inlet, stream.enters)
    stream.leaves = model.variables(LEAVES, (pipe.name, *axes), upper=1.0)
    model.require(ONE_LEAVES, (pipe.name, builder.periods), stream.leaves.sum("product") == moves)
    model.require(LEAVING, (pipe.name, *axes), stream.leaves >= before.at(cell=-1) + moves - 1)


def _keep_moving(builder: ModelBuilder, stream: Stream, cells: Axis, formed: Expr) -> None:
    model, name, count = builder.model, stream.pipe.name, builder.grid.count
    later = [stream.moves]
    for _ in range(min(len(cells), count) - 1):
        later.append(later[-1].shift(period=-1))
    inside = np.minimum(len(cells) - 1, np.arange(count)[::-1])
    model.require(NO_STANDING, (name, builder.periods), formed * inside <= total(later[1:]), where=inside > 0)
    for cell in np.flatnonzero(np.diff(builder.cells(stream.pipe))).tolist():
        periods = min(len(cells) - 1 - cell, count)
        model.require(FIRST_INTERFACE, (name, cells[cell]), stream.moves.at(period=slice(periods)).sum() >= periods)


def add_feeding(builder: ModelBuilder) -> None:
    """Between packs of one size, the tank's own rows say as much."""
    rulebook = builder.network.rulebook
    for station in builder.stations.values():
        if station.arriving and station.leaving and station.arriving[0].size != station.leaving[0].size:
            (arriving,), (onward,), tanks = station.arriving, station.leaving, station.node.tanks
            passes = [product not in tanks or not rulebook.may_send(tanks[product]) for product in builder.products]
            index = (*onward.label, builder.products, builder.periods)
            builder.model.require(FED, index, onward.enters <= arriving.leaves, where=Expr.of(passes, "product"))
