"""Rounds of LPs, each judged by the replay. They mend a schedule that is nearly valid, and improve one that is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from random import Random

from pnetc.compiler.ir import Floats, Problem
from pnetc.planning.annealing.runs.polish.build import polished
from pnetc.planning.annealing.runs.polish.merging import merged
from pnetc.planning.annealing.runs.polish.schedule_lp import RoundOptions, ScheduleLP
from pnetc.planning.annealing.runs.preferences import CostScale, brief_hours, slivers
from pnetc.planning.annealing.runs.tuning import PolishTuning
from pnetc.planning.annealing.runs.violations import MENDABLE, TOO_MANY_RUNS, UNWANTED
from pnetc.planning.search import Search
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay
from pnetc.solvers import SolverCallbacks, SolverError
from pnetc.solvers.solve import solve

INTERIOR = {"highs": {"solver": "ipm"}}
OF_TIMES = frozenset({"min_run", "min_stop", "limit", "closed"})
KINDS = ("prune", "plain", "merge")  # of rounds, in turn
REPLAY_SECONDS = 8e-5  # for each run and pipe, with room for a second thread that holds the GIL


@dataclass(slots=True)
class Polisher:
    """Mends and improves schedules with runs by LPs. It uses the search's solver, and keeps what that has frozen."""

    search: Search
    scale: CostScale
    random: Random
    remaining: Callable[[], float]  # seconds
    stopped: Callable[[], bool]
    tuning: PolishTuning = PolishTuning()

    def mend(self, replayed: Replay, reach: float | None = None) -> Replay | None:
        """A valid schedule near this one. The reach shrinks, and with it the error of the rows."""
        reach = self.tuning.reach * brief_hours(replayed.network) if reach is None else reach
        mendable = MENDABLE | {each.rule for each in replayed.network.rulebook.others}
        later, stalls, widest, at_first = 0.5, 0, reach, _trouble(replayed)
        if self.tuning.gentle:
            reach = min(reach, brief_hours(replayed.network) + 4 * at_first / replayed.network.top_rate)
        for attempt in range(self.tuning.mends):
            if replayed.valid or any(each.rule not in mendable for each in replayed.violations):
                break
            trouble = _trouble(replayed)
            press = any(each.rule in TOO_MANY_RUNS for each in replayed.violations)
            prune = float(attempt > 0 and any(each.rule in UNWANTED for each in replayed.violations))
            mended = self._round(replayed, RoundOptions(reach, prune, press, later))
            if mended is None:
                return None
            replayed = mended
            stuck = attempt > 1 or (self.tuning.gentle and _trouble(mended) < 1.1 * trouble)
            if stuck and 0.9 * trouble < _trouble(mended) and (reach < widest or not stalls):
                stalls, reach = stalls + 1, widest  # the last of the trouble may need a long way round
                if stalls == self.tuning.stalls or (_trouble(mended) > at_first / 10 and not self.tuning.gentle):
                    return None
            elif any(each.rule in OF_TIMES for each in replayed.violations):
                later = float(later < 1)  # their rows are exact, so it was the reach or an edge that held a run back
            elif not any(each.rule in TOO_MANY_RUNS for each in replayed.violations):
                reach, later = reach / 6, 0.5
        return replayed if replayed.valid else None

    def lifted(self, replayed: Replay) -> Replay | None:
        """With the best lifts for its times."""
        return self._round(replayed, RoundOptions(0.0))

    def improve(self, replayed: Replay, patience: int) -> Iterator[Replay]:
        """Ever better schedules, until so many rounds in a row have gained nothing."""
        brief, misses, turn = brief_hours(replayed.network), 0, 0
        reach = self.tuning.reach * brief
        while misses < patience and replayed.runs and not self.stopped():
            kind, chance = KINDS[turn % len(KINDS)], 1 / (1 + misses)
            if self.remaining() <= 4 * _replay_seconds(replayed):
                return
            start = merged(replayed, self._frozen, self.random, chance) if kind == "merge" else None
            prune = 0.0 if kind == "plain" or start else chance
            found = self._round(replay(replayed.network, start) if start else replayed, RoundOptions(reach, prune))
            if found and prune and slivers(found) and self.scale.value(found) >= self.scale.value(replayed):
                found = self._round(found, RoundOptions(reach / 4))
            found = found and self.mend(found, reach / 6)
            gain = self.scale.value(replayed) - self.scale.value(found) if found else -1.0
            if found and gain > 0:
                replayed = found
                yield found
            elif kind == "plain" or found is None:
                reach = max(brief, reach / 3)
            misses, turn = 0 if gain > self.scale.nuisance_price else misses + 1, turn + 1

    def _round(self, replayed: Replay, round_: RoundOptions) -> Replay | None:
        """It is not begun unless there is time to build the LP, and ends in time to replay the result."""
        replaying = _replay_seconds(replayed)
        if self.stopped() or self.remaining() <= 3 * replaying:
            return None
        round_ = replace(round_, frozen=self._frozen, tuning=self.tuning)
        solver = partial(self.solve, reserve=replaying)
        schedule = polished(ScheduleLP(replayed, self.scale, round_, self.random), solver)
        return None if schedule is None else replay(replayed.network, schedule)

    def solve(self, problem: Problem, reserve: float = 0.0) -> Floats | None:
        """None if it fails, or would leave less than `reserve` seconds."""
        if self.stopped() or (seconds := self.remaining() - reserve) <= 0:
            return None
        tuning = INTERIOR if problem.column_count > self.tuning.simplex_columns else {}
        options = replace(self.search.solver_options(seconds, threads=1), tuning=tuning)
        try:
            return solve(problem, options, callbacks=SolverCallbacks(self.search.stop)).values
        except SolverError:  # a hard LP is no reason to end the search
            return None

    @property
    def _frozen(self) -> float:
        frozen = self.search.options.build.frozen
        return frozen.until if frozen else 0.0


def _replay_seconds(replayed: Replay) -> float:
    return REPLAY_SECONDS * replayed.runs * len(replayed.network.pipes)


def _trouble(replayed: Replay) -> float:
    return sum(each.amount for each in replayed.violations)
