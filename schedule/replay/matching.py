"""Finds which committed batches make up which stretches of a pipe."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from math import ceil, floor, inf

from pnetc.network.model import INPUT_TOLERANCE, Commitment, Network, Pipe, Range
from pnetc.network.time.window import Window
from pnetc.schedule.replay.stretches import Stretch
from pnetc.schedule.replay.windows import Periods

MOST_TRIES = 300_000  # the search is exponential at worst, and must not hang

Order = tuple[Commitment, ...]


@dataclass(frozen=True, slots=True)
class SequencedStretch:
    """A stretch, with what the pipe's `sequence` says of it."""

    stretch: Stretch
    first: Order = ()  # it starts with these
    full: bool = False  # and holds no others
    committed: bool = False  # it may not be left free
    pinned: Commitment | None = None  # it is known to be this batch, and nothing else


class CommitmentMatcher:
    """Cuts the stretches of one pipe into its committed batches. Positions are volumes from the start of a stretch."""

    def __init__(self, network: Network, pipe: Pipe, sliver: float) -> None:
        self._grid = Periods(network) if network.uses_periods else None
        self._pack = self._grid.pack(pipe) if self._grid else 0.0
        self._sliver = sliver
        self._rooms: dict[tuple[float, str], Range] = {}
        self._sizes = {batch.name: self._in_whole_packs(batch.volume) for batch in pipe.commitments}
        self._tries = 0

    @property
    def gave_up(self) -> bool:
        return self._tries >= MOST_TRIES

    def _in_whole_packs(self, volume: Range) -> Range:
        if not self._pack:
            return volume
        low = ceil(volume.low / self._pack * (1 - INPUT_TOLERANCE))
        high = floor(volume.high / self._pack * (1 + INPUT_TOLERANCE))
        return Range(low * self._pack, high * self._pack)

    def room(self, stretch: Stretch, batch: Commitment) -> Range:
        """The positions that enter within the batch's window."""
        key = (stretch.offset, batch.name)
        if key not in self._rooms:
            window = self._grid.narrowed(batch.during) if self._grid else batch.during
            self._rooms[key] = Range(stretch.volume_by(window.start), stretch.volume_by(window.end))
        return self._rooms[key]

    def match(self, stretches: Sequence[SequencedStretch], pool: Order) -> list[Order] | None:
        """An order for each stretch, such that the whole pool is used. An empty order leaves its stretch free."""
        last_chance = {
            batch.name: max((i for i, each in enumerate(stretches) if self._may_hold(each, batch)), default=-1)
            for batch in pool
        }
        seen = set()
        stack: list[Iterator[tuple[list[Order], Order]]] = [iter([([], pool)])]
        while stack and not self.gave_up:
            if (partial := next(stack[-1], None)) is None:
                stack.pop()
                continue
            orders, left = partial
            index = len(orders)
            state = (index, frozenset(batch.name for batch in left))
            if state in seen or any(last_chance[batch.name] < index for batch in left):
                continue
            if index == len(stretches):
                return orders
            seen.add(state)
            if self._volumes_allow(stretches[index:], left):
                stack.append(self._extended(orders, stretches[index], left))
        return self._match_by_volumes(stretches, pool) if self.gave_up else None

    def _match_by_volumes(self, stretches: Sequence[SequencedStretch], pool: Order) -> list[Order] | None:
        """As `match`, once that has given up. It gives up too, but much later."""
        from pnetc.schedule.replay.covering import BatchAssignment, RequiredVolume, TooManyWays

        targets, self._tries = [], -10 * MOST_TRIES
        for sequenced in stretches:
            first = [self._sizes[batch.name] for batch in sequenced.first]
            own = [at for at, batch in enumerate(pool) if self._may_hold(sequenced, batch)]
            least = sequenced.stretch.volume - self._sliver - sum(size.high for size in first)
            most = sequenced.stretch.volume + self._sliver * (len(own) + len(first)) - sum(size.low for size in first)
            targets.append(RequiredVolume(Range(least, most), own, sequenced.committed))

        def order_of(at: int, numbers: list[int]) -> Order | None:
            if not numbers and not stretches[at].committed:
                return ()
            orders = self.orders(stretches[at], tuple(pool[number] for number in numbers))
            order = next((each for each in orders if len(each) == len(stretches[at].first) + len(numbers)), None)
            if order is None and self.gave_up:
                raise TooManyWays
            return order

        try:
            sizes = [self._sizes[batch.name] for batch in pool]
            found = BatchAssignment(sizes, targets, lambda *each: order_of(*each) is not None).find()
            self._tries = -MOST_TRIES
            return None if found is None else [order_of(*each) or () for each in enumerate(found)]
        except TooManyWays:
            self._tries = MOST_TRIES
            return None

    def _extended(
        self, orders: list[Order], sequenced: SequencedStretch, pool: Order
    ) -> Iterator[tuple[list[Order], Order]]:
        choices = self.orders(sequenced, pool)
        if not sequenced.committed:
            named_otherwise = sequenced.stretch.hints and self._sizes.keys().isdisjoint(sequenced.stretch.hints)
            choices = chain([()], choices) if named_otherwise else chain(choices, [()])
        return (([*orders, order], without(pool, order)) for order in choices)

    def _volumes_allow(self, stretches: Sequence[SequencedStretch], pool: Order) -> bool:
        sizes = [self._sizes[batch.name] for batch in chain(pool, *(each.first for each in stretches))]
        volume, margin = sum(each.stretch.volume for each in stretches), self._sliver * (len(sizes) + 1)
        needs = [each.stretch.volume for each in stretches if each.committed]
        enough = len(sizes) >= len(needs) and sum(each.high for each in sizes) >= sum(needs) - margin
        return enough and sum(each.low for each in sizes) <= volume + margin

    def orders(self, sequenced: SequencedStretch, pool: Order) -> Iterator[Order]:
        """The sets of batches that fill a stretch exactly, each in an order that works, the likeliest first."""
        stretch = sequenced.stretch
        ends: Range | None = Range(0.0, 0.0)
        for batch in sequenced.first:
            ends = ends and self._ends(stretch, ends, batch)
        candidates = [batch for batch in pool if self._may_hold(sequenced, batch)]
        candidates.sort(key=lambda batch: stretch.hints.get(batch.name, len(stretch.hints)))
        stack = [(sequenced.first, ends)] if ends else []
        seen, found = set(), set()
        breaks = [] if self._grid or stretch.hints else list(accumulate(volume for _, volume in stretch.pieces))
        while stack and not self.gave_up:
            order, reach = stack.pop()
            names = frozenset(batch.name for batch in order)
            if (names, reach) in seen:
                continue
            seen.add((names, reach))
            self._tries += 1 + len(candidates)
            if order and reach.high >= stretch.volume - self._sliver and names not in found:
                found.add(names)
                yield order
            rest = [batch for batch in candidates if batch.name not in names]
            if self._can_add_up(rest, Range(stretch.volume - reach.high, stretch.volume - reach.low)):
                unlike: dict[tuple[Range, Window], Commitment] = {}
                for batch in rest:
                    unlike.setdefault((batch.volume, batch.during), batch)
                nexts = ((batch, self._ends(stretch, reach, batch)) for batch in reversed(unlike.values()))
                longer = [((*order, batch), ends) for batch, ends in nexts if ends]
                stack += sorted(longer, key=lambda each: self._break_at(breaks, each[1]), reverse=True)

    def _break_at(self, breaks: Sequence[float], ends: Range) -> float:
        """Without names, a batch is likeliest to end where a row or a run does, and at the nearest of those."""
        at = bisect_left(breaks, ends.low - self._sliver)
        return at if at < len(breaks) and breaks[at] <= ends.high + self._sliver else inf

    def _can_add_up(self, batches: Sequence[Commitment], wanted: Range) -> bool:
        """Whether, for some count, the smallest so many are not too much and the largest so many are enough."""
        lows = accumulate(sorted(self._sizes[batch.name].low for batch in batches))
        highs = accumulate(sorted((self._sizes[batch.name].high for batch in batches), reverse=True))
        margin = self._sliver * len(batches)
        return any(
            low <= wanted.high + margin and high >= wanted.low - margin for low, high in zip(lows, highs, strict=True)
        )

    def cuts(self, stretch: Stretch, order: Order) -> list[float]:
        """The position at which each batch of a fitting order ends."""
        reaches = [Range(0.0, 0.0)]
        for batch in order[:-1]:
            reaches.append(self._ends(stretch, reaches[-1], batch) or reaches[-1])
        cuts = [stretch.volume]
        for batch, reach in zip(order[:0:-1], reaches[:0:-1], strict=True):
            cuts.append(min(reach.high, cuts[-1] - self._sizes[batch.name].low))
        return cuts[::-1]

    def _may_hold(self, sequenced: SequencedStretch, batch: Commitment) -> bool:
        room = self.room(sequenced.stretch, batch)
        return not sequenced.full and room.high - room.low >= self._sizes[batch.name].low - self._sliver

    def _ends(self, stretch: Stretch, starts: Range, batch: Commitment) -> Range | None:
        """Where a batch can end, given where it can start."""
        room, sizes = self.room(stretch, batch), self._sizes[batch.name]
        if starts.high < room.low - self._sliver or sizes.low > sizes.high:
            return None
        low, high = max(starts.low, room.low) + sizes.low, min(starts.high + sizes.high, room.high)
        return Range(min(low, high), high) if low <= high + self._sliver else None


def without(pool: Order, order: Order) -> Order:
    used = {batch.name for batch in order}
    return tuple(batch for batch in pool if batch.name not in used)
