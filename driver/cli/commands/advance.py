"""`pnetc advance`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pnetc.api.exports import export, renderer_for
from pnetc.api.outputs import check_outputs, csv_bytes, text_bytes, write_outputs
from pnetc.api.verify import judge
from pnetc.cli import console
from pnetc.cli.delivering import tell_broken_rules
from pnetc.cli.exits import Status
from pnetc.cli.loading import Loading, NetworkPath
from pnetc.cli.reading import Reading, SchedulePath, amount
from pnetc.network.model import Tank
from pnetc.network.printer import print_network
from pnetc.schedule.advance import advance
from pnetc.schedule.files.stock_table import print_with_stock_table
from pnetc.schedule.rest import rest_of
from pnetc.schedule.result import Replay


def command(
    path: NetworkPath,
    schedule: SchedulePath,
    to: Annotated[str, typer.Option(metavar="TIME", help="Hours from the start ('24 h'), or a date.")],
    loading: Loading,
    reading: Reading,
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
) -> Status:
    """Write the network as a schedule leaves it at a later time."""
    if rest is not None:
        renderer_for(rest)
    network = loading.load(path)
    hours = amount(network, "to", to, "time")
    outputs = [name for name in (None if output == "-" else output, rest, gauges) if name is not None]
    check_outputs(outputs, [*network.source.files, schedule])
    replay = reading.verify(network, schedule).replay
    assert replay
    if past := tuple(violation for violation in replay.violations if violation.time < hours):
        tell_broken_rules(f"error: before that time, {schedule}", replace(replay, violations=past))
        return Status.NO_SCHEDULE
    later = advance(replay, hours)
    if not replay.valid:
        tell_broken_rules(f"warning: later on, {schedule}", replay, most=3)
    remainder = judge(later, rest_of(replay.schedule, hours))
    if replay.valid and remainder.replay and not remainder.replay.valid:
        tell_broken_rules(f"warning: in the new file, the rest of {schedule}", remainder.replay, most=3)
    if remainder.replay and any(_is_cut_short(tank, remainder.replay) for tank in later.tanks()):
        console.note("that time cuts a run short; `open_sent` and `open_received` count towards its least volumes")
    files = {}
    if gauges is None:
        text = text_bytes(print_network(later, rounded=True))
    else:
        source, table = print_with_stock_table(later, _way_to(gauges, Path(output).parent))
        text, files[gauges] = text_bytes(source), csv_bytes(table)
    if output != "-":
        files[output] = text
    if rest is not None:
        files[rest] = export(remainder, rest)
    write_outputs(files)
    if output == "-":
        console.emit(text)
    return Status.DONE


def _is_cut_short(tank: Tank, rest: Replay) -> bool:
    """Whether what is left of the tank's transfer would be too little for a run of its own."""
    if not (tank.open_sent or tank.open_received) or not rest.schedule.steps:
        return False
    node, end = rest.network.nodes[tank.node], rest.schedule.steps[0].end
    left = sum(piece.transfers.get((tank.node, tank.product), 0.0) for piece in rest.slices if piece.start < end)
    sizes = (node.receive_volume, tank.receive_volume) if left > 0 else (node.send_volume, tank.send_volume)
    return any(size and abs(left) < size.low - rest.network.tolerance for size in sizes)


def _way_to(path: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # it is on another drive
        return Path(path).absolute().as_posix()
