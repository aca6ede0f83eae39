"""`--strategy auto` for periods: annealing finds the schedules, and the solver bounds them or proves one best.

The solver opens alone, which is all that a small network needs. If that leaves a wide gap, annealing runs until it
stalls, and the solver starts again from its schedule, with nothing to do but the proof. With a second thread,
annealing never pauses. Of a large model the solver first gets only the LP, for a bound.
"""

from collections.abc import Callable, Mapping
from concurrent.futures import wait
from dataclasses import replace
from math import inf
from threading import Event

from pnetc.compiler.build import compile_network
from pnetc.network.deadline import Condition
from pnetc.planning.annealing.periods.improve import Improver
from pnetc.planning.direct import break_tie, solve_first_objective
from pnetc.planning.helpers import Helpers
from pnetc.planning.loading import POLL_SECONDS
from pnetc.planning.search import Search
from pnetc.schedule.result import relative_gap
from pnetc.solvers import SolverCallbacks, SolverError, SolverOptions
from pnetc.solvers.solve import solve

Tuning = Mapping[str, Mapping[str, str]]

# Columns. The solver needs seconds for the first LP of a model that is not small, and minutes if it is large.
SMALL, LARGE = 5_000, 30_000
TINY = 300  # it takes the solver less time than loading the annealer would, however slowly its process starts
WIDE = 0.1  # a gap above which no proof is in sight

OPENING_SECONDS = 1.0  # about what loading the annealer costs
LONGEST_OPENING = 5.0
STALL_SECONDS = 1.5  # of annealing with no gain, or longer if it had none to start from
PATIENCE = 10.0
SOLVER_SHARE = 0.15  # of the time, that the solver may take from annealing while the gap is wide
# Without a time limit, the search ends after the first if the gap is wide, and after the second in any case.
USUAL_SECONDS, MOST_SECONDS = 120.0, 600.0

# With a good start, HiGHS's own heuristics find nothing, and its rounds of cuts cost more than they gain.
PROOF_TUNING = {
    "highs": {
        "mip_heuristic_effort": "0",
        "mip_heuristic_run_feasibility_jump": "false",
        "mip_heuristic_run_rens": "false",
        "mip_heuristic_run_rins": "false",
        "mip_heuristic_run_root_reduced_cost": "false",
        "mip_find_analytic_centre": "false",
        "mip_allow_cut_separation_at_nodes": "false",
        "mip_pool_age_limit": "1",
        "mip_pool_soft_limit": "1",
    }
}
RELAXATION_TUNING = {"highs": {"solver": "ipm", "run_crossover": "choose"}}  # the simplex method takes far longer


def solve_periods(search: Search) -> None:
    search.report("compiling")
    _Auto(search).run()


