"""Rounds of LPs on a plan's streams, each of which lets the lots slip less than the last."""

from collections.abc import Sequence

import numpy as np

from pnetc.planning.annealing.runs.fitting.grid import Grid
from pnetc.planning.annealing.runs.fitting.stream_lp import OpenTo, StreamLP
from pnetc.planning.annealing.runs.fitting.streams import Streams
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.plan import Lot
from pnetc.planning.annealing.runs.polish.in_parts import Solve
from pnetc.planning.annealing.runs.sections import Sections
from pnetc.planning.annealing.runs.tuning import FittingTuning


class Fitter:
    """Changes the takes and due times of lots, but not their order."""

    def __init__(self, sections: Sections, frozen: FrozenPumping, open_to: OpenTo, tuning: FittingTuning) -> None:
        self._sections, self._open_to, self._tuning = sections, open_to, tuning
        self._grid = Grid(sections, frozen, tuning)

    def fitted(self, lots: Sequence[Lot], solve: Solve) -> list[Lot]:
        tuning, times = self._tuning, self._grid.times
        streams = Streams.of(self._sections, lots, times)
        reach, missed = tuning.reach, self._missed(streams)
        for _ in range(tuning.solves):
            lp = StreamLP(self._grid, streams, self._open_to, reach, tuning)
            if (changes := solve(lp.program.problem())) is None:
                break
            streams = lp.result(changes.tolist())
            before, missed = missed, self._missed(streams)
            near = tuning.near * streams.moved[:, -1].max()
            if reach < (tuning.settling if missed < near / 20 else tuning.least_reach):
                break
            if missed < near or missed > tuning.gain * before:
                reach /= 2
        return list(streams.pieces(tuning.lead * (times[1] - times[0])))

    def _missed(self, streams: Streams) -> float:
        """The sum over the tanks of the most by which each is too full, and too empty."""
        missed = 0.0
        for limits in self._grid.limits:
            gained = np.sum([sign * streams.taken(j, limits.product) for j, sign in limits.branches], axis=0)
            missed += max(0.0, (limits.low - gained).max()) + max(0.0, (gained - limits.high).max())
        return missed
