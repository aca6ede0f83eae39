"""`pnetc.advance`."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, count
from math import isclose
from pathlib import Path
from typing import Unpack

from pnetc.api.arguments import FilePath, path_text, require_known
from pnetc.api.load import require_network
from pnetc.api.outputs import check_paths, csv_bytes, is_stream, text_bytes, write_outputs
from pnetc.api.report import file_content, format_of
from pnetc.api.verify import InvalidSchedule, ScheduleOptions, amount, broken_rules, given_plan, judge, verify
from pnetc.grammar.diagnostics import Diagnostic, InputError
from pnetc.network.model import Network, Tank
from pnetc.network.spared import without_spared_settings
from pnetc.planning.rounded.given import GivenPlan
from pnetc.schedule.advance import advance as network_at
from pnetc.schedule.files.advanced.rounding import precisions, rounded
from pnetc.schedule.files.advanced.writer import AdvancedFile, AdvancedWriter
from pnetc.schedule.model import Schedule
from pnetc.schedule.rest import rest_of
from pnetc.schedule.result import Replay, Result

SAME_COST = 1e-4  # relative: what rounding may change
_UNSPELLABLE = re.compile(r"[\\\x00-\x1f\ud800-\udfff]")  # in the name of a table's file


@dataclass(frozen=True, slots=True)
class Advanced:
    """A network as a schedule leaves it at a later time."""

    network: Network
    text: str = field(repr=False)  # of its .pnet file; with an `output`, it names the tables by absolute paths
    rest: Result  # what is left of the schedule, replayed on that network
    notes: tuple[str, ...]
    tables: tuple[str, ...] = ()  # the paths of the tables that were written for it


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
    `gauges`, which the new network then reads. The new network goes on reading the tables of the old one that still
    hold. Those that the schedule has changed are written anew beside `output`.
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
    exact = judge(without_spared_settings(network_at(replay, hours)), rest_of(replay.schedule, hours)).replay
    assert exact
    target = None if "output" not in paths or is_stream(paths["output"]) else paths["output"]
    table_paths = _TablePaths(target or "", [*network.source.files, *inputs, *paths.values()])
    writer = AdvancedWriter(network, target, paths.get("gauges"), table_paths.path_for)
    has_begun = any(step.start < hours for step in replay.schedule.steps)
    dated_file = inputs[0] if inputs and network.horizon.start else None
    file, remainder = _roundest(writer, exact, partial(_rest_on, dated_file, reading, exact.schedule, has_begun))
    result = Result(file.network, remainder.status, remainder)

    files = {path: csv_bytes(table) for path, table in file.tables.items()}
    if "output" in paths:
        files[paths["output"]] = text_bytes(file.text)
    if "rest" in paths:
        files[paths["rest"]] = file_content(result, paths["rest"])
    write_outputs(files)
    notes = (*_notes(name, replay, remainder), *table_paths.notes(file.tables))
    return Advanced(file.network, file.text_for_any_folder, result, notes, tuple(file.tables))


def _roundest(
    writer: AdvancedWriter, exact: Replay, rest_on: Callable[[Network], Result]
) -> tuple[AdvancedFile, Replay]:
    """The file with the fewest digits on which the rest of the plan does what it does on the exact network."""
    tried: list[tuple[AdvancedFile, Replay]] = []
    for precision in precisions(exact.network):
        file = writer.file(rounded(exact, writer.old, precision), precision)
        if file is None or any((file.text, file.tables) == (other.text, other.tables) for other, _ in tried):
            continue
        rest = rest_on(file.network).replay
        assert rest
        if _costs_the_same(rest, exact) and rest.runs <= exact.runs and len(rest.violations) <= len(exact.violations):
            return file, rest
        tried.append((file, rest))
    # More digits did not help, so it is the plan's own rounding that makes the difference.
    near = (each for each in tried if _costs_the_same(each[1], tried[-1][1]))
    return min(near, key=lambda each: len(each[1].violations))


def _costs_the_same(rest: Replay, exact: Replay) -> bool:
    """But for the runs of a few barrels that rounding does away with."""
    saved = max(0.0, exact.costs.runs - rest.costs.runs)
    return isclose(rest.costs.total + saved, exact.costs.total, rel_tol=SAME_COST, abs_tol=0.005)


def _rest_on(file: str | None, reading: ScheduleOptions, rest: Schedule, has_begun: bool, network: Network) -> Result:
    """As `verify` will judge it: from the user's file, unless that is in plain hours and so no longer lines up."""
    if file is not None:
        with suppress(InputError):
            given, tolerance = given_plan(network, file, "schedule", **reading)
            if given.began_earlier:
                return given.verdict(tolerance)
    return GivenPlan(network, rest, has_begun).verdict(None)


class _TablePaths:
    """Names new tables after the output. No file is replaced: it may hold readings, or serve a copy of the output."""

    def __init__(self, output: str, taken: Iterable[str]) -> None:
        self._output, self._taken = Path(output), {os.path.realpath(path) for path in taken}
        self._stem = _UNSPELLABLE.sub("_", self._output.stem)
        self._usual: dict[str, Path] = {}  # by the path that stands in for it

    def path_for(self, role: str, text: str) -> str:
        names = (f"{self._stem}.{role}{f'-{number}' * (number > 1)}.csv" for number in count(1))
        paths = map(self._output.with_name, names)
        usual = next(paths)
        path = next(each for each in chain([usual], paths) if self._is_free(each, text))
        if path != usual:
            self._usual[str(path)] = usual
        return str(path)

    def notes(self, written: Iterable[str]) -> Iterator[str]:
        for path in filter(self._usual.__contains__, written):
            yield f"{self._usual[path]} is left as it is; the new file reads {path} in its place"

    def _is_free(self, path: Path, text: str) -> bool:
        if os.path.realpath(path) in self._taken:
            return False
        with suppress(OSError):
            if path.is_file() and os.access(path, os.W_OK):
                return path.read_bytes() == csv_bytes(text)
        return not os.path.lexists(path)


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
