"""`--strategy auto` for periods: annealing finds the schedules, and the solver bounds them or proves one best.

On one thread they take turns. With a second, annealing goes on while the solver works.
"""

from collections.abc import Callable
from concurrent.futures import wait
from math import inf

from pnetc.network.deadline import Condition
from pnetc.planning.annealing.periods.search import PeriodAnnealing
from pnetc.planning.direct import PeriodSolver
from pnetc.planning.search import Search
from pnetc.planning.threads import POLL_SECONDS, in_background
from pnetc.schedule.result import relative_gap
from pnetc.solvers import SolverError, presets


class PeriodSearch:
    """The turns of annealing and the solver on a network with periods."""

    def __init__(self, search: Search, solver: PeriodSolver) -> None:
        self._search, self._solver, self._annealing = search, solver, PeriodAnnealing(search)
        self._tuning = tuning = search.options.period_tuning
        self._threads = search.options.solver.threads
        self._solver_threads = max(1, self._threads - 1)
        self._opening_seconds = tuning.longest_opening if solver.columns <= tuning.tiny else tuning.opening_seconds
        self._unlimited = search.options.solver.time_limit is None
        self._solver_failed = False
        if self._unlimited:
            search.limit = tuning.most_seconds

    def run(self) -> None:
        search, tuning, columns = self._search, self._tuning, self._solver.columns
        if columns <= tuning.small and search.options.solver.command:  # it takes no start, so it is called once
            self._solve(self._no_proof_in_sight)
        elif columns <= max(tuning.small, tuning.large):
            if columns <= tuning.small:
                self._solve(self._opening_is_over)
            elif not self._annealing.at_hand():  # the solver fills the wait for the kernel to be compiled
                self._solve(self._annealing.ready)
            self._anneal(self._annealing_stalled)
            self._solve(self._end_of_solvers_turn(), proving=True)
        else:
            self._anneal_then_bound_by_lp()
        self._anneal(self._no_proof_in_sight)
        if search.proven and not self._solver_failed and search.begin_tie_break():
            last = search.seconds + tuning.usual_seconds if self._unlimited else inf
            self._beside_annealing(self._solver.minimise, lambda: search.seconds > last)
        self._add_notes()

    def _anneal_then_bound_by_lp(self) -> None:
        """With a thread for it, the LP begins at the first schedule. The proof follows only if it is in sight."""
        self._anneal(lambda: self._annealing_stalled() or (self._threads > 1 and self._search.best is not None))
        until = self._end_of_solvers_turn()
        self._beside_annealing(lambda: self._solver.bound_by_lp(self._solver_threads), until)
        if not self._gap_is_wide():
            self._solve(until, proving=True)

    def _add_notes(self) -> None:
        search = self._search
        if self._annealing.timed_out and search.best is None and search.budget.remaining <= 0:
            search.notes.append("Time ran out while the annealer loaded. Only a first run takes long over that.")
        if self._unlimited and not search.proven and not self._solver_failed and not search.stop.is_set():
            ended = f"The search ended itself after {search.seconds:.0f} s."
            search.notes.append(f"{ended} --time-limit sets how long it runs.")

    def _anneal(self, until: Condition) -> None:
        search = self._search
        if not search.proven and not search.over:
            search.report("annealing")
            self._annealing.run(self._threads, lambda: search.proven or until())

    def _solve(self, until: Condition, proving: bool = False) -> None:
        preset = presets.PROOF if proving and self._search.best else {}
        self._beside_annealing(lambda: self._solver.minimise(threads=self._solver_threads, tuning=preset), until)

    def _beside_annealing(self, job: Callable[[], None], until: Condition) -> None:
        """The job only waits for a solver's process, so it needs no core of its own."""
        search = self._search
        if search.settled or search.over or self._solver_failed:
            return
        try:
            with search.stage() as budget, in_background([job], budget.stop) as futures:

                def ended() -> bool:
                    return futures[0].done() or budget.stop.is_set() or until()

                while not ended():
                    if self._threads > 1 and search.seconds > self._opening_seconds / 2:
                        self._annealing.run(1, ended)
                    wait(futures, POLL_SECONDS)
        except SolverError as error:
            if not (search.best or search.standstill) or search.seconds < self._tuning.longest_opening:
                raise
            self._solver_failed = True
            search.notes.append(f"The search went on without the solver: {error}")

    def _opening_is_over(self) -> bool:
        """The solver never makes way for an annealer that is still loading."""
        seconds = self._search.seconds
        if self._gap() <= self._tuning.wide_gap:
            return seconds > self._tuning.longest_opening and self._annealing.ready()
        if self._threads == 1:
            return seconds > self._opening_seconds and self._annealing.ready()
        return self._annealing_stalled()

    def _end_of_solvers_turn(self) -> Condition:
        """On one thread the solver's time is taken from annealing, so it keeps it only while a proof is in sight."""
        search, tuning = self._search, self._tuning
        if self._threads > 1:
            return self._no_proof_in_sight
        last = search.seconds + tuning.solver_share * (tuning.usual_seconds if self._unlimited else search.remaining)
        return lambda: search.seconds > last and self._gap_is_wide()

    def _annealing_stalled(self) -> bool:
        patience = self._tuning.stall_seconds if self._search.best else self._tuning.first_schedule_seconds
        return self._annealing.stalled > min(patience, self._search.limit / 3)

    def _no_proof_in_sight(self) -> bool:
        """It ends only a search without a time limit."""
        return self._unlimited and self._search.seconds > self._tuning.usual_seconds and self._gap_is_wide()

    def _gap_is_wide(self) -> bool:
        return self._search.best is not None and self._gap() > self._tuning.wide_gap

    def _gap(self) -> float:
        gap = relative_gap(self._search.objective, self._search.bound)
        return inf if gap is None else gap
