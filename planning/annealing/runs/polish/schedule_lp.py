"""What the parts of a polishing LP share: the program, its prices, and the times of the runs."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from random import Random

from pnetc.network.model import Network
from pnetc.network.time.edges import edges_within, windows_of_tank
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.polish.linear import Linear, LinearProgram, Moment, Ramp
from pnetc.planning.annealing.runs.preferences import CostScale, brief_hours
from pnetc.planning.annealing.runs.tuning import PolishTuning
from pnetc.schedule.model import Step
from pnetc.schedule.replay.findings import Tolerance
from pnetc.schedule.result import Replay

NUDGE = 1e-7  # hours: how near an edge a time is on it
MENDING = 1e4  # times the usual cost of a m3: the price of a broken rule


@dataclass(frozen=True, slots=True)
class RoundOptions:
    """How one LP may change a schedule."""

    reach: float  # hours by which a run's end may move; with 0, all rows are exact
    prune: float = 0.0  # the chance that a short run or a small delivery is pressed towards nothing
    press: bool = False  # every run is pressed so, and hard: there are too many
    later: float = 0.5  # the chance that a run's end on the edge of a window may move on, and not back
    frozen: float = 0.0  # until when the pumping stays as it is
    vague: float = 0.0  # m3 by which rounding may have moved the end of a named batch off that of a run
    tuning: PolishTuning = PolishTuning()
    # By pipe: what it is meant to have moved when each interface comes out, where its volumes are not exact.
    arrivals: Mapping[str, Sequence[float]] | None = None


class ScheduleLP:
    """An LP over changes to a schedule. Run k lasts from `moments[k]` to `moments[k + 1]`; pauses are runs too."""

    keeps_lifts = False  # they are to stay near given ones, so each needs a variable
    keeps_names = False  # of all committed batches, which the replay may not find while they break their rules

    def __init__(self, replayed: Replay, scale: CostScale, round_: RoundOptions, random: Random) -> None:
        self.network = network = replayed.network
        self.replayed, self.scale, self.round, self.random = replayed, scale, round_, random
        self.program = LinearProgram()
        self.unit = 1e5 * network.tolerance  # a solver's tolerance is then well inside the replay's
        self.brief = brief_hours(network)
        self.runs = runs_of(network, replayed.schedule.steps)
        self.free = [run.start >= round_.frozen - NUDGE for run in self.runs]
        self._top_rate = network.top_rate
        self.columns: dict[int, int] = {}  # the run of each time and volume that the others follow from
        self.constraints = [each for each in network.rulebook.others if each.price is None or scale.cost_weight]
        self.on_edges = False  # whether some run's end had to be given a side
        edges = edges_within(self.windows(), network.horizon.length)
        self.moments = [Moment.fixed(0.0), *(self._end_of(k, edges) for k in range(len(self.runs)))]
        self.hours = [end.time - start.time for start, end in pairwise(self.moments)]
        self.pruned: set[int] = set()  # runs that may vanish
        self.closing: set[int] = set()  # runs that must

    def windows(self) -> list[Window]:
        """Whose edges no run's end passes. Closures and rate limits have rows instead, which can move a run out."""
        windows = [window for tank in self.network.tanks() for window in windows_of_tank(tank)]
        for pipe in self.network.pipes.values():
            windows += [each.during for each in pipe.tariffs if self.scale.cost_weight]
            windows += [each.during for each in pipe.commitments]
        return windows + [window for each in self.constraints for window in each.windows]

    def of_run(self, k: int, variable: Linear) -> Linear:
        for column in variable.slopes:
            self.columns.setdefault(column, k)
        return variable

    def prunes(self, runs: Sequence[int]) -> bool:
        """Whether a short run, or a small delivery in these runs, is pressed towards nothing."""
        return self.random.random() < self.round.prune

    def shuts(self, k: int, place: str, product: str | None = None) -> bool:
        """Whether a pipe, or a node's tank, is to have no flow in a run in which it has some now."""
        return False

    def close_up(self, runs: range) -> None:
        """These runs are to take no time. It must be said before the tanks' rows are made."""
        self.require_hours(self.moments[runs.start].time - self.moments[runs.stop].time)
        self.closing.update(runs)
        self.pruned.update(runs)

    def ramp_of(self, by_run: Mapping[int, Linear]) -> Ramp:
        ramp = Ramp()
        ramp.by_run = by_run
        for k, volume in by_run.items():
            ramp.add(self.moments[k], ramp.last)
            ramp.add(self.moments[k + 1], self.of_run(k, self.program.name(ramp.last + volume, self.unit)))
        return ramp

    def run_at(self, time: float) -> int:
        return bisect_left(self.runs, time, key=lambda run: run.end)

    def share(self, node: str, k: int, share: float) -> Linear:
        """How far into a run an interface passes a node at which it cannot pass at any time."""
        return Linear(share)

    def require(self, volume: Linear) -> None:
        self.program.require(volume, self.unit, MENDING * self.scale.volume)

    def equate(self, volume: Linear) -> None:
        self.program.equate(volume, self.unit, 10 * MENDING * self.scale.volume)

    def require_hours(self, hours: Linear) -> None:
        self.program.require(hours, 1.0, MENDING * self.scale.volume * self._top_rate)

    def charge(self, money: Linear) -> None:
        self.program.charge(money * self.scale.cost_weight)

    def _end_of(self, k: int, edges: list[float]) -> Moment:
        """It stays between the same two edges, so that supply, demand and prices are linear in it."""
        run, round_ = self.runs[k], self.round
        time, after = run.end, bisect_left(edges, run.end - NUDGE)
        if not round_.reach or time < round_.frozen or (run.pumps and not self.free[k]):
            return Moment.fixed(edges[after] if abs(edges[after] - time) <= NUDGE else time)
        key = time
        if edges[after] <= time + NUDGE:
            self.on_edges |= after + 1 < len(edges)
            later = after + 1 < len(edges) and self.random.random() < round_.later
            key, after = edges[after] + (2 if later else -2) * NUDGE, after + later
        low, high = max(edges[after - 1], time - round_.reach, round_.frozen), min(edges[after], time + round_.reach)
        return Moment(self.of_run(k, self.program.variable(time, 1.0, low, high)), key)


def runs_of(network: Network, steps: tuple[Step, ...]) -> list[Step]:
    """Back to back from 0, and without lifts."""
    runs, now, slack = [], 0.0, Tolerance.of(network).hours
    for step in sorted((step for step in steps if step.pumps), key=lambda step: step.start):
        if step.start > now + slack:
            runs.append(Step(now, step.start))
            now = step.start
        runs.append(Step(now, min(max(now, step.end), network.horizon.length), step.pumps))
        now = runs[-1].end
    return runs
