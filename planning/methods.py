"""Which methods search which network. The sizes are fields of `tuning.py`; docs/strategies.md tells the story.

Each time model's code is imported only when it is needed.
"""

from pnetc.planning.search import Search


def run_methods(search: Search) -> None:
    try:
        if search.network.uses_periods:
            _search_periods(search)
        else:
            _search_runs(search)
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
        return
    from pnetc.planning.period_search import PeriodSearch

    periods, tuning = PeriodSearch(search, solver), search.options.period_tuning
    if solver.columns <= tuning.small and search.options.solver.command:  # it takes no start, so it is called once
        periods.solve_once()
    elif solver.columns <= tuning.small:
        periods.open_with_solver()
        periods.anneal_then_prove()
    elif solver.columns <= tuning.large:
        periods.solve_while_kernel_compiles()
        periods.anneal_then_prove()
    else:
        periods.anneal_then_bound_by_lp()
    periods.anneal_to_the_end()
    if search.proven and not periods.solver_failed and search.begin_tie_break():
        periods.break_tie()
    periods.add_notes()


def _search_runs(search: Search) -> None:
    from pnetc.planning.run_search import RunSearch

    runs = RunSearch(search)
    if search.options.strategy == "direct":
        minimise = runs.solve_whole_model
    elif runs.too_large_for_models:
        minimise = runs.anneal_alone
    else:
        minimise = runs.take_turns  # annealing, the two-level method, and the whole model if it is small
    try:
        minimise()
        # Annealing alone has weighed both objectives all along, unless a proof of the first cut it short.
        if (search.proven or minimise != runs.anneal_alone) and search.begin_tie_break():
            minimise()
        runs.conclude()
    finally:
        runs.add_notes()
