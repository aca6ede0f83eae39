"""`pnetc solve`."""

import os
from collections import deque
from pathlib import Path
from typing import Any

import pnetc
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags.network import NetworkFlags, NetworkPath
from pnetc.cli.flags.output import OutputFlags
from pnetc.cli.flags.schedule import ScheduleFlags
from pnetc.cli.flags.search import SearchFlags, StartFlags
from pnetc.cli.progress import describe, live_line
from pnetc.planning.search import Progress


def command(
    path: NetworkPath,
    output: OutputFlags,
    network_flags: NetworkFlags,
    search: SearchFlags,
    start: StartFlags,
    schedule_flags: ScheduleFlags,
) -> ExitCode:
    """Find the best schedule, replay it and print it.

    Ctrl-C stops the search and writes the best schedule so far.
    """
    network = network_flags.load(path)
    output.check(network, [start.start] if start.start and not _is_among(start.start, output.outputs or []) else [])
    options = start.options(network, schedule_flags) | search.options_from_now(network_flags.max_size)
    latest: deque[Progress | None] = deque([None], maxlen=1)
    with live_line(lambda: describe(network, latest[0]), quiet=output.quiet):
        result = pnetc.solve(network, on_progress=latest.append, **options)
    if result.replay is None:
        return _say_why(result, options, output)
    status = output.write(result)
    if result.interrupted:
        console.note("interrupted; this is the best schedule so far")
    return status


def _is_among(start: str, outputs: list[str]) -> bool:
    """The schedule to start from is the one input that an output may replace."""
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
    console.note_all(note for note in result.notes if note not in located)
    if reason := render_brief(explanation):
        console.tell(reason)
    if explanation.obstacles and not explanation.remedies:
        console.note("`pnetc explain` looks for a change that gives a schedule")
    return output.write_nothing(result, {"explanation": pnetc.to_dict(explanation)})
