"""Runs that are being repaired, with the times that they had in the old plan."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pnetc.planning.annealing.runs.lifts import part_of_run
from pnetc.planning.annealing.runs.polish.schedule_lp import NUDGE
from pnetc.schedule.model import Step

SAME_EDGE = 1e-4  # hours
BRIEFER = 0.5  # of what a run should last: a shorter one is a sliver


@dataclass(frozen=True, slots=True)
class Draft:
    """What happens at each of `times` was planned for that of `planned`. Between them, time runs evenly."""

    runs: Sequence[Step]
    times: Sequence[float]
    planned: Sequence[float]
    edges: Sequence[float]  # at which the old plan changed a rate
    goes_on: bool = False  # in a closure only what is closed stands, with what depends on it

    @staticmethod
    def on_time(runs: Sequence[Step], length: float, edges: Sequence[float]) -> "Draft":
        return Draft(runs, (0.0, length), (0.0, length), edges)

    def least_hours(self, run: Step, brief: float) -> float:
        """How long a run should be, not to count as brief. One that was brief in the old plan may stay so."""
        return min(brief, self.planned_for(run.end) - self.planned_for(run.start)) if self.is_as_planned(run) else brief

    def is_as_planned(self, run: Step) -> bool:
        """Whether the old plan had it too."""
        start, end = self.planned_for(run.start), self.planned_for(run.end)
        return end - start > SAME_EDGE and self._is_edge(start) and self._is_edge(end)

    def _is_edge(self, time: float) -> bool:
        after = bisect_left(self.edges, time)
        return any(abs(edge - time) < SAME_EDGE for edge in self.edges[max(0, after - 1) : after + 1])

    def planned_for(self, time: float) -> float:
        return float(np.interp(time, self.times, self.planned))

    def cut_at(self, times: Iterable[float]) -> "Draft":
        cuts, runs = sorted(set(times)), list[Step]()
        for run in self.runs:
            inside = [time for time in cuts if run.start + 100 * NUDGE < time < run.end - 100 * NUDGE]
            parts = pairwise([run.start, *inside, run.end])
            runs += [part_of_run(run, start, end) for start, end in parts] if inside else [run]
        return replace(self, runs=runs)

    def moved(self, start: float, end: float, new_start: float, new_end: float) -> "Draft":
        """With all that happens between two times squeezed between two others within them. No run may cross them."""

        def new(time: float) -> float:
            return float(np.interp(time, (start, end), (new_start, new_end)))

        runs = [
            replace(run, start=new(run.start), end=new(run.end)) if start < (run.start + run.end) / 2 < end else run
            for run in self.runs
        ]
        known = list(zip(self.times, self.planned, strict=True))
        pairs = [(new(time) if start < time < end else time, old) for time, old in known]
        for time, later in ((start, new_start), (end, new_end)):
            pairs += [(time, self.planned_for(time)), (later, self.planned_for(time))]
        times, planned = zip(*sorted(pairs), strict=True)
        return replace(self, runs=runs, times=times, planned=planned)
