"""`solve`, `repair` and `explain`, which search for a schedule."""

import os
from collections import deque
from pathlib import Path
from typing import Annotated, Any

import pnetc
from pnetc.cli import console
from pnetc.cli.exits import ExitCode, exit_code
from pnetc.cli.flags import JsonFlag, argument, flag
from pnetc.cli.flags.aggregate import refuse_with_aggregate
from pnetc.cli.flags.network import NetworkFlags, NetworkPath
from pnetc.cli.flags.output import OutputFlags
from pnetc.cli.flags.schedule import FreezeFlag, ScheduleFlags
from pnetc.cli.flags.search import SearchFlags, SolverFlags, StartFlags
from pnetc.cli.progress import describe, live_line
from pnetc.planning.search import Progress


def solve(
    path: NetworkPath,
    output: OutputFlags,
    loading: NetworkFlags,
    search: SearchFlags,
    start: StartFlags,
    reading: ScheduleFlags,
    aggregate: Annotated[bool, flag("--aggregate", "Only choose the batches, which gives no schedule.")] = False,
) -> ExitCode:
    """Find the best schedule, replay it and print it.

    Ctrl-C stops the search and writes the best schedule so far.
    """
    if aggregate:
        refuse_with_aggregate(search.formulation, **vars(start), **vars(reading))
        return _solve_aggregate(path, output, loading, search)
    network = loading.load(path)
    output.check(network, [start.start] if start.start and not _is_among(start.start, output.outputs or []) else [])
    options = start.options(network, reading) | search.options_from_now(loading.max_size)
    latest: deque[Progress | None] = deque([None], maxlen=1)
    with live_line(lambda: describe(network, latest[0]), quiet=output.quiet):
        result = pnetc.solve(network, on_progress=latest.append, **options)
    if result.replay is None:
        return _say_why(result, options, output)
    status = output.write(result)
    if result.interrupted:
        console.note("interrupted; this is the best schedule so far")
    return status


def repair(
    path: NetworkPath,
    plan: Annotated[str, argument("PLAN", "The plan to repair: .json, .csv or .xlsx.")],
    output: OutputFlags,
    loading: NetworkFlags,
    solver: SolverFlags,
    reading: ScheduleFlags,
    freeze: FreezeFlag = None,
) -> ExitCode:
    """Make a plan keep the rules again, changing as little as possible, and list what changed.

    It keeps the batches, their order, names and volumes where it can, and works out the times again.
    """
    network = loading.load(path)
    output.check(network, [] if _is_among(plan, output.outputs or []) else [plan])
    options = solver.options_from_now(loading.max_size)
    activities = deque(["reading the plan"], maxlen=1)
    with live_line(lambda: activities[0], quiet=output.quiet):
        result = pnetc.repair(
            network,
            plan,
            on_progress=lambda progress: activities.append(progress.activity),
            freeze=freeze,
            **vars(reading),
            **options,
        )
    if result.replay is None:
        return _say_why(
            result, options | ({"start": plan, "freeze": freeze, **vars(reading)} if freeze else {}), output
        )
    status = output.write(result)
    if result.interrupted:
        console.note("interrupted; this is the best repair so far")
    return status


def _solve_aggregate(path: str, output: OutputFlags, loading: NetworkFlags, search: SearchFlags) -> ExitCode:
    output.check_for_aggregate_plan()
    network = loading.load(path)
    output.check(network, [])
    latest: deque[Progress | None] = deque([None], maxlen=1)
    with live_line(lambda: describe(network, latest[0]), quiet=output.quiet):
        plan = pnetc.solve_aggregate(network, on_progress=latest.append, **search.options_from_now(loading.max_size))
    return output.write_aggregate_plan(plan)


def _is_among(start: str, outputs: list[str]) -> bool:
    """The schedule to start from, or to repair, is the one input that an output may replace."""
    exists = os.path.exists  # which never raises
    return exists(start) and any(map(Path(start).samefile, filter(exists, outputs)))


def _say_why(result: pnetc.Result, options: dict[str, Any], output: OutputFlags) -> ExitCode:
    if result.interrupted:
        console.note("interrupted before any schedule was found")
        return output.write_nothing(result)
    from pnetc.planning.explain.rendering import render_brief

    if result.status == "infeasible":
        console.note("no schedule exists")
    else:
        limit = "a limit" if options["time_limit"] is None else "the time limit"
        console.note(f"{limit} was reached before any schedule was found")
    with live_line(lambda: "looking for the reason", quiet=output.quiet):
        explanation = pnetc.explain(result, **options)
    located = {f"{each.message}." for each in explanation.obstacles}
    console.note(*(note for note in result.notes if note not in located))
    if reason := render_brief(explanation):
        console.tell(reason)
    if explanation.obstacles and not explanation.remedies:
        console.note("`pnetc explain` looks for a change that gives a schedule")
    return output.write_nothing(result, {"explanation": pnetc.to_dict(explanation)})


def explain(
    path: NetworkPath,
    loading: NetworkFlags,
    search: SearchFlags,
    start: StartFlags,
    reading: ScheduleFlags,
    as_json: JsonFlag = False,
) -> ExitCode:
    """Say why no schedule exists, and the least change that gives one."""
    from pnetc.api.explain import explain  # now, so that the import counts against the time limit

    network = loading.load(path)
    options = start.options(network, reading) | search.options_from_now(loading.max_size)
    activities = ["starting"]
    with live_line(lambda: activities[-1]):
        explanation = explain(network, on_activity=activities.append, **options)
    if as_json:
        console.emit_json(pnetc.to_dict(explanation))
    else:
        console.show(pnetc.report(explanation))
    return exit_code(explanation.status, explanation.interrupted)
