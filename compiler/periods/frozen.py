"""Pumping that is frozen stays as it was, in every period that begins before the freeze ends."""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.periods.builder import ModelBuilder
from pnetc.compiler.periods.decisions import packs_entering
from pnetc.network.time.window import Window

FROZEN = Family("frozen", "the pumping of the approved schedule is kept")


def add_frozen(builder: ModelBuilder) -> None:
    if not (frozen := builder.options.frozen):
        return
    packs = packs_entering(builder, frozen.schedule)
    begun = np.arange(builder.grid.count) < len(builder.grid.touched(Window(0.0, frozen.until)))
    for stream in builder.all_streams:
        kept = stream.enters == packs[stream.pipe.name, stream.direction]
        builder.model.require(FROZEN, (*stream.label, builder.products, builder.periods), kept, where=begun)
