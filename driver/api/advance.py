"""`pnetc.advance`."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Unpack

from pnetc.api.arguments import FilePath, path_text, require_known
from pnetc.api.load import require_network
from pnetc.api.outputs import check_paths, csv_bytes, text_bytes, write_outputs
from pnetc.api.report import file_content, format_of
from pnetc.api.verify import InvalidSchedule, ScheduleOptions, amount, broken_rules, judge, verify
from pnetc.grammar.diagnostics import Diagnostic
from pnetc.network.model import Network, Tank
from pnetc.network.printer import print_network
from pnetc.network.spared import without_spared_settings
from pnetc.schedule.advance import advance as network_at
from pnetc.schedule.files.stock_table import print_with_stock_table
from pnetc.schedule.rest import rest_of
from pnetc.schedule.result import Replay, Result


@dataclass(frozen=True, slots=True)
class Advanced:
    """A network as a schedule leaves it at a later time."""

    network: Network
    text: str = field(repr=False)  # of its .pnet file
    rest: Result  # what is left of the schedule, replayed on that network
    notes: tuple[str, ...]


def advance(
    network: Network,
    schedule: Result | FilePath,
    to: float | str,
    *,
    output: FilePath | None = None,
    rest: FilePath | None = None,
    gauges: FilePath | None = None,
    **reading: Unpack[ScheduleOptions],
) -> Advanced:
    """The network as the schedule leaves it at the time `to`.

    It can write the new network to `output`, what is left of the schedule to `rest`, and the tank levels to the table
    `gauges`, which the new network then reads.
    """
    require_network(network)
    require_known("advance", reading, ScheduleOptions.__annotations__)
    hours = amount(network, "to", to, "time")
    given = {"output": output, "rest": rest, "gauges": gauges}
    paths = {option: path_text(option, path) for option, path in given.items() if path is not None}
    if "rest" in paths:
        format_of(paths["rest"])
    inputs = [] if isinstance(schedule, Result) else [path_text("schedule", schedule)]
    check_paths(paths.values(), [*network.source.files, *inputs])

    replay, name = verify(network, schedule, **reading).replay, inputs[0] if inputs else "the schedule"
    assert replay
    past = replace(replay, violations=tuple(each for each in replay.violations if each.time < hours))
    if past.violations:
        raise InvalidSchedule(Diagnostic(broken_rules(f"before that time, {name}", past)), past)
    later = without_spared_settings(network_at(replay, hours))
    remainder = judge(later, rest_of(replay.schedule, hours))

    files = {}
    if "gauges" in paths:
        text, table = print_with_stock_table(later, _way_to(paths["gauges"], Path(paths.get("output", "")).parent))
        files[paths["gauges"]] = csv_bytes(table)
    else:
        text = print_network(later, rounded=True)
    if "output" in paths:
        files[paths["output"]] = text_bytes(text)
    if "rest" in paths:
        files[paths["rest"]] = file_content(remainder, paths["rest"])
    write_outputs(files)
    assert remainder.replay
    return Advanced(later, text, remainder, _notes(name, replay, remainder.replay))


def _notes(name: str, whole: Replay, rest: Replay) -> tuple[str, ...]:
    notes = []
    if not whole.valid:
        notes.append(broken_rules(f"warning: later on, {name}", whole, most=3))
    elif not rest.valid:
        notes.append(broken_rules(f"warning: in the new file, the rest of {name}", rest, most=3))
    if any(_is_cut_short(tank, rest) for tank in rest.network.tanks()):
        notes.append("that time cuts a run short; `open_sent` and `open_received` count towards its least volumes")
    return tuple(notes)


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
