"""Finds which committed batches make up which stretches of a pipe."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pnetc.network.grid import PeriodGrid, whole_at_least, whole_at_most
from pnetc.network.model import Commitment, Network, Pipe, Range, Window
from pnetc.schedule.replay.stretches import Stretch

MOST_TRIES = 200_000  # the search is exponential at worst, and must not hang

Order = tuple[Commitment, ...]


@dataclass(frozen=True, slots=True)
class Opening:
    """A stretch, with what the pipe's `sequence` says of it."""

    stretch: Stretch
    first: Order = ()  # it starts with these
    full: bool = False  # and holds no others


class Matcher:
    """Positions are volumes from the start of a stretch."""

    def __init__(self, network: Network, pipe: Pipe, sliver: float) -> None:
        self._grid = PeriodGrid.of(network) if network.uses_periods else None
        self._pack = self._grid.pack(pipe) if self._grid else 0.0
        self._sliver = sliver
        self._rooms: dict[tuple[float, str], Range] = {}
        self._tries = 0

    def sizes(self, batch: Commitment) -> Range:
        """With periods, whole packs."""
        if not self._pack:
            return batch.volume
        low, high = whole_at_least(batch.volume.low / self._pack), whole_at_most(batch.volume.high / self._pack)
        return Range(low * self._pack, high * self._pack)

    def room(self, stretch: Stretch, batch: Commitment) -> Range:
        """The positions that enter within the batch's window."""
        key = (stretch.offset, batch.name)
        if key not in self._rooms:
            window = batch.during
            if self._grid:
                periods = self._grid.inside(window)
                window = Window(periods.start * self._grid.hours, max(periods.start, periods.stop) * self._grid.hours)
            self._rooms[key] = Range(stretch.volume_by(window.start), stretch.volume_by(window.end))
        return self._rooms[key]

    def match(self, openings: Sequence[Opening], pool: Order, cover_all: bool) -> list[Order] | None:
        """An order for each opening, such that the whole pool is used. An empty order leaves its stretch free."""
        last_chance = {
            batch.name: max((i for i, each in enumerate(openings) if self._may_hold(each, batch)), default=-1)
            for batch in pool
        }
        stack: list[tuple[list[Order], Order]] = [([], pool)]
        seen = set()
        while stack:
            orders, left = stack.pop()
            index = len(orders)
            state = (index, frozenset(batch.name for batch in left))
            if state in seen or any(last_chance[batch.name] < index for batch in left):
                continue
            if index == len(openings):
                return orders
            seen.add(state)
            choices = list(self.orders(openings[index], left))
            if not cover_all and not openings[index].first:
                choices.append(())
            stack += [([*orders, order], without(left, order)) for order in reversed(choices)]
        return None

    def orders(self, opening: Opening, pool: Order) -> Iterator[Order]:
        """The sets of batches that fill a stretch exactly, each in an order that works, the most urgent first."""
        stretch = opening.stretch
        ends: Range | None = Range(0.0, 0.0)
        for batch in opening.first:
            ends = ends and self._ends(stretch, ends, batch)
        pool = tuple(batch for batch in pool if self._may_hold(opening, batch))
        stack = [(opening.first, ends)] if ends else []
        seen, found = set(), set()
        while stack and self._tries < MOST_TRIES:
            order, reach = stack.pop()
            names = frozenset(batch.name for batch in order)
            if (names, reach) in seen:
                continue
            seen.add((names, reach))
            self._tries += 1
            if order and reach.high >= stretch.volume - self._sliver and names not in found:
                found.add(names)
                yield order
            unlike = {(each.volume, each.during): each for each in reversed(pool) if each.name not in names}
            for batch in unlike.values():
                if ends := self._ends(stretch, reach, batch):
                    stack.append(((*order, batch), ends))

    def cuts(self, stretch: Stretch, order: Order) -> list[float]:
        """The position at which each batch of a fitting order ends."""
        reaches = [Range(0.0, 0.0)]
        for batch in order[:-1]:
            reaches.append(self._ends(stretch, reaches[-1], batch) or reaches[-1])
        cuts = [stretch.volume]
        for batch, reach in zip(order[:0:-1], reaches[:0:-1], strict=True):
            cuts.append(min(reach.high, cuts[-1] - self.sizes(batch).low))
        return cuts[::-1]

    def _may_hold(self, opening: Opening, batch: Commitment) -> bool:
        room = self.room(opening.stretch, batch)
        return not opening.full and room.high - room.low >= self.sizes(batch).low - self._sliver

    def _ends(self, stretch: Stretch, starts: Range, batch: Commitment) -> Range | None:
        """Where a batch can end, given where it can start."""
        room, sizes = self.room(stretch, batch), self.sizes(batch)
        if starts.high < room.low - self._sliver or sizes.low > sizes.high:
            return None
        low, high = max(starts.low, room.low) + sizes.low, min(starts.high + sizes.high, room.high)
        return Range(min(low, high), high) if low <= high + self._sliver else None


def without(pool: Order, order: Order) -> Order:
    used = {batch.name for batch in order}
    return tuple(batch for batch in pool if batch.name not in used)
