"""From a network to a verified schedule. Each time model's code is imported only when it is needed."""

from contextlib import suppress

from pnetc.compiler.compiled import TooLarge
from pnetc.network.deadline import OutOfTime, until
from pnetc.planning.search import Search
from pnetc.planning.standstill import standstill
from pnetc.schedule.result import Result, relative_gap
from pnetc.solvers import SolverError

REASONING_SECONDS = 0.3  # beyond the limit, so that even a limit of 0 gives the reason
MOST_REASONS = 3


def find_schedule(search: Search, *, no_obstacles: bool = False) -> Result:
    """Ctrl-C or `cancel` gives the best schedule so far. `no_obstacles` says that the caller has looked for them."""
    try:
        with suppress(OutOfTime):
            _search(search, no_obstacles)
    except KeyboardInterrupt:
        search.interrupt.set()
    except (SolverError, TooLarge, MemoryError) as error:
        # A script must learn of a solver that does not work, and not get its old plan back, or one that pumps nothing.
        found = search.best is not None and search.best.schedule is not search.options.start
        known = search.best or search.standstill
        mistyped = isinstance(error, SolverError) and search.options.solver.raw and "option" in str(error)
        if mistyped or not (known if isinstance(error, MemoryError) else found):
            raise
        search.notes.append(f"The search ended early: {_cause(error)}")
    finally:
        search.stop.set()
    _fall_back(search)
    return search.result()


def _search(search: Search, no_obstacles: bool) -> None:
    if search.options.start:
        search.offer(search.options.start)
    search.standstill = standstill(search.network, search.options.build.frozen)
    with until(lambda: search.interrupt.is_set() or search.seconds > search.limit + REASONING_SECONDS):
        reasons = [] if no_obstacles or search.best or search.standstill else search.network.obstacles
    if reasons:
        search.infeasible = True
        search.notes += [f"{each.message}." for each in reasons[:MOST_REASONS]]
        return
    with until(lambda: search.over):
        run_methods(search)


def run_methods(search: Search) -> None:
    try:
        if search.network.uses_periods:
            _search_periods(search)
        elif search.build.formulation == "classic":
            from pnetc.planning.classic_search import ClassicSearch

            ClassicSearch(search).run()
        else:
            from pnetc.planning.run_search import RunSearch

            RunSearch(search).run()
    finally:
        objectives = search.network.objectives
        if search.best and len(objectives) > 1 and not (search.breaks_tie and search.settled):
            search.notes.append(f"The {objectives[1]}, which breaks ties, is not proven to be the least.")


def _search_periods(search: Search) -> None:
    from pnetc.planning.direct import PeriodSolver

    solver = PeriodSolver(search)
    if search.options.strategy == "direct":
        solver.minimise()
        if search.begin_tie_break():
            solver.minimise()
    else:
        from pnetc.planning.period_search import PeriodSearch

        PeriodSearch(search, solver).run()


def _fall_back(search: Search) -> None:
    """Standing still joins in only now. A strategy would take so poor a schedule for a start, and search worse."""
    if search.standstill is None:
        return
    found, value = search.best, search.standstill.value(search.network.objectives[0])
    if search.infeasible or (relative_gap(search.bound, value) or 0.0) > 1e-4:  # the replay outranks any proof
        search.infeasible, search.bounds, search.notes = False, {}, []
    search.consider(search.standstill)
    if found is None and not search.proven:
        pumped = "nothing more than what is frozen" if search.options.build.frozen else "nothing"
        search.notes.append(f"The search ended before it had a schedule of its own, so this one pumps {pumped}.")


def _cause(error: Exception) -> str:
    if isinstance(error, TooLarge):
        return f"{error.diagnostics[0].message}; {error.diagnostics[0].hint}."
    return "it ran out of memory." if isinstance(error, MemoryError) else str(error)
