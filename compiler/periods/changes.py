"""Which product enters behind which, as a flow at the inlet.

    Σq change[p,q,t] = shift[inlet,p,t]
    Σp change[p,q,t] = pump[q,t]

A forbidden pair has no column, and every other pair pays its interface cost.
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family
from pnetc.compiler.periods.builder import ModelBuilder, Stream

CHANGE = Family("change", "1 if the second product enters the pipe behind the first")
AHEAD = Family("ahead", "whatever enters is behind the product that was at the inlet")
BEHIND = Family("behind", "each pack that enters is behind exactly one product")


def add_changes(builder: ModelBuilder, stream: Stream, at_inlet: Expr) -> Expr | None:
    model, products, costs = builder.model, builder.products, builder.interface_costs
    can_meet = at_inlet.varies[:, None, :] & stream.enters.varies[None, :, :]
    if not costs[can_meet.any(axis=-1)].any():
        return None
    allowed = np.isfinite(costs)
    change = model.variables(
        CHANGE, (*stream.label, products, products, builder.periods), upper=1.0, where=can_meet & allowed[..., None]
    )
    model.require(AHEAD, (*stream.label, products, builder.periods), change.sum(1) == at_inlet)
    model.require(BEHIND, (*stream.label, products, builder.periods), change.sum(0) == stream.enters)
    model.charge(change * np.where(allowed, costs, 0.0)[..., None])
    return change
