"""An order and times for a pipe's committed batches, for a first plan."""

from collections.abc import Iterator
from random import Random

from pnetc.network.model import Commitment, Pipe
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping


def timed_commitments(
    pipe: Pipe, frozen: FrozenPumping, horizon: float, usual: float, random: Random
) -> Iterator[tuple[Commitment, float, float]]:
    """Each with the volume that has yet to enter, and when it ends. `usual` is what the network sends in all."""
    batches, part = _in_some_order(pipe, random), random.uniform(0.2, 0.8)
    volumes = [each.volume.low + part * min(each.volume.high - each.volume.low, each.volume.low) for each in batches]
    entered = sum(each.volume for each in frozen.batches(pipe))
    rate = (max(sum(volumes), usual * pipe.other_batches) - entered) / (horizon - frozen.time)
    rate = min(max(rate, pipe.rate.low, pipe.rate.high / 100), pipe.rate.high)
    latest = [horizon]  # by which each must end to leave time for those behind it, from the last to the first
    for batch, volume in zip(batches[::-1], volumes[::-1], strict=True):
        latest[-1] = min(latest[-1], batch.during.end)
        latest.append(latest[-1] - volume / pipe.rate.high)
    time = frozen.time
    for batch, volume, last in zip(batches, volumes, latest[-2::-1], strict=False):
        volume, entered = volume - min(volume, entered), entered - min(volume, entered)
        if volume > 0:
            start = max(time, batch.during.start)
            time = max(start + volume / pipe.rate.high, min(last, max(time + volume / rate, start)))
            yield batch, volume, time


def _in_some_order(pipe: Pipe, random: Random) -> list[Commitment]:
    """The sequence, and then the others: as they are written, or by a time drawn from the window of each."""
    by_name = {batch.name: batch for batch in pipe.commitments}
    first = [by_name.pop(name) for name in pipe.sequence if name in by_name]
    if random.random() < 0.4:
        return [*first, *by_name.values()]
    times = {name: random.uniform(each.during.start, each.during.end) for name, each in by_name.items()}
    return [*first, *sorted(by_name.values(), key=lambda batch: times[batch.name])]