class _Auto:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._compiled = compile_network(search.network, search.options.build)
        self._improver = Improver(search)
        self._threads = search.options.solver.threads
        self._unlimited = search.options.solver.time_limit is None
        self._solver_failed = False

    def run(self) -> None:
        search = self._search
        if self._unlimited:
            search.limit = MOST_SECONDS
        self._settle_first_objective()
        self._anneal(self._enough)
        if search.proven and len(search.network.objectives) > 1 and not self._solver_failed:
            last = search.seconds + USUAL_SECONDS if self._unlimited else inf
            self._beside_annealing(lambda stop: break_tie(search, self._compiled, stop), lambda: search.seconds > last)
        if self._improver.loading and search.best is None and search.remaining <= 0:
            search.notes.append("Time ran out while the annealer loaded. Only a first run takes long over that.")
        if self._unlimited and not search.proven and not self._solver_failed and not search.stop.is_set():
            search.notes.append(
                f"The search ended itself after {search.seconds:.0f} s. --time-limit sets how long it runs."
            )

    def _settle_first_objective(self) -> None:
        search, columns = self._search, self._compiled.model.column_count
        if columns <= SMALL and search.options.solver.command:  # it takes no start, so there is no second call
            self._solve(self._enough)
            return
        if columns <= SMALL:
            self._solve(self._opening_is_over)
        elif columns <= LARGE and self._improver.must_compile():
            self._solve(self._improver.ready)
        lp_runs_beside = columns > LARGE and self._threads > 1
        self._anneal(lambda: self._annealing_stalled() or (lp_runs_beside and search.best is not None))
        until = self._turn_is_over()
        if columns > LARGE:
            self._ask(self._bound_by_relaxation, until)
        if columns <= LARGE or not self._gap_is_wide():
            self._solve(until, PROOF_TUNING if search.best else {})

    def _anneal(self, until: Condition) -> None:
        search = self._search
        if not search.proven and not search.over:
            search.report("annealing")
            self._improver.run(self._threads, lambda: search.proven or until())

    def _solve(self, until: Condition, tuning: Tuning | None = None) -> None:
        def job(stop: Event) -> None:
            self._compiled = solve_first_objective(self._search, self._compiled, self._options(tuning or {}), stop)

        self._ask(job, until)

    def _bound_by_relaxation(self, stop: Event) -> None:
        search = self._search
        outcome = solve(
            self._compiled.problem.relaxed(), self._options(RELAXATION_TUNING), callbacks=SolverCallbacks(stop)
        )
        if outcome.stop == "optimal":
            search.raise_bound(outcome.bound)
        search.infeasible = outcome.stop == "infeasible" and search.best is None

    def _options(self, tuning: Tuning) -> SolverOptions:
        return replace(self._search.solver_options(threads=max(1, self._threads - 1)), tuning=tuning)

    def _ask(self, job: Callable[[Event], None], until: Condition) -> None:
        search = self._search
        if not (search.proven or search.over or self._solver_failed):
            self._beside_annealing(job, lambda: search.proven or until())

    def _beside_annealing(self, job: Callable[[Event], None], until: Condition) -> None:
        """The job only waits for a solver's process, so it needs no core of its own."""
        search, stop = self._search, Event()
        with Helpers(1) as pool:
            try:
                future = pool.submit(job, stop)

                def ended() -> bool:
                    return future.done() or search.stop.is_set() or until()

                while not ended():
                    if self._threads > 1 and search.seconds > self._opening_seconds() / 2:
                        self._improver.run(1, ended)
                    wait([future], POLL_SECONDS)
            finally:
                stop.set()
        try:
            future.result()
        except SolverError as error:
            if not (search.best or search.standstill) or search.seconds < LONGEST_OPENING:
                raise
            self._solver_failed = True
            search.notes.append(f"The search went on without the solver: {error}")

    def _opening_is_over(self) -> bool:
        """The solver never makes way for an annealer that is still loading."""
        seconds = self._search.seconds
        if self._gap() <= WIDE:
            return seconds > LONGEST_OPENING and self._improver.ready()
        if self._threads == 1:
            return seconds > self._opening_seconds() and self._improver.ready()
        return self._annealing_stalled()

    def _opening_seconds(self) -> float:
        return LONGEST_OPENING if self._compiled.model.column_count <= TINY else OPENING_SECONDS

    def _turn_is_over(self) -> Condition:
        """On one thread the solver's time is taken from annealing, so it keeps it only while a proof is in reach."""
        search = self._search
        if self._threads > 1:
            return self._enough
        last = search.seconds + SOLVER_SHARE * (USUAL_SECONDS if self._unlimited else search.remaining)
        return lambda: search.seconds > last and self._gap_is_wide()

    def _annealing_stalled(self) -> bool:
        patience = STALL_SECONDS if self._search.best else PATIENCE
        return self._improver.stalled > min(patience, self._search.limit / 3)

    def _enough(self) -> bool:
        return self._unlimited and self._search.seconds > USUAL_SECONDS and self._gap_is_wide()

    def _gap_is_wide(self) -> bool:
        return self._search.best is not None and self._gap() > WIDE

    def _gap(self) -> float:
        gap = relative_gap(self._search.objective, self._search.bound)
        return inf if gap is None else gap
