"""Repairs a plan with runs without changing its batches or their order, by rounds of LPs that the replay judges."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from math import inf
from random import Random

import numpy as np

from pnetc.compiler.ir import Floats, Problem
from pnetc.network.time.edges import edges_within
from pnetc.planning.annealing.runs.lifts import Curve, lifted_in, with_lifts
from pnetc.planning.annealing.runs.polish.schedule_lp import RoundOptions, runs_of
from pnetc.planning.annealing.runs.polish.tanks import cumulative
from pnetc.planning.annealing.runs.preferences import brief_hours, leaves_short
from pnetc.planning.annealing.runs.violations import TOO_LOW
from pnetc.planning.repair.closures import drafts_around_closures
from pnetc.planning.repair.draft import BRIEFER, Draft
from pnetc.planning.repair.nearest import NearestLP, Solution
from pnetc.planning.repair.shut import with_going_on
from pnetc.planning.repair.volumes import SMALL, Departure
from pnetc.planning.search import Search
from pnetc.schedule.keep_names import with_names
from pnetc.schedule.result import Replay
from pnetc.solvers import SolverError

REACH = 24.0  # hours by which a run's end may move in the first round
LEAST_REACH = 2.0
MARGIN = 60.0  # hours around a trouble
STALLED = 0.9  # of the least price so far: a round that stays above it has mended little
FOLLOWED = 2  # ways round the closures that get more than one round
ROUNDS = 16  # for one draft, at most
TIDYING = 3  # more rounds once it is valid, to be rid of brief runs
SAME = 1e-4  # of a volume: a smaller change is none
PATIENCE = 2  # rounds in a row that mend little


@dataclass(frozen=True, slots=True)
class Attempt:
    """A draft after some rounds."""

    solution: Solution
    replay: Replay

    @property
    def brief_runs(self) -> int:
        draft, network = self.solution.draft, self.replay.network
        runs, brief = runs_of(network, tuple(draft.runs)), brief_hours(network)
        return sum(run.end - run.start < BRIEFER * draft.least_hours(run, brief) for run in runs)


class Retiming:
    """Finds valid schedules near some runs that take each batch where it should go."""

    def __init__(self, search: Search, old: Replay, meant: Replay | None) -> None:
        """Volumes are to be those of `meant`, or else of the first runs that it is given. Lifts start from `old`."""
        self._search, self._network, self._old = search, search.network, old
        self._frozen = search.build.frozen.until if search.build.frozen else 0.0
        self._random = Random(search.options.solver.seed)
        self._volumes = meant and self._lp_of(meant).volumes
        self._fair = Departure(0.0, 0.0)  # a repair that changes no more than this is taken at once
        self.nearest: Attempt | None = None  # valid or not

    def attempts(self, draft: Draft, is_old: bool = True) -> Iterator[Attempt]:
        """Valid ones. The most promising way round the closures comes first.

        The volumes of a draft that `is_old` differ from the plan's only as far as the fill does.
        """
        draft = draft.cut_at(self._edges_of_rates())
        replayed, firsts = self._lifted(draft), list[Attempt]()
        if any(pipe.commitments for pipe in self._network.pipes.values()):  # a pause may move one out of its window
            draft = replace(draft, runs=[replace(run, lifts=()) for run in with_names(replayed).steps if run.pumps])
        lp = self._lp_of(replayed)
        self._volumes = self._volumes or lp.volumes
        least = lp.change_from(self._volumes) if is_old else Departure(0.0, 0.0)
        self._fair = self._about(least)
        unchanged = replace(self._fair, resized=least.resized + SAME)  # or else a pause may keep the volumes better
        paused = drafts_around_closures(draft, replayed, self._frozen)
        for each in with_going_on(paused, draft, replayed, self._frozen):
            if first := self._round(each, replayed if each is draft else self._lifted(each), 0, MARGIN):
                if not first.solution.change.within(unchanged if each.goes_on else self._fair):
                    firsts.append(first)
                elif found := self._converged(first):
                    yield found
        for first in sorted(firsts, key=lambda each: each.solution.change.price)[:FOLLOWED]:
            if found := self._converged(first):
                yield found

    def _edges_of_rates(self) -> list[float]:
        """A run has one rate, so it must end where a limit on that begins or ends."""
        windows = [each.during for pipe in self._network.pipes.values() for each in pipe.limits]
        return [edge for edge in edges_within(windows, self._network.horizon.length) if edge > self._frozen]

    def _lp_of(self, replayed: Replay) -> NearestLP:
        draft = Draft.on_time((), self._network.horizon.length, ())
        return NearestLP(draft, replayed, RoundOptions(0.0), self._random)

    def _converged(self, attempt: Attempt) -> Attempt | None:
        """A round changes only the runs near a trouble, unless that comes dearer than changing all of them may."""
        valid, misses, least, short = list[Attempt](), 0, inf, set[tuple[str, str | None]]()
        fair, margin = self._fair, MARGIN
        for number in range(1, ROUNDS):
            replayed, price = attempt.replay, attempt.solution.change.price
            is_settled = price > STALLED * least and margin == inf
            if margin == inf and (is_settled or self._is_nearly_right(attempt)):
                fair = self._about(attempt.solution.change)
            if self._search.allows(replayed):
                valid.append(attempt)
                if (attempt.solution.change.within(fair) and not attempt.brief_runs) or len(valid) > TIDYING:
                    break
            elif self.nearest is None or price < self.nearest.solution.change.price:
                self.nearest = attempt
            misses, least = (misses + 1) * (price > STALLED * least and not replayed.valid), min(least, price)
            if misses > PATIENCE:
                if not (lacking := self._may_go_short(replayed) - short):
                    break
                short, misses, least, fair = short | lacking, 0, inf, self._fair
                replayed = self._lifted(attempt.solution.draft, short)
            margin = MARGIN if attempt.solution.change.within(fair) else inf
            if (later := self._round(attempt.solution.draft, replayed, number, margin)) is None:
                break
            attempt = later
        return min(
            valid, key=lambda each: each.solution.change.price + each.brief_runs * self._brief_price, default=None
        )

    def _about(self, change: Departure) -> Departure:
        return Departure(change.price + self._brief_price, 1.02 * max(change.resized, SMALL))

    def _is_nearly_right(self, attempt: Attempt) -> bool:
        faults = sum(each.amount for each in attempt.replay.violations)
        return faults < brief_hours(self._network) * self._network.top_rate / 10 and not leaves_short(attempt.replay)

    @property
    def _brief_price(self) -> float:
        return 10 * brief_hours(self._network) * self._network.top_rate

    def _may_go_short(self, replayed: Replay) -> set[tuple[str, str | None]]:
        """The tanks that run low. Where one that sends does, less can be pumped, so any other may go short."""
        tanks = list(self._network.tanks())
        priced = {(t.node, t.product) for t in tanks if any(not each.required for each in t.demands)}
        low = {(each.place, each.product) for each in replayed.violations if each.rule in TOO_LOW}
        sends = any((t.node, t.product) in low and self._network.rulebook.may_send(t) for t in tanks)
        return {key for key in priced if sends or key in low}

    def _lifted(self, draft: Draft, short: Container[tuple[str, str | None]] = ()) -> Replay:
        """Steady demand is all served, and other demand lifts as in the old plan.

        The LP leaves full lifts as they are, so those of the tanks that may go `short` start a little lower.
        """
        network, lifts = self._network, lifted_in(self._old)
        for tank in network.tanks():
            if all(each.steady and not each.optional for each in tank.demands):
                times = np.array(edges_within((each.during for each in tank.demands), network.horizon.length))
                volumes = cumulative(times, ((each.during, each.volume) for each in tank.demands))
                lifts[tank.node, tank.product] = Curve(
                    times, volumes * (1 - 1e-3 * ((tank.node, tank.product) in short))
                )
        return self._search.replay(with_lifts(network, draft.runs, lifts))

    def _round(self, draft: Draft, replayed: Replay, number: int, margin: float) -> Attempt | None:
        """Rounds take turns to press brief runs to nothing, and to let those grow that stay."""
        assert self._volumes
        options = RoundOptions(
            max(REACH / 1.5**number, LEAST_REACH), float(number % 2 == 0), not number, frozen=self._frozen
        )
        lp = NearestLP(draft, replayed, options, self._random)
        solution = lp.solved(self._volumes, self._solve, number < 2, margin)
        return Attempt(solution, self._search.replay(solution.schedule)) if solution else None

    def _solve(self, problem: Problem) -> Floats | None:
        try:
            return self._search.solve(problem).values
        except SolverError:
            if self._search.options.solver.raw or self._search.options.solver.command:  # which may be mistyped
                raise
            return None
