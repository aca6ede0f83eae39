"""Asks whether changed copies of a network have a schedule, within a time limit for all the questions together."""

import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from math import inf

from pnetc.compiler.compiled import Frozen
from pnetc.grammar.diagnostics import InputError
from pnetc.network.analysis.obstacles import obstacles
from pnetc.network.model import Network
from pnetc.network.patches import Address, Patch, patched, without_prices
from pnetc.planning.explain.first_periods import counts_to_try, first_periods
from pnetc.planning.explain.requirements import FREEZE, Requirement
from pnetc.planning.search import Progress, Search, SearchOptions
from pnetc.planning.solve import find_schedule
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay, Result
from pnetc.solvers import SolverError

RECENT_SCHEDULES = 3  # which are tried before the solver is
# Sizes are steps times pipes times products.
SMALL = 1500  # up to here a solver finds a schedule as soon as annealing does, and annealing only delays its proofs
QUICK_SECONDS, QUICK_SECONDS_BY_SIZE = 1.0, 0.005  # enough to find a good schedule, though not to prove it best
USUAL_RUNS = 10
PATIENCE = 3  # times a quick check. With `runs = auto` a proof that there is no schedule comes at once or never


@dataclass(frozen=True, slots=True)
class Feasibility:
    """Whether a network has a schedule. With neither a schedule nor a proof, the question is open."""

    replay: Replay | None = None
    impossible: bool = False
    notes: tuple[str, ...] = ()


