"""A pipe's contents as in Herrán, de la Cruz and de Andrés (2010), whose equations are numbered here.

    |holds[b,p,t] - holds[b-1,p,t-1]| <= 1 - moves[d,t]         (7, 8)   b-1 is upstream; at the inlet it is pump[d,p,t]
    |holds[b,p,t] - holds[b,p,t-1]| <= Σd moves[d,t]            (9, 10)
    holds[inlet,p,t-1] + pump[d,q,t] <= 1 + mixes[d,p,q,t]      (4, 5)   a forbidden pair has no `mixes`
    leaves[d,p,t] = holds[outlet,p,t-1] x moves[d,t]            (19, 20) as three rows

The paper has no `keep_interfaces_moving`. It takes one row for each place that an interface can be:

    holds[b,p,t-1] - holds[b+1,p,t-1] <= Σd moves[d,t]

In the simplified model, a one-way pipe of L packs never stands, and so needs neither `holds` nor `leaves`:

    pump[p,t-1] + pump[q,t] <= 1 + mixes[p,q,t]                 (22, 23)
    what leaves in t is pump[p,t-L]                             (24, 25) before period 1, `pump` is the first fill
"""

from collections.abc import Sequence

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, concatenate
from pnetc.compiler.periods.builder import ModelBuilder, Stream, moving

HOLDS = Family("holds", "1 if the cell holds the product at the end of the period", "number")
PUSHED = Family("pushed", "in a moving pipe, a cell takes the product of the cell upstream")
KEPT = Family("kept", "in a standing pipe, a cell keeps its product")
LEAVES = Family("leaves", "1 if a pack of the product leaves the pipe", "number")
LEAVING = Family("leaving", "the last cell's product leaves if, and only if, the pipe moves")
MIXES = Family("mixes", "1 if the second product enters behind the first", "number")
MIXING = Family("mixing", "a product that enters behind another makes an interface, unless that is forbidden")
NO_STANDING = Family("no_standing", "a pipe that holds an interface moves")


def add_herran_contents(builder: ModelBuilder, streams: Sequence[Stream]) -> None:
    model, pipe = builder.model, streams[0].pipe
    fill = builder.first_fill(pipe)
    cells = Axis.numbered("cell", "c", len(fill))
    axes = (cells, builder.products, builder.periods)
    holds = model.binaries(HOLDS, (pipe.name, *axes))
    before = holds.shift(period=1, pad=fill)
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
        add_mixing(builder, stream, stream.at_inlet, stream.enters)
    for stream in streams:
        _add_leaving(builder, stream, before.at(cell=stream.outlet_cell))


def add_simplified_contents(builder: ModelBuilder, stream: Stream) -> None:
    in_turn = concatenate([Expr.of(stream.fill.T, "product", "period"), stream.enters], "period")
    stream.leaves = in_turn.at(period=slice(builder.grid.count))
    stream.at_inlet = in_turn.at(period=slice(len(stream.fill) - 1, -1))
    add_mixing(builder, stream, stream.at_inlet, stream.enters)


def add_mixing(builder: ModelBuilder, stream: Stream, ahead: Expr, behind: Expr, *, every_pair: bool = False) -> Expr:
    """Gives `mixes`, which without `every_pair` has columns only for the pairs that cost money."""
    model, costs = builder.model, builder.interface_costs(stream.pipe)[..., None]
    axes = (builder.products_ahead, builder.products, builder.periods)
    counted = ~np.eye(len(costs), dtype=np.bool_)[..., None] if every_pair else costs > 0
    mixes = model.variables(MIXES, (*stream.label, *axes), upper=1.0, where=counted & np.isfinite(costs))
    both = ahead.rename(product="ahead").over(*axes) + behind
    model.require(MIXING, (*stream.label, *axes), both <= 1 + mixes, where=counted)
    model.charge(mixes * np.where(np.isfinite(costs), costs, 0.0))
    return mixes


def _add_leaving(builder: ModelBuilder, stream: Stream, at_outlet: Expr) -> None:
    model, index = builder.model, (*stream.label, builder.products, builder.periods)
    stream.leaves = model.variables(LEAVES, index, upper=1.0)
    model.require(LEAVING, ("held", *index), stream.leaves <= at_outlet)
    model.require(LEAVING, ("moved", *index), stream.leaves <= stream.moves)
    model.require(LEAVING, ("both", *index), stream.leaves >= at_outlet + stream.moves - 1)
