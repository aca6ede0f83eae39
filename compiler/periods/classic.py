"""The rows of `classic`. Contents follow Herrán, de la Cruz and de Andrés (2010): binaries, moved by big-M rows.

    Σp holds[b,p,t] = 1
    |holds[b,p,t] - holds[b-1,p,t-1]| <= 1 - moves[d,t]         b-1 is upstream for d; at the inlet it is pump[d,p,t]
    |holds[b,p,t] - holds[b,p,t-1]| <= Σd moves[d,t]
    leaves[d,p,t] = holds[outlet,p,t-1] x moves[d,t]            as three rows
    holds[inlet,p,t-1] + pump[d,q,t] <= 1 + mixes[d,p,q,t]      for a pair with a cost; a forbidden one has no `mixes`

`keep_interfaces_moving` follows Rejowski and Pinto (2004), with one row for each place that an interface can be:

    holds[b,p,t-1] - holds[b+1,p,t-1] <= Σd moves[d,t]

So do the delivery cuts, for a depot that one one-way pipe feeds:

    Σt leaves[p,t] >= the whole packs that the depot's tank needs,   Σt moves[t] >= the moves that bring those out
"""

from collections.abc import Sequence

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family
from pnetc.compiler.periods.builder import ModelBuilder, Stream, moving
from pnetc.compiler.periods.needs import moves_to_deliver, needed_by, whole_packs

HOLDS = Family("holds", "1 if the cell holds the product at the end of the period")
FULL = Family("full", "a cell holds one product")
PUSHED = Family("pushed", "in a moving pipe, a cell takes the product of the cell upstream")
KEPT = Family("kept", "in a standing pipe, a cell keeps its product")
LEAVES = Family("leaves", "1 if a pack of the product leaves the pipe", "number")
LEAVING = Family("leaving", "the last cell's product leaves if, and only if, the pipe moves")
MIXES = Family("mixes", "1 if the second product enters behind the first", "number")
MIXING = Family("mixing", "a product that enters behind another makes an interface, unless that is forbidden")
NO_STANDING = Family("no_standing", "a pipe that holds an interface moves")
DELIVERIES = Family("deliveries", "a depot gets at least the whole packs that its demand needs")
LEAST_MOVES = Family("least_moves", "a pipe moves at least often enough to bring those packs out")


def add_classic_contents(builder: ModelBuilder, streams: Sequence[Stream]) -> None:
    model, pipe = builder.model, streams[0].pipe
    fill = builder.first_fill(pipe)
    cells = Axis.numbered("cell", "c", len(fill))
    axes = (cells, builder.products, builder.periods)
    holds = model.binaries(HOLDS, (pipe.name, *axes))
    before = holds.shift(period=1, pad=fill)
    model.require(FULL, (pipe.name, cells, builder.periods), holds.sum("product") == 1)
    for side, sign in (("above", 1.0), ("below", -1.0)):
        model.require(KEPT, (side, pipe.name, *axes), (holds - before) * sign <= moving(streams))
        for stream in streams:
            upstream = before.shift(cell=stream.sign, pad=stream.enters)
            model.require(PUSHED, (side, *stream.label, *axes), (holds - upstream) * sign <= 1 - stream.moves)
    if pipe.keep_interfaces_moving:
        differs = before.at(cell=slice(-1)) - before.at(cell=slice(1, None))
        model.require(NO_STANDING, (pipe.name, cells[:-1], *axes[1:]), differs <= moving(streams))
    for stream in streams:
        stream.at_inlet = before.at(cell=stream.inlet_cell)
        _add_mixing(builder, stream)
    for stream in streams:
        _add_leaving(builder, stream, before.at(cell=stream.outlet_cell))


def _add_leaving(builder: ModelBuilder, stream: Stream, at_outlet: Expr) -> None:
    model, index = builder.model, (*stream.label, builder.products, builder.periods)
    stream.leaves = model.variables(LEAVES, index, upper=1.0)
    model.require(LEAVING, ("held", *index), stream.leaves <= at_outlet)
    model.require(LEAVING, ("moved", *index), stream.leaves <= stream.moves)
    model.require(LEAVING, ("both", *index), stream.leaves >= at_outlet + stream.moves - 1)


def _add_mixing(builder: ModelBuilder, stream: Stream) -> None:
    model, costs = builder.model, builder.interface_costs(stream.pipe)[..., None]
    axes = (builder.products_ahead, builder.products, builder.periods)
    prices = np.where(np.isfinite(costs), costs, 0.0)
    mixes = model.variables(MIXES, (*stream.label, *axes), upper=1.0, where=prices > 0)
    ahead = stream.at_inlet.rename(product="ahead").over(*axes)
    model.require(MIXING, (*stream.label, *axes), ahead + stream.enters <= 1 + mixes, where=costs > 0)
    model.charge(mixes * prices)


def add_delivery_cuts(builder: ModelBuilder) -> None:
    for name, station in builder.stations.items():
        if len(station.arriving) != 1 or (stream := station.arriving[0]).pipe.reversible:
            continue
        packs = np.zeros(len(builder.products))
        for tank in station.node.tanks.values():
            needed = whole_packs(needed_by(builder, tank), stream.size, builder.grid.count)
            packs[builder.position[tank.product]] = needed.max()
        if packs.any():
            delivered, moves = stream.leaves.sum("period"), moves_to_deliver(stream, packs[:, None])[0]
            builder.model.require(DELIVERIES, (name, builder.products), delivered >= packs, where=packs > 0)
            builder.model.require(LEAST_MOVES, stream.label, stream.moves.sum() >= moves)
