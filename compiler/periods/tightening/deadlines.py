"""Whole packs by a deadline, for a one-way pipe.

Σ leaves[p,τ] over τ <= t  >=  the packs of p that it must have delivered by t
"""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.periods.layout import Flow, Layout
from pnetc.compiler.periods.tightening.obligations import Duty

DEADLINE = Family("deadline", "by this period the pipe has delivered the whole packs that only it can bring")


def add_deadlines(layout: Layout, flow: Flow, duty: Duty) -> None:
    layout.model.require(
        DEADLINE,
        (*flow.stream.label, layout.products, layout.periods),
        flow.leaves.cumulative() >= duty.delivered,
        where=np.diff(duty.delivered, prepend=0.0) > 0,
    )