class FeasibilityChecker:
    """Answers whether a network with some patches has a schedule, and counts the questions that it leaves open."""

    def __init__(self, network: Network, options: SearchOptions, seconds: float) -> None:
        self.network, self.frozen = network, options.build.frozen
        self.open_questions = 0
        self.short_of_time = False
        self.failure: str | None = None  # why the solver could not answer one, if not for lack of time
        self._options = options
        self._failing_periods: int | None = None  # so many periods have no schedule, as the network stands
        self._deadline = time.monotonic() + seconds
        self._recent = deque([options.start] if options.start else [], maxlen=RECENT_SCHEDULES)
        self._settled: dict[Hashable, Feasibility] = {}  # the stages often come to the same question

    @property
    def remaining(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def out_of_time(self) -> bool:
        """To be asked only with work still to do, which then counts as left open."""
        if self.remaining > 0:
            return False
        self.open_questions += 1
        self.short_of_time = True
        return True

    @contextmanager
    def stage(self, share: float) -> Iterator[None]:
        """Checks within may take this share of the time that is left."""
        deadline = self._deadline
        self._deadline = time.monotonic() + share * self.remaining
        try:
            yield
        finally:
            self._deadline = deadline

    def fails_early(self) -> bool:
        """Whether the first periods alone have no schedule. If so, every later question is put to them first."""
        if self.remaining and (self.frozen or _size(self.network) > SMALL):
            counts = counts_to_try(self.network, self.frozen.until if self.frozen else 0.0)
            self._failing_periods = next((n for n in counts if self._fails_in(self.network, self.frozen, n)), None)
        return self._failing_periods is not None

    def as_it_stands(self) -> Feasibility:
        return self._solve(self.network, self.frozen, (), self.remaining)

    def check(
        self, patches: Sequence[Patch], share: float = 0.4, quick: bool = False, priced: Sequence[Address] = ()
    ) -> Feasibility:
        """It takes at most a `share` of the time that its stage has left.

        With `priced` demands, which the patches must waive, it gives the schedule in which they fall least short.
        """
        question = frozenset((each.address, repr(each.fields)) for each in patches), tuple(priced)
        if question in self._settled:
            return self._settled[question]
        opened, most = self.open_questions, quick_seconds(self.network) if quick else inf
        answer = self._ask(patches, priced, min(share * self.remaining, most))
        if self.open_questions == opened:
            self._settled[question] = answer
        return answer

    def refuted(self, patches: Sequence[Patch]) -> bool:
        """Whether reasoning, or the first periods, rule out every schedule. Both are quick."""
        return self.remaining > 0 and self._refuted(*self._patched(patches))

    def suspects(self, requirements: Sequence[Requirement]) -> list[Requirement]:
        """The likeliest causes: the freeze, and what the schedule to start from breaks, or else standing still."""
        standing = replay(self.network, self._options.start or Schedule())
        broken = {violation.span for violation in standing.violations}
        frozen = [each for each in requirements if each.setting == "freeze"]
        return [*frozen, *(each for each in requirements if each.span and each.span in broken)]

    def verify(self, patches: Sequence[Patch], schedule: Schedule) -> Replay | None:
        """The schedule's replay on the changed network, with its real prices, if it keeps every rule."""
        search = self._search(*self._patched(patches), 0.0)
        search.offer(schedule)
        return search.best

    def _patched(self, patches: Sequence[Patch]) -> tuple[Network, Frozen | None]:
        frozen = self.frozen
        for patch in patches:
            if frozen and patch.address == FREEZE and patch.fields:
                frozen = replace(frozen, **patch.fields)
        return patched(self.network, patches), frozen if frozen and frozen.until > 0 else None

    def _refuted(self, network: Network, frozen: Frozen | None) -> bool:
        periods = self._failing_periods
        return bool((periods and self._fails_in(network, frozen, periods)) or obstacles(network))

    def _fails_in(self, network: Network, frozen: Frozen | None, periods: int) -> bool:
        network = first_periods(network, periods)
        seconds = min(self.remaining, quick_seconds(network))
        search = self._search(without_prices(network), frozen, seconds)
        search.raise_bound(0.0)
        with suppress(SolverError, InputError):  # the whole network's check will report it
            return self._run(search).status == "infeasible"
        return False

    def _ask(self, patches: Sequence[Patch], priced: Sequence[Address], seconds: float) -> Feasibility:
        if self.out_of_time():
            return Feasibility()
        network, frozen = self._patched(patches)
        if self._refuted(network, frozen):
            return Feasibility(impossible=True)
        if network.horizon.runs == "auto":
            seconds = min(seconds, PATIENCE * quick_seconds(network))
        try:
            return self._solve(network, frozen, priced, seconds)
        except (SolverError, InputError) as error:  # such as a model that waiving has made too large
            self.failure = str(error)
            self.open_questions += 1
            return Feasibility()

    def _solve(self, network: Network, frozen: Frozen | None, priced: Sequence[Address], seconds: float) -> Feasibility:
        def stop_when_free(progress: Progress) -> None:
            if progress.objective is not None and progress.objective <= 0:
                search.stop.set()

        search = self._search(without_prices(network, priced), frozen, seconds, stop_when_free)
        search.raise_bound(0.0)
        for schedule in (*self._recent, Schedule()):
            if not search.proven:
                search.offer(schedule)
        result = self._run(search, no_obstacles=True)
        if result.schedule and result.schedule not in self._recent:
            self._recent.appendleft(result.schedule)
        if result.status not in ("optimal", "infeasible"):
            self.open_questions += 1
            self.short_of_time |= search.remaining < seconds / 5  # a strategy may stop a little early
        return Feasibility(result.replay, result.status == "infeasible", result.notes)

    @staticmethod
    def _run(search: Search, no_obstacles: bool = False) -> Result:
        result = search.result() if search.proven else find_schedule(search, no_obstacles=no_obstacles)
        if result.interrupted:
            raise KeyboardInterrupt
        return result

    def _search(
        self, network: Network, frozen: Frozen | None, seconds: float, watch: Callable[[Progress], None] | None = None
    ) -> Search:
        small = network.uses_periods and _size(network) <= SMALL
        options = replace(self._options, strategy="direct") if small else self._options
        solver, build = replace(options.solver, time_limit=seconds), replace(options.build, frozen=frozen)
        if not network.uses_periods:  # `classic` seldom proves that there is no schedule
            build = replace(build, formulation="tight")
        return Search(network, replace(options, solver=solver, build=build, start=None), watch)


def quick_seconds(network: Network) -> float:
    return QUICK_SECONDS + QUICK_SECONDS_BY_SIZE * _size(network)


def _size(network: Network) -> int:
    horizon = network.horizon
    steps = horizon.periods or (horizon.runs if isinstance(horizon.runs, int) else USUAL_RUNS)
    return steps * len(network.pipes) * len(network.products)
