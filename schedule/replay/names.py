"""Names for batches, which follow them from pipe to pipe."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from pnetc.network.model import Direction, Network, Parcel, Pipe
from pnetc.schedule.replay.steps import PumpingStep


@dataclass(slots=True)
class _Entering:
    """The product that a pipe last took, its name, and all the names that it has had without a break."""

    direction: Direction
    product: str
    name: str
    names: set[str]


class BatchNames:
    """The user's names where there are any; else F1, F2… for the first fill and B1, B2… for new batches."""

    def __init__(self, network: Network, steps: Sequence[PumpingStep], tracked: frozenset[str]) -> None:
        pipes = network.pipes.values()
        self._network = network
        self._tracked = tracked  # only their commitments and `carry` give these names
        self._committed = {pipe.name: {batch.name for batch in pipe.commitments} for pipe in pipes}
        self._products = {parcel.batch: parcel.product for pipe in pipes for parcel in pipe.fill if parcel.batch}
        self._products |= {batch.name: batch.product for pipe in pipes for batch in pipe.commitments}
        self.first_fills = self._named_fills(self._unused("F", {*self._products, *tracked}))
        hints = {parcel.batch for step in steps for pump in step.pumps.values() for parcel in pump.parcels}
        self._new = self._unused("B", {*self._products, *tracked, *filter(None, hints)})
        self._entering: dict[str, _Entering] = {}

    def of(self, pipe: Pipe, direction: Direction, parcel: Parcel, ahead: Parcel, arriving: Sequence[Parcel]) -> str:
        """The name of a parcel that enters behind `ahead`, while other pipes bring `arriving` to the same node."""
        last = self._entering.get(pipe.name)
        if self._tracked:
            arriving = [each for each in arriving if each.batch not in self._tracked]
            if parcel.batch in self._tracked and parcel.batch not in self._committed[pipe.name]:
                parcel = replace(parcel, batch=None)
        if last and last.product == parcel.product and last.direction == direction and not self._committed[pipe.name]:
            for each in arriving:
                if each.batch == last.name and each.product == last.product:
                    return last.name  # the usual case: a batch goes on passing through
        if last is None and ahead.batch:
            last = _Entering(direction, ahead.product, ahead.batch, {ahead.batch})
        if last and ((last.direction, last.product) != (direction, parcel.product) or last.name in self._tracked):
            last = None
        name = self._choose(pipe, parcel, last, [each.batch for each in arriving if each.product == parcel.product])
        self._entering[pipe.name] = _Entering(direction, parcel.product, name, last.names if last else set())
        self._entering[pipe.name].names.add(name)
        return name

    def carry(self, pipe: Pipe, direction: Direction, product: str, name: str) -> str:
        """Notes that a tracked batch passes on into this pipe."""
        self._entering[pipe.name] = _Entering(direction, product, name, {name})
        return name

    def _choose(self, pipe: Pipe, parcel: Parcel, last: _Entering | None, arriving: list[str | None]) -> str:
        if parcel.batch and parcel.batch in self._committed[pipe.name]:
            return parcel.batch
        if last and last.name in arriving:
            return last.name
        for name in arriving or [parcel.batch]:
            # A name is not taken twice in one stretch, or two names could chase each other round a loop.
            fresh = not last or name not in last.names
            if name and fresh and self._products.setdefault(name, parcel.product) == parcel.product:
                return name
        if last:
            return last.name
        name = next(self._new)
        self._products[name] = parcel.product
        return name

    @staticmethod
    def _unused(letter: str, taken: set[str]) -> Iterator[str]:
        return (name for number in count(1) if (name := f"{letter}{number}") not in taken)

    def _named_fills(self, unused: Iterator[str]) -> dict[str, tuple[Parcel, ...]]:
        """One product on both sides of a node is one batch."""
        fills: dict[str, tuple[Parcel, ...]] = {}
        at_node: dict[tuple[str, str], str | None] = {}
        for pipe in self._network.pipes.values():
            named: list[Parcel] = []
            behind = at_node.get((pipe.source, pipe.fill[0].product))
            for index, parcel in enumerate(pipe.fill):
                if index:
                    before = pipe.fill[index - 1]
                    behind = named[-1].batch if before.product == parcel.product and not before.batch else None
                name = parcel.batch or behind or next(unused)
                self._products[name] = parcel.product
                named.append(replace(parcel, batch=name))
            if named[-1].batch not in self._tracked:
                at_node.setdefault((pipe.target, named[-1].product), named[-1].batch)
            fills[pipe.name] = tuple(named)
        return fills
