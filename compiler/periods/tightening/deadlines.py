"""Whole packs by a deadline, for a one-way pipe.

Σ leaves[p,τ] over τ <= t  >=  the packs of p that it must have delivered by t
"""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.compiler.periods.tightening.obligations import Obligation

DEADLINE = Family("deadline", "by this period the pipe has delivered the whole packs that only it can bring")


def add_deadlines(builder: ModelBuilder, stream: Stream, obligation: Obligation) -> None:
    builder.model.require(
        DEADLINE,
        (*stream.label, builder.products, builder.periods),
        stream.leaves.cumulative("period") >= obligation.delivered,
        where=np.diff(obligation.delivered, prepend=0.0) > 0,
    )
