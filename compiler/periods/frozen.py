"""Pumping that is frozen stays as it was, in every period that begins before the freeze ends."""

import numpy as np

from pnetc.compiler.ir import Family
from pnetc.compiler.periods.decisions import Packs
from pnetc.compiler.periods.layout import Layout, Stream
from pnetc.network.time.window import Window

FROZEN = Family("frozen", "the pumping of the approved schedule is kept")


def add_frozen(layout: Layout, stream: Stream, packs: Packs, until: float) -> None:
    layout.model.require(
        FROZEN,
        (*stream.label, layout.products, layout.periods),
        stream.enters == packs[stream.pipe.name, stream.direction],
        where=np.arange(layout.grid.count) < len(layout.grid.touched(Window(0.0, until))),
    )
