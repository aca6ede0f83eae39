"""From a network to a verified schedule, by the strategy asked for."""

from pnetc.planning.direct import solve_direct
from pnetc.planning.search import Search
from pnetc.schedule.result import Result


def plan(search: Search) -> Result:
    """Ctrl-C ends the search and gives the best schedule so far."""
    try:
        if search.options.start:
            search.offer(search.options.start)
        _run_strategy(search)
    except KeyboardInterrupt:
        search.interrupted = True
    finally:
        search.stop.set()
    return search.result()


def _run_strategy(search: Search) -> None:
    if not search.network.uses_periods:
        from pnetc.planning.runs.auto import solve_runs

        solve_runs(search)
    elif search.options.strategy == "auto":
        from pnetc.planning.periods.auto import solve_periods

        solve_periods(search)
    else:
        solve_direct(search)
