"""Where a product, or a named batch, can go."""

from collections import defaultdict
from collections.abc import Mapping

from pnetc.network.model import REPLAY_TOLERANCE, Commitment, Nomination, Parcel, Pipe


class Ways:
    """The ways through some pipes, and where each named batch is committed or lies in the first fill."""

    def __init__(self, pipes: Mapping[str, Pipe]) -> None:
        self.tolerance = REPLAY_TOLERANCE * max((pipe.volume for pipe in pipes.values()), default=1.0)
        self._leaving: dict[str, list[tuple[Pipe, str]]] = defaultdict(list)
        self._found: dict[tuple[str, str | None], dict[str, Pipe]] = {}
        self.committed: dict[str, list[tuple[Pipe, Commitment]]] = {}
        self.filled: dict[str, list[tuple[Pipe, Parcel]]] = {}
        for pipe in pipes.values():
            for direction in pipe.directions:
                self._leaving[pipe.inlet(direction)].append((pipe, pipe.outlet(direction)))
            for batch in pipe.commitments:
                self.committed.setdefault(batch.name, []).append((pipe, batch))
            for parcel in pipe.fill:
                if parcel.batch:
                    self.filled.setdefault(parcel.batch, []).append((pipe, parcel))

    def beyond(self, start: str, product: str | None) -> Mapping[str, Pipe]:
        """Each node that it can reach, with the first pipe of the way of fewest pipes. None passes any `excludes`."""
        if (start, product) not in self._found:
            first: dict[str, Pipe] = {}
            waiting = [start]
            for node in waiting:
                for pipe, outlet in self._leaving[node]:
                    if product not in pipe.excludes and outlet != start and outlet not in first:
                        first[outlet] = first.get(node, pipe)
                        waiting.append(outlet)
            self._found[start, product] = first
        return self._found[start, product]

    def first_pipe(self, start: str, end: str, product: str) -> Pipe | None:
        return self.beyond(start, product).get(end)

    def barring(self, start: str, end: str, product: str) -> list[Pipe]:
        """The pipes that exclude the product, and that would be its next step towards the end."""
        leaving = (each for node in (start, *self.beyond(start, product)) for each in self._leaving[node])
        barred = ((pipe, outlet) for pipe, outlet in leaving if product in pipe.excludes)
        return [pipe for pipe, outlet in barred if outlet == end or end in self.beyond(outlet, None)]

    def reached_from(self, pipe: Pipe, product: str | None) -> set[str]:
        """The nodes that product in this pipe can reach, going forward."""
        return {pipe.target, *self.beyond(pipe.target, product)}

    def has_batch(self, name: str) -> bool:
        return name in self.committed or name in self.filled

    def pipes_of(self, name: str) -> list[Pipe]:
        """Those that a batch is committed to, and then those that hold some of it."""
        return [pipe for pipe, _ in (*self.committed.get(name, ()), *self.filled.get(name, ()))]

    def reached_by_batch(self, name: str, product: str | None) -> set[str]:
        return {node for pipe in self.pipes_of(name) for node in self.reached_from(pipe, product)}

    def in_fill(self, name: str) -> float:
        return sum(parcel.volume for _, parcel in self.filled.get(name, ()))

    def yet_to_enter(self, nomination: Nomination) -> float:
        """What of a segregated nomination is neither in the first fill nor carried by a committed batch."""
        rest = nomination.volume - self.in_fill(nomination.name)
        is_in = nomination.name in self.filled and rest <= self.tolerance
        return 0.0 if is_in or nomination.name in self.committed else rest
