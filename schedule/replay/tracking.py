"""The batches whose identity is a rule: those with allotments, and segregated ones."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

from pnetc.network.model import Allotment, Network, Parcel

MOST_SUBSETS = 4096  # of the pipes that take one product from one node at once


@dataclass(frozen=True, slots=True)
class PipeEnd:
    """What a pipe brings to a node or takes from it, with the volume that the pipe moves in the step."""

    pipe: str
    outlet: str
    parcel: Parcel
    volume: float


class TrackedBatches:
    """Their names go with the product itself, whatever a schedule calls it further down."""

    def __init__(self, network: Network, sliver: float) -> None:
        self._network, self._sliver = network, sliver
        self.allotments: dict[str, list[Allotment]] = defaultdict(list)
        for allotment in network.allotments:
            self.allotments[allotment.batch].append(allotment)
        commitments = [batch for pipe in network.pipes.values() for batch in pipe.commitments]
        self.names = frozenset(self.allotments) | {batch.name for batch in commitments if batch.segregated}
        self._committed = {name: {batch.name for batch in pipe.commitments} for name, pipe in network.pipes.items()}
        self._reach: dict[str, set[str]] = {}

    def next_allotment(self, batch: str | None, node: str) -> Allotment | None:
        """One that the batch may yet meet, at this node or beyond it."""
        if node not in self._reach:
            self._reach[node] = self._reached_from(node)
        ahead = (each for each in self.allotments.get(batch or "", ()) if each.node in self._reach[node])
        return max(ahead, key=lambda each: each.volume.low, default=None)

    def _reached_from(self, node: str) -> set[str]:
        ways = [(pipe.inlet(way), pipe.outlet(way)) for pipe in self._network.pipes.values() for way in pipe.directions]
        reached = {node}
        while more := {outlet for inlet, outlet in ways if inlet in reached} - reached:
            reached |= more
        return reached

    def passed_on(self, arriving: Sequence[PipeEnd], leaving: Sequence[PipeEnd]) -> Iterator[tuple[str, str]]:
        """The pipes that take a tracked batch on from a node, each with its name. All streams are of one product."""
        tracked = [each.parcel.batch or "" for each in arriving if each.parcel.batch in self.names]
        for stream in self._fed(arriving, leaving, tracked) if tracked else ():
            bound = next((name for name in tracked if self.next_allotment(name, stream.outlet)), None)
            if not self._is_committed(stream) or (bound and stream.parcel.batch not in self.names):
                yield stream.pipe, bound or tracked[0]

    def _is_committed(self, stream: PipeEnd) -> bool:
        return stream.parcel.batch in self._committed[stream.pipe]

    def _fed(
        self, arriving: Sequence[PipeEnd], leaving: Sequence[PipeEnd], tracked: Sequence[str]
    ) -> Sequence[PipeEnd]:
        """Where some pipes take exactly what arrives, a tank feeds the others. Names only settle a tie."""
        volume = sum(each.volume for each in arriving)
        if len(leaving) == 1 or sum(each.volume for each in leaving) <= volume + self._sliver:
            return leaving
        subsets = (subset for size in range(1, len(leaving)) for subset in combinations(leaving, size))
        exact = [
            subset
            for subset in islice(subsets, MOST_SUBSETS)
            if abs(sum(each.volume for each in subset) - volume) <= self._sliver
        ]
        doubts: Mapping[str, tuple[bool, bool, float]] = {each.pipe: self._doubt(each, tracked[0]) for each in leaving}
        return min(exact, key=lambda subset: max(doubts[each.pipe] for each in subset), default=leaving)

    def _doubt(self, stream: PipeEnd, batch: str) -> tuple[bool, bool, float]:
        allotment = self.next_allotment(batch, stream.outlet)
        return self._is_committed(stream), stream.parcel.batch != batch, -allotment.volume.low if allotment else 0.0
