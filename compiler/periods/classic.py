"""A pipe's contents as Herrán, de la Cruz and de Andrés (2010) wrote them: binaries, moved by big-M rows.

    Σp holds[b,p,t] = 1
    |holds[b,p,t] - holds[b-1,p,t-1]| <= 1 - moves[d,t]         b-1 is upstream for d; at the inlet it is pump[d,p,t]
    |holds[b,p,t] - holds[b,p,t-1]| <= Σd moves[d,t]
    leaves[d,p,t] = holds[outlet,p,t-1] x moves[d,t]            as three rows
    holds[inlet,p,t-1] + pump[d,q,t] <= 1 + mixes[d,p,q,t]      no `mixes` for a forbidden pair

`keep_interfaces_moving` follows Rejowski and Pinto (2004), with one row for each place that an interface can be:

    holds[b,p,t-1] - holds[b+1,p,t-1] <= Σd moves[d,t]
"""

from collections.abc import Sequence

import numpy as np

from pnetc.compiler.ir import Expr, Family, numbered
from pnetc.compiler.periods.builder import ModelBuilder, Stream, moving

HOLDS = Family("holds", "1 if the cell holds the product at the end of the period")
FULL = Family("full", "a cell holds one product")
PUSHED = Family("pushed", "in a moving pipe, a cell takes the product of the cell upstream")
KEPT = Family("kept", "in a standing pipe, a cell keeps its product")
LEAVES = Family("leaves", "1 if a pack of the product leaves the pipe")
LEAVING = Family("leaving", "the last cell's product leaves if, and only if, the pipe moves")
MIXES = Family("mixes", "1 if the second product enters behind the first")
MIXING = Family("mixing", "a product that enters behind another makes an interface, unless that is forbidden")
NO_STANDING = Family("no_standing", "a pipe that holds an interface moves")


def add_classic_contents(builder: ModelBuilder, streams: Sequence[Stream]) -> list[Expr]:
    """For each stream, by product and period: 1 if a pack of it leaves."""
    model, pipe = builder.model, streams[0].pipe
    fill = builder.first_fill(pipe)
    cells = numbered("c", len(fill))
    axes = (cells, builder.products, builder.periods)
    holds = model.binaries(HOLDS, (pipe.name, *axes))
    before = holds.previous(fill)
    model.require(FULL, (pipe.name, cells, builder.periods), holds.sum(1) == 1)
    for side, sign in (("above", 1.0), ("below", -1.0)):
        model.require(KEPT, (side, pipe.name, *axes), (holds - before) * sign <= moving(streams))
        for stream in streams:
            upstream = before[stream.downstream].previous(stream.enters, axis=0)[stream.downstream]
            pushed = (holds - upstream) * sign <= 1 - stream.moves
            model.require(PUSHED, (side, *stream.label, *axes), pushed)
    if pipe.keep_interfaces_moving:
        model.require(NO_STANDING, (pipe.name, cells[:-1], *axes[1:]), before[:-1] - before[1:] <= moving(streams))
    for stream in streams:
        _add_mixing(builder, stream, before[stream.downstream][0])
    return [_add_leaving(builder, stream, before[stream.downstream][-1]) for stream in streams]


def _add_leaving(builder: ModelBuilder, stream: Stream, at_outlet: Expr) -> Expr:
    model = builder.model
    index = (*stream.label, builder.products, builder.periods)
    leaves = model.variables(LEAVES, index, upper=1.0)
    model.require(LEAVING, ("held", *index), leaves <= at_outlet)
    model.require(LEAVING, ("moved", *index), leaves <= stream.moves)
    model.require(LEAVING, ("both", *index), leaves >= at_outlet + stream.moves - 1)
    return leaves


def _add_mixing(builder: ModelBuilder, stream: Stream, at_inlet: Expr) -> None:
    model, costs = builder.model, builder.interface_costs[..., None]
    index = (*stream.label, builder.products, builder.products, builder.periods)
    prices = np.where(np.isfinite(costs), costs, 0.0)
    mixes = model.variables(MIXES, index, upper=1.0, where=prices > 0)
    model.require(MIXING, index, at_inlet[:, None] + stream.enters[None] <= 1 + mixes, where=costs > 0)
    model.charge(mixes * prices)
