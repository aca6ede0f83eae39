"""`pnetc verify`."""

import pnetc
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags.network import NetworkFlags, NetworkPath
from pnetc.cli.flags.output import OutputFlags
from pnetc.cli.flags.schedule import ScheduleFlags, SchedulePath


def command(
    path: NetworkPath,
    schedule: SchedulePath,
    output: OutputFlags,
    network_flags: NetworkFlags,
    schedule_flags: ScheduleFlags,
) -> ExitCode:
    """Replay a schedule, cost it and list the rules that it breaks."""
    network = network_flags.load(path)
    output.check(network, [schedule])
    return output.write(pnetc.verify(network, schedule, **vars(schedule_flags)))
