"""A new batch grows to `min_batch`, m packs, before another begins.

    last[d,p,t] = pump[d,p,t] + rest[d,p,t]                     what entered most recently
    last[d,p,t-1] >= rest[d,p,t] + goes_on[d,p,t]
    Σp rest[d,p,t] <= 1 - moving[t],   goes_on <= pump          new[t] = Σd,p (pump - goes_on)
    young[j,t-1] = wait[j,t] + grow[j,t],  for 0 < j < m        `young` is shorthand: the open batch has j packs
    young[1,t] = wait[1,t] + new[t],  young[j,t] = wait[j,t] + grow[j-1,t]
    Σ wait[t] <= 1 - moving[t],   Σ grow[t] + new[t] <= moving[t]

m is the largest that any product needs. A batch that needs k packs fewer begins at j = 1 + k, if that is below m.
Until the first move, the fill's batches at both ends can go on, and they are not young. An `open_batch` goes on
at its own end alone, and starts as young as it is.
"""

from collections.abc import Sequence

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, stack
from pnetc.compiler.periods.builder import ModelBuilder, Stream, moving

REST = Family("rest", "1 if the pipe stands and its open batch is of this product and direction", "number")
GOES_ON = Family("goes_on", "1 if the pack that enters continues the open batch", "number")
OPEN_BATCH = Family("open_batch", "only the open batch can rest or go on")
RESTING = Family("resting", "a batch rests only while the pipe stands")
GOING_ON = Family("going_on", "a batch goes on only if its product enters")
WAIT = Family("wait", "1 if the pipe stands while its open batch has so many packs, too few", "number")
GROW = Family("grow", "1 if a batch of so many packs, too few, gets one more", "number")
YOUNG = Family("young", "a batch that is too small waits or grows")
WAITING = Family("waiting", "a batch that is too small waits only while the pipe stands")
MIN_BATCH = Family("min_batch", "no new batch begins while the open one is too small")


def add_min_batch(builder: ModelBuilder, streams: Sequence[Stream]) -> None:
    pipe, model, grid = streams[0].pipe, builder.model, builder.grid
    least = np.array([grid.least_packs(pipe, pipe.batch_sizes(product).low) for product in builder.products])
    owed = grid.least_packs(pipe, pipe.owed)
    packs = max(int(least.max()), owed + 1)
    if packs < 2:
        return
    moves, new = moving(streams), _new_batches(builder, streams)
    index = (pipe.name, Axis.numbered("packs", "n", packs - 1), builder.periods)
    wait = model.variables(WAIT, index, upper=1.0)
    grow = model.variables(GROW, index, upper=1.0)
    born = {packs - size + 1: new.at(product=least == size).sum("direction", "product") for size in set(least.tolist())}
    none = Expr.of(0.0).over(builder.periods)
    young = wait + grow.shift(packs=1) + stack([born.get(age, none) for age in range(1, packs)], "packs")
    model.require(YOUNG, index, young.shift(period=1, pad=np.arange(1, packs) == packs - owed) == wait + grow)
    model.require(WAITING, (pipe.name, builder.periods), wait.sum("packs") <= 1 - moves)
    model.require(MIN_BATCH, (pipe.name, builder.periods), grow.sum("packs") + new.sum("direction", "product") <= moves)


def _new_batches(builder: ModelBuilder, streams: Sequence[Stream]) -> Expr:
    """By direction, product and period: at least 1 if a new batch begins."""
    pipe, model = streams[0].pipe, builder.model
    index = (pipe.name, Axis("direction", pipe.directions), builder.products, builder.periods)
    enters = stack([stream.enters for stream in streams], "direction")
    at_ends = np.array([stream.fill[-1] for stream in streams])
    at_ends = at_ends * np.array([[pipe.open_direction in (None, way)] for way in pipe.directions])
    rest = model.variables(REST, index, upper=1.0)
    goes_on = model.variables(GOES_ON, index, upper=1.0, where=enters.varies)
    model.require(OPEN_BATCH, index, rest + goes_on <= (enters + rest).shift(period=1, pad=at_ends))
    model.require(RESTING, (*index[:2], builder.periods), rest.sum("product") <= 1 - moving(streams))
    model.require(GOING_ON, index, goes_on <= enters)
    return enters - goes_on
