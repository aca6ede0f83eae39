"""`pnetc report`."""

from typing import Annotated

import typer

from pnetc.api import exports
from pnetc.api.arguments import OptionError
from pnetc.api.outputs import check_outputs, write_outputs
from pnetc.cli.delivering import tell_broken_rules
from pnetc.cli.exits import Status
from pnetc.cli.loading import Loading, NetworkPath
from pnetc.cli.reading import Reading, SchedulePath


def command(
    path: NetworkPath,
    schedule: SchedulePath,
    outputs: Annotated[
        list[str],
        typer.Option("-o", "--output", metavar="FILE", help="Write .html, or any format of `solve`. Repeatable."),
    ],
    loading: Loading,
    reading: Reading,
    chart: Annotated[
        str | None, typer.Option(metavar="NAME", help="The chart that a .svg file holds.  [default: the first]")
    ] = None,
) -> Status:
    """Put a schedule's charts and pumping orders on one page."""
    drawings = [output for output in outputs if exports.renderer_for(output) is exports.chart]
    if chart is not None and not drawings:
        raise OptionError("chart", "needs an output that ends in .svg")
    network = loading.load(path)
    check_outputs(outputs, [*network.source.files, schedule])
    result = reading.verify(network, schedule)
    write_outputs({o: exports.chart(result, chart) if o in drawings else exports.export(result, o) for o in outputs})
    if result.replay and not result.replay.valid:
        tell_broken_rules(f"warning: {schedule}", result.replay, most=3)
    return Status.DONE
