"""First in, first out, by the number of the move. For a one-way pipe of L cells:

    leaves[p,t] >= Σ nth[k,t] over the k < L whose pack in the first fill is p

and, where every move has its own number, the same for the packs that enter:

    Σp goes_in[k,p,t] = nth[k,t],       Σk goes_in[k,p,t] = pump[p,t]
    Σp comes_out[k,p,t] = nth[k+L,t],   leaves[p,t] = the fill's part + Σk comes_out[k,p,t]
    ripe[k,p,t] = ripe[k,p,t-1] + goes_in[k,p,t-L] - comes_out[k,p,t] >= 0

In the first layer, a fraction of a move can carry one product on and leave another behind, so products overtake.
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family, concatenate, numbered
from pnetc.compiler.periods.builder import Flow, ModelBuilder
from pnetc.compiler.periods.tightening.timing import Timing

FILL_ORDER = Family("fill_order", "the k-th move pushes out the k-th pack of the first fill")
GOES_IN = Family("goes_in", "1 if the k-th pack to enter is of the product and enters in the period")
COMES_OUT = Family("comes_out", "1 if the k-th pack to enter is of the product and leaves in the period")
RIPE = Family("ripe", "1 if the k-th pack to enter has had time to cross the pipe, and is still in it")
NTH_IN = Family("nth_in", "the k-th move takes in one product")
NTH_OUT = Family("nth_out", "a pack leaves a pipe's length of moves after it entered")
ALL_IN = Family("all_in", "every pack that enters has a number")
ALL_OUT = Family("all_out", "every pack that leaves is of the first fill or has a number")
SAME_PACK = Family("same_pack", "a pack leaves as the product that it entered as")


def add_fill_order(builder: ModelBuilder, flow: Flow, timing: Timing) -> None:
    stream, from_fill = flow.stream, _from_fill(builder, flow, timing)
    index = (*stream.label, builder.products, builder.periods)
    builder.model.require(FILL_ORDER, index, flow.leaves >= from_fill, where=from_fill.varies)


def add_pack_order(builder: ModelBuilder, flow: Flow, timing: Timing) -> None:
    """Needs a timing that tells all moves apart, and a pipe shorter than the horizon."""
    model, stream = builder.model, flow.stream
    length = len(builder.cells(stream.pipe))
    crossing = builder.grid.count - length  # only so many packs can both enter and leave, and only so early
    numbers, products, periods = numbered("k", crossing), builder.products, builder.periods
    entering, leaving = timing.nth[:crossing, :crossing], timing.nth[length:, length:]
    enters = stream.enters[:, :crossing]
    early, late = (
        (*stream.label, numbers, products, periods[:crossing]),
        (*stream.label, numbers, products, periods[length:]),
    )
    goes_in = model.variables(GOES_IN, early, upper=1.0, where=entering.varies[:, None] & enters.varies)
    entered = np.maximum.accumulate(goes_in.varies, axis=-1)
    comes_out = model.variables(COMES_OUT, late, upper=1.0, where=leaving.varies[:, None] & entered)
    ripe = model.variables(RIPE, late, upper=1.0, where=entered)
    model.require(NTH_IN, (*stream.label, numbers, periods[:crossing]), goes_in.sum(1) == entering)
    model.require(ALL_IN, (*stream.label, products, periods[:crossing]), goes_in.sum(0) == enters)
    model.require(SAME_PACK, late, ripe == ripe.previous() + goes_in - comes_out)
    model.require(NTH_OUT, (*stream.label, numbers, periods[length:]), comes_out.sum(1) == leaving)
    numbered_out = concatenate([np.zeros((len(products), length)), comes_out.sum(0)], axis=-1)
    all_out = flow.leaves == _from_fill(builder, flow, timing) + numbered_out
    model.require(ALL_OUT, (*stream.label, products, periods), all_out)


def _from_fill(builder: ModelBuilder, flow: Flow, timing: Timing) -> Expr:
    """By product and period: 1 if a pack of the first fill leaves."""
    fill = builder.leaving_order(flow.stream)[: timing.nth.shape[0]]
    return (timing.nth[: len(fill), None, :] * fill[..., None]).sum(0)
