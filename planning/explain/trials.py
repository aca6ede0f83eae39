"""Asks whether changed copies of a network have a schedule, within a time limit for all the questions together."""

import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from math import inf

from pnetc.grammar.diagnostics import InputError
from pnetc.network.analysis.obstacles import obstacles
from pnetc.network.model import Network
from pnetc.planning.explain.opening import opening, opening_lengths
from pnetc.planning.explain.patches import Address, Patch, Situation, patched, without_prices
from pnetc.planning.explain.statements import Statement
from pnetc.planning.plan import plan
from pnetc.planning.search import PlanOptions, Progress, Search
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay, Result
from pnetc.solvers import SolverError

WITNESSES = 3  # recent schedules, which are tried before the solver is
# Sizes are steps times pipes times products.
SMALL = 1500  # up to here a solver finds a schedule as soon as annealing does, and annealing only delays its proofs
HASTY_SECONDS, HASTY_SECONDS_BY_SIZE = 1.0, 0.005  # enough to find a good schedule, though not to prove it best
USUAL_RUNS = 10
PATIENCE = 3  # times a hasty trial. With `runs = auto` a proof that there is no schedule comes at once or never
SHARE_OF_STAGE = 0.4  # the most that one trial may take of the time that its stage has left
SHARE_OF_A_LEAST_CUT = 0.7


@dataclass(frozen=True, slots=True)
class Verdict:
    """With neither a schedule nor a proof that there is none, the question is open."""

    replay: Replay | None = None
    impossible: bool = False
    notes: tuple[str, ...] = ()


