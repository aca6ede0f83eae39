"""Whole packs by a deadline, for a one-way pipe.

Σ leaves[p,τ] over τ <= t  >=  the packs of p that it must have delivered by t
"""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.periods.builder import Flow, ModelBuilder
from pnetc.compiler.periods.tightening.obligations import Duty

DEADLINE = Family("deadline", "by this period the pipe has delivered the whole packs that only it can bring")


def add_deadlines(builder: ModelBuilder, flow: Flow, duty: Duty) -> None:
    builder.model.require(
        DEADLINE,
        (*flow.stream.label, builder.products, builder.periods),
        flow.leaves.cumulative() >= duty.delivered,
        where=np.diff(duty.delivered, prepend=0.0) > 0,
    )
