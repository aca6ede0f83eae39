"""Which product enters behind which, as a flow at the inlet.

    Σq change[p,q,t] = shift[inlet,p,t]        in `classic`, <= holds[inlet,p,t-1]
    Σp change[p,q,t] = pump[q,t]

A forbidden pair has no column. `tight` writes these rows where a pair that can meet has a cost or a ban, and charges
the interfaces on them. Either formulation writes them for the measures `batches` and `transmix`.
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family, Flags
from pnetc.compiler.periods.builder import ModelBuilder, Stream

CHANGE = Family("change", "1 if the second product enters the pipe behind the first", "number")
AHEAD = Family("ahead", "whatever enters is behind the product that was at the inlet")
BEHIND = Family("behind", "each pack that enters is behind exactly one product")


def add_changes(builder: ModelBuilder, stream: Stream) -> None:
    costs = builder.interface_costs(stream.pipe)
    if costs[_can_meet(stream).any(axis=-1)].any():
        prices = Expr.of(np.where(np.isfinite(costs), costs, 0.0), "ahead", "product")
        builder.model.charge(changes_of(builder, stream) * prices)


def changes_of(builder: ModelBuilder, stream: Stream) -> Expr:
    """By product ahead, product and period. They are added when first asked for."""
    if stream.changes is None:
        model, label, periods = builder.model, stream.label, builder.periods
        index = (*label, builder.products_ahead, builder.products, periods)
        allowed = _can_meet(stream) & np.isfinite(builder.interface_costs(stream.pipe))[..., None]
        stream.changes = model.variables(CHANGE, index, upper=1.0, where=allowed)
        followed, ahead = stream.changes.sum("product"), stream.at_inlet.rename(product="ahead")
        relation = followed == ahead if builder.options.formulation == "tight" else followed <= ahead
        model.require(AHEAD, (*label, builder.products_ahead, periods), relation)
        model.require(BEHIND, (*label, builder.products, periods), stream.changes.sum("ahead") == stream.enters)
    return stream.changes


def _can_meet(stream: Stream) -> Flags:
    at_inlet = stream.at_inlet.varies | (stream.at_inlet.constant > 0)
    return np.asarray(at_inlet[:, None, :] & stream.enters.varies)
