"""`pnetc solve`."""

from pnetc.api.solve import plan_options, solve, starting_from
from pnetc.cli import console
from pnetc.cli.delivering import Delivering
from pnetc.cli.exits import Status
from pnetc.cli.loading import Loading, NetworkPath
from pnetc.cli.progress import live_line, live_search
from pnetc.cli.reading import Reading
from pnetc.cli.searching import Searching
from pnetc.cli.starting import Starting
from pnetc.planning.search import PlanOptions
from pnetc.schedule.result import Result


def command(
    path: NetworkPath,
    delivering: Delivering,
    loading: Loading,
    searching: Searching,
    starting: Starting,
    reading: Reading,
) -> Status:
    """Find the best schedule, replay it and print it.

    Ctrl-C stops the search and writes the best schedule so far.
    """
    network = loading.load(path)
    delivering.prepare(network.source.files, replaceable=starting.files)
    freeze = starting.frozen_hours(network)
    earlier = starting.earlier_plan(network, reading)
    options = searching.options_from_now(loading.max_size)
    with live_search(network, quiet=delivering.quiet) as on_progress:
        result = solve(network, start=earlier, freeze=freeze, on_progress=on_progress, **options)
    if result.replay is None:
        return _say_why(result, starting_from(plan_options(**options), network, earlier, freeze), delivering)
    status = delivering.deliver(result)
    if result.interrupted:
        console.note("interrupted; this is the best schedule so far")
    return status


def _say_why(result: Result, options: PlanOptions, delivering: Delivering) -> Status:
    if result.interrupted:
        console.note("interrupted before any schedule was found")
        return delivering.decline(result)
    from pnetc.planning.explain.explanation import explain_briefly
    from pnetc.planning.explain.rendering import render_brief, to_document

    if result.status == "infeasible":
        console.note("no schedule exists")
    else:
        limit = "a limit" if options.solver.time_limit is None else "the time limit"
        console.note(f"{limit} was reached before any schedule was found")
    with live_line(lambda: "looking for the reason", quiet=delivering.quiet):
        explanation = explain_briefly(result, options)
    located = {f"{each.message}." for each in explanation.obstacles}
    for note in result.notes:
        if note not in located:
            console.note(note)
    if reason := render_brief(explanation):
        console.tell(reason)
    if explanation.obstacles and not explanation.remedies:
        console.note("`pnetc explain` looks for a change that gives a schedule")
    return delivering.decline(result, {"explanation": to_document(explanation)})
