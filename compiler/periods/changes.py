"""Which product enters behind which, as a flow at the inlet.

    Σq change[p,q,t] = shift[inlet,p,t]
    Σp change[p,q,t] = pump[q,t]

A forbidden pair has no column, and every other pair pays its interface cost. Where no pair that can meet has a cost
or a ban, nothing is written.
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family
from pnetc.compiler.periods.builder import ModelBuilder, Stream

CHANGE = Family("change", "1 if the second product enters the pipe behind the first")
AHEAD = Family("ahead", "whatever enters is behind the product that was at the inlet")
BEHIND = Family("behind", "each pack that enters is behind exactly one product")


def add_changes(builder: ModelBuilder, stream: Stream) -> None:
    model, costs = builder.model, builder.interface_costs
    ahead = stream.at_inlet.rename(product="ahead")
    can_meet = ahead.varies[:, None, :] & stream.enters.varies[None, :, :]
    if not costs[can_meet.any(axis=-1)].any():
        return
    allowed, label, periods = np.isfinite(costs), stream.label, builder.periods
    index = (*label, builder.products_ahead, builder.products, periods)
    change = stream.changes = model.variables(CHANGE, index, upper=1.0, where=can_meet & allowed[..., None])
    model.require(AHEAD, (*label, builder.products_ahead, periods), change.sum("product") == ahead)
    model.require(BEHIND, (*label, builder.products, periods), change.sum("ahead") == stream.enters)
    model.charge(change * Expr.of(np.where(allowed, costs, 0.0), "ahead", "product"))
