"""A plan as Python holds it, between visits to the kernels."""

from dataclasses import dataclass

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.planning.kernels.records import Records
from pnetc.planning.lots.kernels import layout
from pnetc.planning.lots.kernels.layout import NONE
from pnetc.planning.lots.streams import Streams


@dataclass(slots=True, eq=False)
class Plan:
    """`lots` are in order, and `takes` has a row for each. Without `paces`, the line crawls where pumping is dear."""

    lots: Records
    takes: Records
    paces: Floats | None = None

    @staticmethod
    def empty(count: int, streams: Streams) -> "Plan":
        lots = np.zeros(count, layout.LOT)
        lots["batch"] = NONE
        return Plan(lots, np.zeros((count, len(streams.branches)), layout.TAKE))

    def route(self, streams: Streams) -> None:
        """Works out the volumes of the branches into pipes from those into tanks. A lot keeps the way that it has."""
        volumes = self.takes["volume"]
        for at, origin in enumerate(self.lots["origin"]):
            below = streams.streams[origin].below
            for s in sorted(below - {origin}, reverse=True):
                stream = streams.streams[s]
                ways = [j for j in stream.inlets if streams.branches[j].stream in below]
                if ways:
                    way = max(ways, key=lambda j: (volumes[at, j], (j + at) % len(ways)))
                    volumes[at, stream.inlets] = 0.0
                    volumes[at, way] = volumes[at, stream.branches].sum()
