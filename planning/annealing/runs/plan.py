"""A plan as Python holds it, between visits to the kernels."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.network.model import Range
from pnetc.planning.annealing.kernels.memory import Records, table
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.kernels import layout
from pnetc.planning.annealing.runs.kernels.layout import NONE
from pnetc.planning.annealing.runs.sections import Sections


@dataclass(slots=True)
class Lot:
    """One lot of a plan that is being drawn up. `layout.LOT` says what the fields mean."""

    origin: int
    product: str
    takes: dict[int, float]  # by the section whose tanks take it
    due: float = 0.0
    hours: float = 0.0
    joins: float = 0.0
    fill: bool = False
    batch: int = NONE
    name: str | None = None
    # For sizing a committed batch: its volume, and the section from which on it has that. It may be `timed` by its
    # window or `sequenced`; a `loose` one is free to go where its nomination is best served.
    size: Range | None = None
    committed_to: int = NONE
    timed: bool = False
    sequenced: bool = False
    loose: bool = False

    @property
    def volume(self) -> float:
        return sum(self.takes.values())


@dataclass(slots=True, eq=False)
class LotPlan:
    """What the run annealer changes: the `lots` in order, a row of `takes` for each, and a pace for each interval.

    Without `paces`, the line crawls where pumping is dear. `waivers` are for each interval, or the same for all.
    """

    lots: Records
    takes: Records
    paces: Floats | None = None
    waivers: Records | int = 0
    sized: Sequence[Lot] = ()  # the lots, if it is a first plan that was sized from dated orders

    @staticmethod
    def of(lots: Sequence[Lot], sections: Sections) -> "LotPlan":
        rows = (
            {name: getattr(lot, name) for name in ("origin", "due", "hours", "joins", "fill", "batch")}
            | {"product": sections.network.products.index(lot.product), "place": at * lot.fill}
            | {"name": sections.names.get(lot.name, 0)}
            for at, lot in enumerate(lots)
        )
        plan = LotPlan(table(layout.LOT, rows), np.zeros((len(lots), len(sections.branches)), layout.TAKE))
        for at, (lot, volumes) in enumerate(zip(lots, plan.takes["volume"], strict=True)):
            below = sections[lot.origin].below
            for s, volume in lot.takes.items():
                volumes[sections.into_tanks(s)] = volume
            for s in sorted(below - {lot.origin}, reverse=True):
                # Where several ways lead to a pipe, lots take turns.
                ways = [j for j in sections[s].inlets if sections.branches[j].section in below]
                volumes[ways[at % len(ways)]] = volumes[sections[s].branches].sum()
        return plan


def fill_lots(sections: Sections, frozen: FrozenPumping) -> list[Lot]:
    """The farthest first. The takes of each are a placeholder: all of it at its own pipe's outlet."""
    names = sections.names
    lots = [
        Lot(s, parcel.product, {s: parcel.volume}, fill=True, name=parcel.batch if parcel.batch in names else None)
        for s in reversed(sections.of_pipe.values())
        for parcel in reversed(frozen.fill(sections[s].pipe))
    ]
    for line in sections.network.lines.values():
        in_line = [lot for lot in lots if sections[lot.origin].pipe.name in line.pipes]
        in_line[0].batch = 0
        for ahead, behind in pairwise(in_line):
            behind.batch = ahead.batch + (ahead.product != behind.product)
    return lots


def less(size: Range, done: float) -> Range:
    """What is left to do."""
    return Range(max(0.0, size.low - done), max(0.0, size.high - done))
