"""Which of the batches that will come out of a pipe a plan's rows mean, when the fill is not where the plan had it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Expected(NamedTuple):
    """A row takes this product from a pipe, while what the pipe has moved goes from `start` to `end`."""

    product: str
    start: float
    end: float


def planned_ends(
    products: Sequence[str], likely: Sequence[float], expected: Sequence[Expected], far: float
) -> list[float]:
    """What the plan has moved as each batch has come out: what is `likely`, as far as the rows allow.

    A row that is more than `far` from any batch of its product means one that is gone.
    """
    lows, highs = np.full(len(products), -np.inf), np.full(len(products), np.inf)
    for each, batch in zip(expected, _meant(products, likely, expected, far), strict=True):
        if batch is not None:
            lows[batch:] = np.maximum(lows[batch:], each.end)
            highs[:batch] = np.minimum(highs[:batch], each.start)
    return [float(end) for end in np.clip(likely, lows, highs)]


def _meant(
    products: Sequence[str], ends: Sequence[float], expected: Sequence[Expected], far: float
) -> list[int | None]:
    """The batch of each row, in order, so that the volumes lie nearest to their batches."""
    names, tails = np.array(products), np.array(ends)
    heads, least, choices = np.append(-np.inf, tails[:-1]), np.zeros(len(products)), []
    numbers = np.arange(len(products))
    for product, start, end in expected:  # `least` is by the last batch that may have been used so far
        middle = (start + end) / 2
        apart = np.maximum(0.0, np.maximum(heads - middle, middle - tails))
        taken = least + (end - start) * np.where(names == product, apart, np.inf)
        own = np.minimum(taken, least + (end - start) * far)
        least = np.minimum.accumulate(own)
        choices.append((np.maximum.accumulate(np.where(own <= least, numbers, 0)), taken <= own))
    meant: list[int | None] = []
    batch = len(products) - 1
    for best, is_taken in reversed(choices):
        batch = int(best[batch])
        meant.append(batch if is_taken[batch] else None)
    return meant[::-1]
