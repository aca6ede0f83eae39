"""`pnetc explain`."""

import pnetc
from pnetc import explain
from pnetc.cli import console
from pnetc.cli.exits import ExitCode, exit_code
from pnetc.cli.flags import JsonFlag
from pnetc.cli.flags.network import NetworkFlags, NetworkPath
from pnetc.cli.flags.schedule import ScheduleFlags
from pnetc.cli.flags.search import SearchFlags, StartFlags
from pnetc.cli.progress import live_line


def command(
    path: NetworkPath,
    network_flags: NetworkFlags,
    search: SearchFlags,
    start: StartFlags,
    schedule_flags: ScheduleFlags,
    as_json: JsonFlag = False,
) -> ExitCode:
    """Say why no schedule exists, and the least change that gives one."""
    network = network_flags.load(path)
    options = start.options(network, schedule_flags) | search.options_from_now(network_flags.max_size)
    activities = ["starting"]
    with live_line(lambda: activities[-1]):
        explanation = explain(network, on_activity=activities.append, **options)
    if as_json:
        console.emit_json(pnetc.to_dict(explanation))
    else:
        console.show(pnetc.report(explanation))
    return exit_code(explanation.status, explanation.interrupted)
