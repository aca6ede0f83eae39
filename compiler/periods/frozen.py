"""Pumping that is frozen stays as it was, in every period that begins before the freeze ends."""

import numpy as np

from pnetc.compiler.compiled import Frozen
from pnetc.compiler.ir import Family
from pnetc.compiler.periods.decisions import packs_entering
from pnetc.compiler.periods.layout import Layout, Stream
from pnetc.network.model import Window

FROZEN = Family("frozen", "the pumping of the approved schedule is kept")


def add_frozen(layout: Layout, stream: Stream, frozen: Frozen) -> None:
    layout.model.require(
        FROZEN,
        (*stream.label, layout.products, layout.periods),
        stream.enters == packs_entering(layout, stream, frozen.schedule),
        where=np.arange(layout.grid.count) < len(layout.grid.touched(Window(0.0, frozen.until))),
    )
