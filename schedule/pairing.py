"""Which batch of one plan is which batch of another."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import TypeVar

from pnetc.network.model import Network
from pnetc.schedule.result import Batch, Replay

T = TypeVar("T")

NEAR = 0.05  # of a usual batch: two that lie nearer than this are as good as the same


def sent_batches(replay: Replay) -> dict[str, list[Batch]]:
    """By pipe, the batches that tanks begin there, in order. One that goes on from the first fill is among them."""
    network, sent = replay.network, defaultdict(list)
    seen = {parcel.batch for fill in replay.first_fills.values() for parcel in fill}
    for batch in replay.batches:
        if batch.start is None:
            continue
        is_own = batch.name not in seen or batch.from_tanks >= batch.volume - network.tolerance
        if is_own and may_be_sent(network, batch):
            sent[batch.pipe].append(batch)
        seen.add(batch.name)
    return dict(sent)


def may_be_sent(network: Network, batch: Batch) -> bool:
    """Whether its inlet has a tank that may send it. A plan that is off its fill draws on any, or on none."""
    tank = network.nodes[network.pipes[batch.pipe].inlet(batch.direction)].tanks.get(batch.product)
    return tank is not None and network.rulebook.may_send(tank)


def paired_in_order(
    old: Sequence[T], new: Sequence[T], volume: Callable[[T], float], affinity: Callable[[T, T], float]
) -> list[tuple[T, T]]:
    """Pairs that keep the order of both, for the most `affinity` and the likest places and volumes.

    An affinity of 0 forbids a pair.
    """
    if not old or not new:
        return []
    olds, news = _placed(old, volume), _placed(new, volume)
    usual = fmean(size for _, _, size in olds + news)
    best = [[0.0] * (len(new) + 1)]
    for one, place, size in olds:
        above, row = best[-1], [0.0]
        for at, (other, other_place, other_size) in enumerate(news):
            apart = (abs(place - other_place) + abs(size - other_size) / 4) / usual
            row.append(max(row[at], above[at + 1], above[at] + affinity(one, other) / (NEAR + apart)))
        best.append(row)
    pairs, i, j = [], len(old), len(new)
    while i and j:
        if best[i][j] == best[i - 1][j]:
            i -= 1
        elif best[i][j] == best[i][j - 1]:
            j -= 1
        else:
            i, j = i - 1, j - 1
            pairs.append((old[i], new[j]))
    return pairs[::-1]


def _placed(items: Sequence[T], volume: Callable[[T], float]) -> list[tuple[T, float, float]]:
    """Each with the volume that enters before it, and its own."""
    placed, before = [], 0.0
    for item in items:
        placed.append((item, before, volume(item)))
        before += volume(item)
    return placed
