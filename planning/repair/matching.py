"""Which of the batches that will come out of a pipe a plan's rows mean, when the fill is not where the plan had it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pnetc.network.model import Parcel


class Expected(NamedTuple):
    """A row takes this product from a pipe, while what the pipe has moved goes from `start` to `end`."""

    product: str
    start: float
    end: float
    batch: str | None  # if it names one that keeps its identity


def planned_ends(
    batches: Sequence[Parcel], likely: Sequence[float], expected: Sequence[Expected], far: float
) -> list[float]:
    """What the plan has moved as each batch has come out: what is `likely`, as far as the rows allow.

    A row that is more than `far` from any batch of its product means one that is gone.
    """
    lows, highs = np.full(len(batches), -np.inf), np.full(len(batches), np.inf)
    for each, batch in zip(expected, _meant(batches, likely, expected, far), strict=True):
        if batch is not None:
            first, last = (batch, batch) if each.batch else _stretch(batches, batch)
            lows[last:] = np.maximum(lows[last:], each.end)
            highs[:first] = np.minimum(highs[:first], each.start)
    return [float(end) for end in np.clip(likely, lows, highs)]


def _stretch(batches: Sequence[Parcel], at: int) -> tuple[int, int]:
    """The first and the last of the batches of one product that touch: a row without a name may take from them all."""
    first = last = at
    while first and batches[first - 1].product == batches[at].product:
        first -= 1
    while last + 1 < len(batches) and batches[last + 1].product == batches[at].product:
        last += 1
    return first, last


def _meant(
    batches: Sequence[Parcel], ends: Sequence[float], expected: Sequence[Expected], far: float
) -> list[int | None]:
    """The batch of each row, in order, so that the volumes lie nearest to their batches."""
    products, names = np.array([each.product for each in batches]), np.array([each.batch or "" for each in batches])
    tails = np.array(ends)
    heads, least, choices = np.append(-np.inf, tails[:-1]), np.zeros(len(batches)), []
    numbers = np.arange(len(batches))
    for product, start, end, name in expected:  # `least` is by the last batch that may have been used so far
        middle = (start + end) / 2
        apart = np.maximum(0.0, np.maximum(heads - middle, middle - tails))
        taken = least + (end - start) * np.where(names == name if name else products == product, apart, np.inf)
        own = np.minimum(taken, least + (end - start) * far)
        least = np.minimum.accumulate(own)
        choices.append((np.maximum.accumulate(np.where(own <= least, numbers, 0)), taken <= own))
    meant: list[int | None] = []
    batch = len(batches) - 1
    for best, is_taken in reversed(choices):
        batch = int(best[batch])
        meant.append(batch if is_taken[batch] else None)
    return meant[::-1]
