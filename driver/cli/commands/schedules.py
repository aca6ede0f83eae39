"""`verify`, `diff`, `report`, `advance` and `decode`, which replay a schedule that is given."""

from typing import Annotated, Any

import pnetc
from pnetc.api.load import read_name_map
from pnetc.api.report import DIFF_FORMATS, format_of, require_plan, require_station
from pnetc.api.verify import broken_rules
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags import JsonFlag, argument, flag
from pnetc.cli.flags.aggregate import refuse_with_aggregate
from pnetc.cli.flags.network import Formulation, NetworkFlags, NetworkPath
from pnetc.cli.flags.output import OutputFlags, ShortFlag
from pnetc.cli.flags.schedule import ScheduleFlags, SchedulePath
from pnetc.network.model import Objective


def verify(
    path: NetworkPath, schedule: SchedulePath, output: OutputFlags, loading: NetworkFlags, reading: ScheduleFlags
) -> ExitCode:
    """Replay a schedule, cost it and list the rules that it breaks."""
    network = loading.load(path)
    output.check(network, [schedule])
    result = pnetc.verify(network, schedule, **vars(reading))
    status = output.write(result)
    if result.status == "invalid" and not (output.quiet or output.as_json):
        console.note("`pnetc repair` looks for the nearest schedule that keeps the rules")
    return status


def diff(
    path: NetworkPath,
    old: Annotated[str, argument("OLD", "The earlier schedule: .json, .csv or .xlsx.")],
    new: Annotated[str, argument("NEW", "The later one.")],
    loading: NetworkFlags,
    reading: ScheduleFlags,
    outputs: Annotated[list[str] | None, flag("-o --output FILE", "Write .json or .txt. Repeatable.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List what changed from one schedule to another: batches, volumes and times."""
    for output in outputs or ():
        format_of(output, DIFF_FORMATS)
    changes = pnetc.diff(loading.load(path), old, new, **vars(reading))
    pnetc.write(changes, outputs or (), inputs=[old, new])
    if as_json:
        console.emit(pnetc.report(changes, "json"))
    else:
        console.show(pnetc.report(changes))


def report(
    path: NetworkPath,
    schedule: SchedulePath,
    loading: NetworkFlags,
    reading: ScheduleFlags,
    outputs: Annotated[
        list[str] | None,
        flag("-o --output FILE", "Write .html, or any format of `solve`, and print nothing. Repeatable."),
    ] = None,
    short: ShortFlag = False,
    station: Annotated[
        str | None, flag("--station NAME", "Only this station's control-room sheet, in the text or the workbook.")
    ] = None,
    chart: Annotated[
        str | None, flag("--chart NAME", "The chart that a .svg file holds.  [default: the first]")
    ] = None,
) -> None:
    """Print a schedule with its control-room sheets, or write it as a page or a workbook."""
    from pnetc.api.write import require_drawing

    formats = [format_of(output) for output in outputs or ()] or ["txt"]
    require_drawing(chart, formats)
    require_plan(short, formats)
    network = loading.load(path)
    require_station(network, station, formats)
    pnetc.check_outputs(outputs or (), inputs=[*network.source.files, schedule])
    result = pnetc.verify(network, schedule, **vars(reading))
    if outputs:
        pnetc.write(result, outputs, chart=chart, station=station, short=short, on_note=console.note)
    else:
        console.show(pnetc.report(result, station=station))
    if result.replay and not result.replay.valid:
        console.note(broken_rules(f"warning: {schedule}", result.replay, most=3))


def advance(
    path: NetworkPath,
    schedule: SchedulePath,
    to: Annotated[str, flag("--to TIME", "Hours from the start ('24 h'), or a date.")],
    loading: NetworkFlags,
    reading: ScheduleFlags,
    output: Annotated[str, flag("-o --output FILE", "The new .pnet file, or - for standard output.")] = "-",
    rest: Annotated[
        str | None, flag("--rest FILE", "Also write what is left of the schedule, as .csv or .json.")
    ] = None,
    gauges: Annotated[
        str | None, flag("--gauges FILE", "Put the tank levels in this CSV file, which the new one reads.")
    ] = None,
) -> ExitCode:
    """Write the network as a schedule leaves it at a later time."""
    network, target = loading.load(path), None if output == "-" else output
    try:
        later = pnetc.advance(network, schedule, to, output=target, rest=rest, gauges=gauges, **vars(reading))
    except pnetc.InvalidSchedule as error:
        console.note(f"error: {error.diagnostics[0].message}")
        return ExitCode.NO_SCHEDULE
    console.note(*later.notes)
    if target is None:
        console.emit(later.text)
    return ExitCode.DONE


def decode(
    path: NetworkPath,
    solution: Annotated[str, argument("SOLUTION", "The solver's own solution file.")],
    output: OutputFlags,
    loading: NetworkFlags,
    name_map: Annotated[str | None, flag("--map FILE", "The name map that `compile` wrote.")] = None,
    formulation: Annotated[
        Formulation | None, flag("--formulation", "As given to `compile`.  [default: tight]")
    ] = None,
    simplified: Annotated[bool, flag("--simplified", "As given to `compile`.")] = False,
    objective: Annotated[Objective | None, flag("--objective", "As given to `compile`.")] = None,
    cost_at_most: Annotated[str | None, flag("--cost-at-most MONEY", "As given to `compile`.")] = None,
    aggregate: Annotated[bool, flag("--aggregate", "As given to `compile`.")] = False,
) -> ExitCode:
    """Turn a solver's solution of the compiled model into a replayed schedule."""
    network = loading.load(path, name_map)
    output.check(network, [solution] if name_map is None else [solution, name_map])
    given: dict[str, Any] = {"formulation": formulation, "objective": objective, "cost_at_most": cost_at_most}
    given["simplified"] = simplified or None
    if aggregate or (name_map is not None and read_name_map(name_map).aggregate):
        refuse_with_aggregate(**given)
        output.check_for_aggregate_plan()
        plan = pnetc.decode_aggregate(network, solution, name_map=name_map, max_size=loading.max_size)
        return output.write_aggregate_plan(plan)
    result = pnetc.decode(network, solution, name_map=name_map, max_size=loading.max_size, **given)
    if result.replay and result.replay.valid:
        return output.write(result)
    if result.replay:
        console.note(broken_rules(f"the schedule in {solution}", result.replay))
    elif result.status == "infeasible":
        console.note(f"{solution} says that no schedule exists; `pnetc explain` says why")
    elif result.notes:
        console.note(f"{solution} says that the model has no solution; `pnetc solve` tries the schedules that it lacks")
    else:
        console.note(f"{solution} holds no solution: the solver stopped before it found one")
    console.note(*result.notes)
    return output.write_nothing(result)
