"""The kernel that measures how far a pipe's packs are from holding its committed batches in a given order."""

from pnetc.planning.annealing.kernels.records import Record, Records
from pnetc.planning.annealing.periods.genes import Genome
from pnetc.planning.annealing.periods.jit import inlined, kernel
from pnetc.planning.annealing.periods.layout import Reals

NEVER = 1e9


@kernel
def promise_faults(pipe: Record, promises: Records, order: Genome, packs: Records, rows: Reals) -> float:
    """The fewest packs that are wrong, missing or in the way, by dynamic programming over the batches.

    `least[n]` is the fewest faults with which the batches so far can end just before pack n.
    """
    count = len(packs)
    least, placed = rows[0], rows[1]
    for position in range(count + 1):
        least[position] = NEVER if position else 0.0
    for rank in range(pipe.promises):
        promise = promises[order[pipe.promise + rank]]
        if rank >= pipe.sequenced:
            _allow_gap(pipe, least, packs)
        for position in range(count + 1):
            placed[position] = least[position] + promise.least  # the batch is left out
        for first in range(count):
            faults = least[first] + (first == 0 and packs[first].move == pipe.other_move)
            if faults >= NEVER or (rank >= pipe.sequenced and packs[first].move != promise.move):
                continue
            for last in range(first, min(count, first + promise.most)):
                faults += packs[last].move != promise.move or not promise.first <= packs[last].period < promise.end
                placed[last + 1] = min(placed[last + 1], faults + max(0, promise.least - (last + 1 - first)))
        least, placed = placed, least
    _allow_gap(pipe, least, packs)
    return float(least[count])


@inlined
def _allow_gap(pipe: Record, least: Reals, packs: Records) -> None:
    """Let other packs come next. They may not share a stretch of one product with a committed batch."""
    in_gap = NEVER
    for position in range(len(packs) + 1):
        joined = position < len(packs) and packs[position].move == (
            packs[position - 1].move if position else pipe.committed_move
        )
        ending = least[position]
        least[position] = min(ending, in_gap + joined)
        in_gap = min(in_gap, ending + joined) + (1.0 if pipe.exclusive else 0.0)
