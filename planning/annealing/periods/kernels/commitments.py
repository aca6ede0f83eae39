"""Measures how far a pipe's packs are from holding its committed batches in the plan's order."""

from pnetc.planning.annealing.kernels.memory import Memory, Record, Table

NEVER = 1e9


def commitment_faults(w: Memory, p: int) -> float:
    """The fewest packs that are wrong, missing or in the way, by dynamic programming over the batches.

    `least[n]` is the fewest faults with which the batches so far can end just before pack n.
    """
    facts, pipe, count = w.facts[0], w.pipes[p], w.pipe_states[p].packs
    packs, least, placed = w.entered[p * facts.periods :], w.series, w.series[facts.periods + 1 :]
    for position in range(count + 1):
        least[position] = NEVER if position else 0.0
    for rank in range(pipe.commitments):
        batch = w.commitments[w.plan[facts.order + pipe.commitment + rank]]
        if rank >= pipe.sequenced:
            _allow_gap(pipe, least, packs, count)
        for position in range(count + 1):
            placed[position] = least[position] + batch.least  # the batch is left out
        for first in range(count):
            faults = least[first] + (first == 0 and packs[first].pumping == pipe.other_pumping)
            if faults >= NEVER or (rank >= pipe.sequenced and packs[first].pumping != batch.pumping):
                continue
            for last in range(first, min(count, first + batch.most)):
                faults += packs[last].pumping != batch.pumping or not batch.first <= packs[last].period < batch.end
                placed[last + 1] = min(placed[last + 1], faults + max(0, batch.least - (last + 1 - first)))
        least, placed = placed, least
    _allow_gap(pipe, least, packs, count)
    return float(least[count])


def _allow_gap(pipe: Record, least: Table, packs: Table, count: int) -> None:
    """Let other packs come next. They may not share a stretch of one product with a committed batch."""
    in_gap = NEVER
    for position in range(count + 1):
        before = packs[position - 1].pumping if position else pipe.committed_pumping
        joined, ending = position < count and packs[position].pumping == before, least[position]
        least[position] = min(ending, in_gap + joined)
        in_gap = min(in_gap, ending + joined) + pipe.exclusive