class Trials:
    def __init__(self, situation: Situation, options: PlanOptions, seconds: float) -> None:
        self.situation = situation
        self.open_questions = 0
        self.short_of_time = False
        self.failure: str | None = None  # why the solver could not answer one, if not for lack of time
        self._options = options
        self._opening: int | None = None  # so many periods have no schedule, as the network stands
        self._deadline = time.monotonic() + seconds
        self._witnesses = deque([options.start] if options.start else [], maxlen=WITNESSES)
        self._settled: dict[Hashable, Verdict] = {}  # the stages often come to the same question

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
        """Trials within may take this share of the time that is left."""
        deadline = self._deadline
        self._deadline = time.monotonic() + share * self.remaining
        try:
            yield
        finally:
            self._deadline = deadline

    def fails_early(self) -> bool:
        """Whether the first periods alone have no schedule. If so, every later question is put to them first."""
        worthwhile = self.situation.frozen or _size(self.situation.network) > SMALL
        lengths = opening_lengths(self.situation) if worthwhile and self.remaining else []
        self._opening = next((count for count in lengths if self._opening_fails(self.situation, count)), None)
        return self._opening is not None

    def as_it_stands(self) -> Verdict:
        return self._solve(self.situation, (), self.remaining)

    def test(self, patches: Sequence[Patch], share: float = SHARE_OF_STAGE, *, hasty: bool = False) -> Verdict:
        return self._attempt(patches, (), share, hasty)

    def least_short(self, patches: Sequence[Patch], demands: Sequence[Address], *, hasty: bool) -> Verdict:
        """The schedule in which these demands, which the patches must waive, fall least short."""
        return self._attempt(patches, demands, SHARE_OF_A_LEAST_CUT, hasty)

    def refuted(self, patches: Sequence[Patch]) -> bool:
        """Whether reasoning, or the first periods, rule out every schedule. Both are quick."""
        return self.remaining > 0 and self._refuted(patched(self.situation, patches))

    def suspects(self, statements: Sequence[Statement]) -> list[Statement]:
        """The likeliest causes: the freeze, and what the schedule to start from breaks, or else standing still."""
        standing = replay(self.situation.network, self._options.start or Schedule())
        broken = {violation.span for violation in standing.violations}
        frozen = [each for each in statements if each.setting == "freeze"]
        return [*frozen, *(each for each in statements if each.span and each.span in broken)]

    def verify(self, patches: Sequence[Patch], schedule: Schedule) -> Replay | None:
        """The schedule's replay on the changed network, with its real prices, if it keeps every rule."""
        search = self._search(patched(self.situation, patches), 0.0)
        search.offer(schedule)
        return search.best

    def _refuted(self, situation: Situation) -> bool:
        if self._opening and self._opening_fails(situation, self._opening):
            return True
        return bool(obstacles(situation.network))

    def _opening_fails(self, situation: Situation, periods: int) -> bool:
        network = opening(situation.network, periods)
        seconds = min(self.remaining, hasty_seconds(network))
        search = self._search(replace(situation, network=without_prices(network)), seconds)
        search.raise_bound(0.0)
        with suppress(SolverError, InputError):  # the whole network's trial will report it
            return self._run(search).status == "infeasible"
        return False

    def _attempt(self, patches: Sequence[Patch], priced: Sequence[Address], share: float, hasty: bool) -> Verdict:
        question = frozenset((each.address, repr(each.fields)) for each in patches), tuple(priced)
        if question in self._settled:
            return self._settled[question]
        opened, most = self.open_questions, hasty_seconds(self.situation.network) if hasty else inf
        verdict = self._ask(patches, priced, min(share * self.remaining, most))
        if self.open_questions == opened:
            self._settled[question] = verdict
        return verdict

    def _ask(self, patches: Sequence[Patch], priced: Sequence[Address], seconds: float) -> Verdict:
        if self.out_of_time():
            return Verdict()
        situation = patched(self.situation, patches)
        if self._refuted(situation):
            return Verdict(impossible=True)
        if situation.network.horizon.runs == "auto":
            seconds = min(seconds, PATIENCE * hasty_seconds(situation.network))
        try:
            return self._solve(situation, priced, seconds)
        except (SolverError, InputError) as error:  # such as a model that waiving has made too large
            self.failure = str(error)
            self.open_questions += 1
            return Verdict()

    def _solve(self, situation: Situation, priced: Sequence[Address], seconds: float) -> Verdict:
        def stop_when_free(progress: Progress) -> None:
            if progress.objective is not None and progress.objective <= 0:
                search.stop.set()

        network = without_prices(situation.network, priced)
        search = self._search(replace(situation, network=network), seconds, stop_when_free)
        search.raise_bound(0.0)
        for schedule in (*self._witnesses, Schedule()):
            if not search.proven:
                search.offer(schedule)
        result = self._run(search)
        if result.schedule and result.schedule not in self._witnesses:
            self._witnesses.appendleft(result.schedule)
        if result.status not in ("optimal", "infeasible"):
            self.open_questions += 1
            self.short_of_time |= search.remaining < seconds / 5  # a strategy may stop a little early
        return Verdict(result.replay, result.status == "infeasible", result.notes)

    @staticmethod
    def _run(search: Search) -> Result:
        result = search.result() if search.proven else plan(search)
        if result.interrupted:
            raise KeyboardInterrupt
        return result

    def _search(
        self, situation: Situation, seconds: float, on_progress: Callable[[Progress], None] | None = None
    ) -> Search:
        small = situation.network.uses_periods and _size(situation.network) <= SMALL
        options = replace(self._options, strategy="direct") if small else self._options
        solver, build = replace(options.solver, time_limit=seconds), replace(options.build, frozen=situation.frozen)
        return Search(situation.network, replace(options, solver=solver, build=build, start=None), on_progress)


def hasty_seconds(network: Network) -> float:
    return HASTY_SECONDS + HASTY_SECONDS_BY_SIZE * _size(network)


def _size(network: Network) -> int:
    horizon = network.horizon
    steps = horizon.periods or (horizon.runs if isinstance(horizon.runs, int) else USUAL_RUNS)
    return steps * len(network.pipes) * len(network.products)
