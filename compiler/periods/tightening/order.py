"""First in, first out, by the number of the move. For a one-way pipe of L cells:

    leaves[p,t] >= Σ nth[k,t] over the k < L whose pack in the first fill is p

and, where every move has its own number, the same for the packs that enter:

    Σp goes_in[k,p,t] = nth[k,t],       Σk goes_in[k,p,t] = pump[p,t]
    Σp comes_out[k,p,t] = nth[k+L,t],   leaves[p,t] = the fill's part + Σk comes_out[k,p,t]
    ripe[k,p,t] = ripe[k,p,t-1] + goes_in[k,p,t-L] - comes_out[k,p,t] >= 0

In the first layer, a fraction of a move can carry one product on and leave another behind, so products overtake.
"""

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, concatenate
from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.compiler.periods.tightening.timing import Timing

FILL_ORDER = Family("fill_order", "the k-th move pushes out the k-th pack of the first fill")
GOES_IN = Family("goes_in", "1 if the k-th pack to enter is of the product and enters in the period", "number")
COMES_OUT = Family("comes_out", "1 if the k-th pack to enter is of the product and leaves in the period", "number")
RIPE = Family("ripe", "1 if the k-th pack to enter has had time to cross the pipe, and is still in it", "number")
NTH_IN = Family("nth_in", "the k-th move takes in one product")
NTH_OUT = Family("nth_out", "a pack leaves a pipe's length of moves after it entered")
ALL_IN = Family("all_in", "every pack that enters has a number")
ALL_OUT = Family("all_out", "every pack that leaves is of the first fill or has a number")
SAME_PACK = Family("same_pack", "a pack leaves as the product that it entered as")


def add_fill_order(builder: ModelBuilder, stream: Stream, timing: Timing) -> None:
    index, from_fill = (*stream.label, builder.products, builder.periods), _from_fill(stream, timing)
    builder.model.require(FILL_ORDER, index, stream.leaves >= from_fill, where=from_fill.varies)


def add_pack_order(builder: ModelBuilder, stream: Stream, timing: Timing) -> None:
    """Needs a timing that tells all moves apart, and a pipe shorter than the horizon."""
    model, label, length = builder.model, stream.label, len(stream.fill)
    crossing = builder.grid.count - length  # only so many packs can both enter and leave, and only so early
    early, late = slice(crossing), slice(length, None)
    numbers, products, periods = Axis.numbered("move", "k", crossing), builder.products, builder.periods
    entering, leaving = timing.nth.at(move=early, period=early), timing.nth.at(move=late, period=late)
    enters = stream.enters.at(period=early)
    index_in, index_out = (*label, numbers, products, periods[early]), (*label, numbers, products, periods[late])
    goes_in = model.variables(GOES_IN, index_in, upper=1.0, where=entering.varies[:, None] & enters.varies)
    entered = np.maximum.accumulate(goes_in.varies, axis=-1)
    comes_out = model.variables(COMES_OUT, index_out, upper=1.0, where=leaving.varies[:, None] & entered)
    ripe = model.variables(RIPE, index_out, upper=1.0, where=entered)
    model.require(NTH_IN, (*label, numbers, periods[early]), goes_in.sum("product") == entering)
    model.require(ALL_IN, (*label, products, periods[early]), goes_in.sum("move") == enters)
    model.require(SAME_PACK, index_out, ripe == ripe.shift(period=1) + goes_in - comes_out)
    model.require(NTH_OUT, (*label, numbers, periods[late]), comes_out.sum("product") == leaving)
    numbered_out = concatenate([np.zeros((len(products), length)), comes_out.sum("move")], "period")
    all_out = stream.leaves == _from_fill(stream, timing) + numbered_out
    model.require(ALL_OUT, (*label, products, periods), all_out)


def _from_fill(stream: Stream, timing: Timing) -> Expr:
    """By product and period: 1 if a pack of the first fill leaves."""
    fill = stream.fill[: timing.nth.length("move")]
    return (timing.nth.at(move=slice(len(fill))) * Expr.of(fill, "move", "product")).sum("move")
