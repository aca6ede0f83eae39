"""With runs, how much of a tank's stock has yet to settle."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from pnetc.network.model import Tank
from pnetc.schedule.replay.windows import spread


def with_unsettled(
    tank: Tank, edges: Sequence[float], levels: Sequence[float], transfers: Sequence[float], margin: float
) -> tuple[list[float], list[float], list[float]]:
    """Times, with the level and the unsettled volume at each. Both are straight in between.

    The times are the edges, and those at which product begins or ceases to come out of settling.
    """
    earlier = sorted({edge for each in tank.receipts for edge in (each.during.start, each.during.end) if edge < 0})
    before = spread([*earlier, 0.0], ((each.during, each.volume) for each in tank.receipts))
    inflows = [*before, *(volume if volume > 0 else 0.0 for volume in transfers)]
    arrived = list(accumulate(inflows, initial=0.0))
    # What has settled follows what has arrived, `settling` later. It is level where nothing came in.
    knots = [*earlier, *edges]
    bends = sorted({index + side for index, volume in enumerate(inflows) if volume for side in (0, 1)})
    ripe_at, ripe = [knots[index] + tank.settling for index in bends], [arrived[index] for index in bends]

    times, at_times, arrived_by = _refined(edges, levels, arrived[len(earlier) :], ripe_at, margin)
    settled = _sampled(ripe_at, ripe, times)
    return times, at_times, [total - done for total, done in zip(arrived_by, settled, strict=True)]


def _refined(
    edges: Sequence[float], first: Sequence[float], second: Sequence[float], cuts: Sequence[float], margin: float
) -> tuple[list[float], list[float], list[float]]:
    """Two curves over the same edges, with a point more at each of the sorted `cuts` that lies between two edges."""
    times: list[float] = []
    one: list[float] = []
    other: list[float] = []
    done = index = 0
    for cut in cuts:
        if cut >= edges[-1]:
            break
        while edges[index] <= cut:
            index += 1
        if index and edges[index - 1] + margin < cut < edges[index] - margin:
            share = (cut - edges[index - 1]) / (edges[index] - edges[index - 1])
            times += (*edges[done:index], cut)
            one += (*first[done:index], first[index - 1] + share * (first[index] - first[index - 1]))
            other += (*second[done:index], second[index - 1] + share * (second[index] - second[index - 1]))
            done = index
    return [*times, *edges[done:]], [*one, *first[done:]], [*other, *second[done:]]


def _sampled(knots: Sequence[float], values: Sequence[float], times: Iterable[float]) -> Iterator[float]:
    """A curve that starts from 0 and stays at its last value, at sorted times."""
    index, count = 0, len(knots)
    for time in times:
        while index < count and knots[index] <= time:
            index += 1
        if index == 0 or index == count:
            yield values[-1] if index else 0.0
        else:
            share = (time - knots[index - 1]) / (knots[index] - knots[index - 1])
            yield values[index - 1] + share * (values[index] - values[index - 1])
