"""One row of a plan."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from pnetc.grammar.diagnostics import Span
from pnetc.network.model import Direction, Network

Action = Literal["pump", "reverse", "deliver", "lift"]
Derived = Literal["end", "volume", "rate"]
ACTIONS: tuple[Action, ...] = ("pump", "reverse", "deliver", "lift")
COLUMNS = ("start", "end", "action", "place", "product", "volume", "rate", "batch", "note")


@dataclass(frozen=True, slots=True, eq=False)
class PlanRow:
    """A steady flow into a pipe, or into or out of a tank. Only a lift can take no time."""

    start: float
    end: float
    action: Action
    place: str
    product: str
    volume: float
    batch: str | None = None
    span: Span | None = None
    derived: Derived = "rate"  # the one that was worked out from the others
    follows: bool = False  # its start was left blank
    cut: bool = False  # it reached beyond the horizon, so its volume is a share that depends on its times

    @property
    def rate(self) -> float:
        return self.volume / (self.end - self.start)

    @property
    def moves_pipe(self) -> bool:
        return self.action in ("pump", "reverse")

    @property
    def direction(self) -> Direction:
        return "backward" if self.action == "reverse" else "forward"

    def node(self, network: Network) -> str:
        return network.pipes[self.place].inlet(self.direction) if self.moves_pipe else self.place

    def volume_within(self, start: float, end: float) -> float:
        if self.end == self.start:
            return self.volume if start <= self.start < end else 0.0
        return self.rate * max(0.0, min(end, self.end) - max(start, self.start))


def are_told_apart(network: Network, batch: str | None, other: str | None) -> bool:
    """A batch that is allotted to nodes is cut from its neighbours of the same product, even within a run."""
    return batch != other and any(each.batch in (batch, other) for each in network.allotments)


def rows_in_force(rows: Sequence[PlanRow], cuts: set[float]) -> Iterator[tuple[float, float, list[PlanRow]]]:
    """Each interval between the cuts and the rows' own edges, with the rows that last through it."""
    starting = defaultdict(list)
    for row in rows:
        starting[row.start].append(row)
    active: list[PlanRow] = []
    for start, end in pairwise(sorted(cuts | starting.keys() | {row.end for row in rows})):
        active = [row for row in (*active, *starting.get(start, ())) if row.end > start]
        yield start, end, active
