"""`pnetc advance`."""

from typing import Annotated

import typer

import pnetc
from pnetc.api.outputs import text_bytes
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags.network import NetworkFlags, NetworkPath
from pnetc.cli.flags.schedule import ScheduleFlags, SchedulePath


def command(
    path: NetworkPath,
    schedule: SchedulePath,
    to: Annotated[str, typer.Option(metavar="TIME", help="Hours from the start ('24 h'), or a date.")],
    network_flags: NetworkFlags,
    schedule_flags: ScheduleFlags,
    output: Annotated[
        str, typer.Option("-o", "--output", metavar="FILE", help="The new .pnet file, or - for standard output.")
    ] = "-",
    rest: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also write what is left of the schedule, as .csv or .json.")
    ] = None,
    gauges: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Put the tank levels in this CSV file, which the new one reads."),
    ] = None,
) -> ExitCode:
    """Write the network as a schedule leaves it at a later time."""
    network, target = network_flags.load(path), None if output == "-" else output
    try:
        later = pnetc.advance(network, schedule, to, output=target, rest=rest, gauges=gauges, **vars(schedule_flags))
    except pnetc.InvalidSchedule as error:
        console.note(f"error: {error.diagnostics[0].message}")
        return ExitCode.NO_SCHEDULE
    console.note_all(later.notes)
    if target is None:
        console.emit(text_bytes(later.text))
    return ExitCode.DONE
