"""Shares batches out among stretches by their volumes, where trying one order after another would take too long.

Every set of batches that adds up to a stretch is listed, by meeting in the middle. The search then always goes on with
the stretch that has the fewest sets left.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pnetc.network.model import Range

MOST_BATCHES = 62  # that one stretch may hold: the bits of a mask
MOST_SETS = 3_000_000  # for one stretch
MOST_WORK = 1_500_000_000  # sets looked at
STEP_WORK = 4000  # what a step in Python counts as

Masks = NDArray[np.int64]


class TooManyWays(Exception):
    """There are too many sets of batches to try, so nothing is proven."""


@dataclass(frozen=True, slots=True)
class RequiredVolume:
    """What batches must add up to, and the numbers of those that may. One that is not `needed` may stay empty."""

    volume: Range
    batches: Sequence[int]
    needed: bool


def _sets(target: RequiredVolume, sizes: Sequence[Range]) -> Masks:
    """As bits, in the order of the target's own batches."""
    if len(sizes) > MOST_BATCHES:
        raise TooManyWays
    half = len(sizes) // 2
    bits, (lows, highs) = _sums(sizes[:half], target.volume.high)
    other_bits, (other_lows, other_highs) = _sums(sizes[half:], target.volume.high)
    order = np.argsort(other_lows)
    ranked = other_lows[order]
    first = np.searchsorted(ranked, target.volume.low - highs - (other_highs - other_lows).max(), "left")
    counts = np.maximum(0, np.searchsorted(ranked, target.volume.high - lows, "right") - first)
    if counts.sum() > MOST_SETS:
        raise TooManyWays
    ones = np.repeat(np.arange(len(lows)), counts)
    others = order[np.arange(len(ones)) + np.repeat(first - np.cumsum(counts) + counts, counts)]
    masks: Masks = (bits[ones] | other_bits[others] << half)[highs[ones] + other_highs[others] >= target.volume.low]
    return masks if target.needed else np.append(masks, 0)


def _sums(sizes: Sequence[Range], most: float) -> tuple[Masks, NDArray[np.float64]]:
    """Every set that is not too large, and the least and the greatest volume of each."""
    masks, sums = np.zeros(1, np.int64), np.zeros((2, 1))
    for bit, size in enumerate(sizes):
        fits = sums[0] + size.low <= most
        masks = np.append(masks, masks[fits] | 1 << bit)
        sums = np.hstack([sums, sums[:, fits] + [[size.low], [size.high]]])
        if len(masks) > MOST_SETS:
            raise TooManyWays
    return masks, sums


@dataclass
class BatchAssignment:
    """The search for the batches of each target, such that each batch is in one."""

    sizes: Sequence[Range]
    targets: Sequence[RequiredVolume]
    fits: Callable[[int, list[int]], bool]  # has the last word on a target's set
    _dead_ends: set[tuple[frozenset[int], frozenset[int]]] = field(default_factory=set)
    _work: int = 0

    def find(self) -> list[list[int]] | None:
        sets = {at: _sets(each, [self.sizes[batch] for batch in each.batches]) for at, each in enumerate(self.targets)}
        found = self._extend(sets, frozenset(range(len(self.sizes))))
        return None if found is None else [found[at] for at in sets]

    def _extend(self, sets: dict[int, Masks], left: frozenset[int]) -> dict[int, list[int]] | None:
        if not sets:
            return None if left else {}
        state = (frozenset(sets), left)
        spare = sum(self.targets[at].volume.high for at in sets) - sum(self.sizes[batch].low for batch in left)
        if spare < 0 or state in self._dead_ends:
            return None
        # A target cannot stay empty if the others have too little room.
        sets = {at: masks[masks > 0] if spare < self.targets[at].volume.low else masks for at, masks in sets.items()}
        at = min(sets, key=lambda each: len(sets[each]))
        placeable = (self._batches(each, int(np.bitwise_or.reduce(masks))) for each, masks in sets.items())
        for mask in sets[at].tolist() if not left.difference(*placeable) else ():
            batches = self._batches(at, mask)
            rest = {other: self._without(other, masks, batches) for other, masks in sets.items() if other != at}
            possible = all(map(len, rest.values())) and self.fits(at, batches)
            if possible and (found := self._extend(rest, left.difference(batches))) is not None:
                return found | {at: batches}
        self._dead_ends.add(state)
        return None

    def _batches(self, at: int, mask: int) -> list[int]:
        return [batch for bit, batch in enumerate(self.targets[at].batches) if mask >> bit & 1]

    def _without(self, at: int, masks: Masks, batches: list[int]) -> Masks:
        self._work += len(masks) + STEP_WORK
        if self._work > MOST_WORK:
            raise TooManyWays
        used = sum(1 << bit for bit, batch in enumerate(self.targets[at].batches) if batch in batches)
        return np.extract(masks & used == 0, masks)
