"""The ways to search a network with runs: by annealing, by the two-level method, and by its whole model."""

from concurrent.futures import wait
from contextlib import suppress
from math import inf

from pnetc.compiler.runs.prepare.coverage import approximations, line_restrictions
from pnetc.compiler.runs.prepare.edges import edges_of
from pnetc.compiler.runs.spec import refuse_if_too_large
from pnetc.network.analysis.phrases import joined, no_schedule_with, run_scope
from pnetc.network.deadline import OutOfTime, until
from pnetc.network.display import Formatter
from pnetc.planning.annealing.runs.annealer import RunAnnealer
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.polish.finish import finish, offer_with_lifts
from pnetc.planning.annealing.runs.search import RunAnnealing
from pnetc.planning.search import Search
from pnetc.planning.stopping import MaxRuntime
from pnetc.planning.threads import POLL_SECONDS, in_background
from pnetc.planning.two_level.aggregate import AggregateOptimum, fewest_runs, solve_aggregate
from pnetc.planning.two_level.batches import bound_by_loose_run
from pnetc.planning.two_level.method import TwoLevelMethod
from pnetc.planning.two_level.models import RunModels
from pnetc.planning.two_level.whole_model import WholeModelSolver


class RunSearch:
    """Chooses a way to minimise the goal of a search with runs, by the sizes in `tuning.py`."""

    def __init__(self, search: Search) -> None:
        self._search, self._tuning, self._given = search, search.options.run_tuning, search.best
        self._time_limit, self._threads = search.options.solver.time_limit, search.options.solver.threads
        self._models = models = RunModels(search)
        self._whole_model = WholeModelSolver(models)
        self._annealing = RunAnnealing(search)
        edges, tuning = len(edges_of(search.network)), self._tuning
        self._dated = edges > 2
        self._first_anneals = tuning.first_anneals_if_dated if self._dated else tuning.first_anneals
        smallest = models.usual_spec(models.fixed_runs or 1)
        size = models.binaries(smallest)
        if max(models.fixed_runs or 0, models.best_runs, models.frozen_runs) > tuning.most_runs:
            self._too_large = models.fixed_runs is None or size > tuning.small_if_fixed
        else:
            small = tuning.small_if_fixed if models.fixed_runs else tuning.few_in_a_run
            self._too_large = edges > tuning.most_edges and size > small
        if search.options.strategy == "direct" or not self._too_large:
            refuse_if_too_large(models.capacity, smallest, search.build.max_size)

    def run(self) -> None:
        search, auto = self._search, self._search.options.strategy == "auto"
        minimise = self._solve_whole_model if not auto else self._anneal_alone if self._too_large else self._take_turns
        try:
            minimise()
            # Annealing alone has weighed both objectives all along, unless a proof of the first cut it short.
            if (search.proven or minimise != self._anneal_alone) and search.begin_tie_break():
                minimise()
            finish(search, self._tuning.tidy_seconds, self._given)
            if auto and not (search.best or search.infeasible or search.interrupt.is_set()):
                search.notes += self._annealing.explain_failure()
        finally:
            self._add_notes()

    def _solve_whole_model(self) -> None:
        with self._search.stage():
            self._whole_model.solve(solve_aggregate(self._models), inf, inf, self._threads)

    def _anneal_alone(self) -> None:
        """The first thread works out the aggregate bound before it joins the others."""
        search, annealing = self._search, self._annealing
        frozen = FrozenPumping.of(search.network, search.build.frozen)
        if frozen.broken and search.best is None:
            search.infeasible = True
            search.notes.append(frozen.why_broken)
            return
        with search.stage(self._limit_of_annealing()) as budget:
            if not budget.over:
                annealing.loading()
            last_bound = search.seconds + budget.remaining / 2  # a bound that takes longer gives way to annealing
            with in_background([lambda: self._keep_trying(None)] * (self._threads - 1), budget.stop) as jobs:
                for job in jobs:
                    job.add_done_callback(lambda ended: budget.stop.set() if ended.exception() else None)
                with suppress(OutOfTime), until(lambda: budget.over or search.seconds > last_bound):
                    solve_aggregate(self._models, only_bound=True)
                self._keep_trying(None)
                while wait(jobs, POLL_SECONDS).not_done:  # on Windows, Ctrl-C does not end a wait
                    pass
        if not (annealing.began or annealing.timed_out or search.infeasible):
            offer_with_lifts(search, frozen)

    def _take_turns(self) -> None:
        """Annealing, the two-level method, and the whole model if it is small."""
        search, models, tuning = self._search, self._models, self._tuning
        last = search.seconds + tuning.tie_seconds if search.breaks_tie else tuning.most_seconds
        with search.stage(MaxRuntime(last, last)):
            guide = solve_aggregate(models)
        size = models.binaries(models.usual_spec(models.fixed_runs or max(guide.runs, models.best_runs) + 1))
        small = tuning.small_if_fixed if models.fixed_runs else tuning.small
        provable = (search.proven and size <= tuning.tiny) if search.breaks_tie else size <= small
        with search.stage(self._limit_of_turns(provable)) as budget:
            if not budget.over:
                self._search_and_prove(guide, size, small)
        if not search.breaks_tie:
            with search.stage():
                models.settle_uncertain_lifts()

    def _add_notes(self) -> None:
        """On what the bound or the proof covers."""
        search, notes, runs = self._search, self._search.notes, self._models.fixed_runs
        scope = run_scope(runs)
        if search.infeasible and search.best is None:
            notes.append(no_schedule_with(runs))
            if runs and (fewest := fewest_runs(self._models)) > runs:
                notes.append(f"Any schedule needs at least {fewest} runs. With `runs = auto`, pnetc finds how many.")
        elif search.bound is not None and search.best is None:
            show = Formatter(search.network)
            bound = show.money(search.bound) if search.goal == "cost" else show.duration(search.bound)
            notes.append(f"The bound of {bound} holds for schedules of {scope}.")
        elif search.bound is not None:
            notes.append(f"The {'proof' if search.proven else 'bound'} holds for schedules of {scope}.")
        if search.proven:
            return
        tried, bound_so_far = self._whole_model.last_solved
        if search.best is None and bound_so_far == inf:
            notes.append(f"There is none with {run_scope(tried)}, but there may be with more.")
        elif search.within_gap(search.objective, bound_so_far):
            notes.append(f"No schedule of {run_scope(tried)} is better, but one with more may be.")
        if restrictions := list(line_restrictions(self._models.capacity)):
            notes.append(f"The search covered only schedules with {' and '.join(restrictions)}.")
        if not search.infeasible and (inexact := approximations(search.network)):
            notes.append(f"The model has only {joined(inexact)}, so a gap may stay; the cost shown is exact.")

    def _limit_of_annealing(self) -> MaxRuntime:
        limit, tuning = self._time_limit, self._tuning
        last = tuning.usual_seconds if limit is None else limit - min(tuning.tidy_seconds, limit / 30)
        if self._search.breaks_tie:
            last = min(last, self._search.seconds + tuning.tie_seconds)
        return MaxRuntime(last, tuning.most_seconds if limit is None else last)

    def _limit_of_turns(self, provable: bool) -> MaxRuntime:
        """What it leaves of a time limit is for the tie-break, the last replay and the report."""
        now, limit, tuning = self._search.seconds, self._time_limit, self._tuning
        if self._search.breaks_tie and limit is None:
            return MaxRuntime(now + (tuning.usual_seconds if provable else tuning.tie_seconds))
        if limit is None:
            last = tuning.most_seconds if provable and self._models.fixed_runs else tuning.usual_seconds
            return MaxRuntime(last, tuning.most_seconds)
        if self._search.breaks_tie:
            return MaxRuntime(min(inf if provable else now + tuning.tie_seconds, limit - min(1.0, limit / 100)))
        return MaxRuntime(limit - min(tuning.tie_seconds / 2, limit / 20))

    def _search_and_prove(self, guide: AggregateOptimum, size: int, most_binaries: int) -> None:
        """One thread turns to the proof as soon as it has a start. The others keep looking for schedules."""
        search, models, tuning = self._search, self._models, self._tuning
        method = TwoLevelMethod(models, guide)
        models.adopt_best()
        at_once = size <= tuning.tiny and models.fixed_runs  # `runs = auto` may need far more than the guide has
        others = 0 if at_once else self._threads - 1
        with in_background([lambda: self._keep_trying(method)] * others, search.budget.stop):
            if search.breaks_tie:
                bound_by_loose_run(models, search.goal_value, tuning.few_slots)
            elif not at_once:
                if search.best is None:  # the best single run is a schedule wherever demands may go short
                    single = models.compile(models.usual_spec(min(models.most_runs, models.frozen_runs + 1)))
                    models.solve_and_offer(single, single.problem, 1.0, gap=0.1)
                if not others and (size > most_binaries or search.best is None):
                    self._anneal_briefly()
                method.attempt()
                bound_by_loose_run(models, min(search.goal_value, method.loose_value), tuning.most_slots)
            seconds = search.budget.remaining / (1 if others else 2)
            ended = self._whole_model.solve(guide, most_binaries, seconds, self._threads - others)
            # Under `runs = auto`, many more runs may gain where a few more do not.
            if not ended or search.best is None or (not models.fixed_runs and self._anneal_briefly()):
                self._keep_trying(method)

    def _anneal_briefly(self) -> bool:
        """Whether that gained more than the gap. It does not wait for the kernel to be compiled."""
        search, before = self._search, self._search.goal_value
        annealer = self._annealing.annealer() if not search.breaks_tie and self._annealing.at_hand() else None
        while annealer and annealer.attempts < self._first_anneals and not search.budget.over:
            annealer.attempt(last=False)
        return search.goal_value < before - search.options.solver.gap * abs(before)

    def _keep_trying(self, method: TwoLevelMethod | None) -> None:
        """One thread's turns, until time is up or neither annealing nor the method has gained for long."""
        annealer, due = None, method is None or not self._search.breaks_tie
        patient = self._time_limit is not None and method is None
        while not self._search.budget.over:
            rival = None if method is None or method.stalled else method
            if due and (rival is None or self._annealing.at_hand()):
                annealer, due = self._annealing.annealer(), False
            if annealer and (patient or not annealer.stale) and (rival is None or self._anneals_next(annealer, rival)):
                annealer.attempt(last=method is None)
            elif rival:
                rival.attempt()
            else:
                return

    def _anneals_next(self, annealer: RunAnnealer, method: TwoLevelMethod) -> bool:
        """Annealing goes on for as long as it has the best schedule."""
        if annealer.attempts < self._first_anneals or self._search.best is None:
            return True
        return annealer.leads and (self._dated or method.attempts > 0)
