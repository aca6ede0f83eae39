"""Pumping that is frozen stays as it was, in every period that begins before the freeze ends."""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.compiler.periods.decisions import Packs
from pnetc.network.time.window import Window

FROZEN = Family("frozen", "the pumping of the approved schedule is kept")


def add_frozen(builder: ModelBuilder, stream: Stream, packs: Packs, until: float) -> None:
    builder.model.require(
        FROZEN,
        (*stream.label, builder.products, builder.periods),
        stream.enters == packs[stream.pipe.name, stream.direction],
        where=np.arange(builder.grid.count) < len(builder.grid.touched(Window(0.0, until))),
    )
