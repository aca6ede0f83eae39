"""`pnetc report`."""

from typing import Annotated

import typer

import pnetc
from pnetc.api.report import format_of
from pnetc.api.verify import broken_rules
from pnetc.api.write import require_drawing
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags.network import NetworkFlags, NetworkPath
from pnetc.cli.flags.schedule import ScheduleFlags, SchedulePath


def command(
    path: NetworkPath,
    schedule: SchedulePath,
    outputs: Annotated[
        list[str],
        typer.Option("-o", "--output", metavar="FILE", help="Write .html, or any format of `solve`. Repeatable."),
    ],
    network_flags: NetworkFlags,
    schedule_flags: ScheduleFlags,
    chart: Annotated[
        str | None, typer.Option(metavar="NAME", help="The chart that a .svg file holds.  [default: the first]")
    ] = None,
) -> ExitCode:
    """Put a schedule's charts and pumping orders on one page."""
    require_drawing(chart, [format_of(output) for output in outputs])
    network = network_flags.load(path)
    pnetc.check_outputs(outputs, inputs=[*network.source.files, schedule])
    result = pnetc.verify(network, schedule, **vars(schedule_flags))
    pnetc.write(result, outputs, chart=chart)
    if result.replay and not result.replay.valid:
        console.note(broken_rules(f"warning: {schedule}", result.replay, most=3))
    return ExitCode.DONE
