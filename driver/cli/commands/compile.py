"""`pnetc compile`."""

from contextlib import nullcontext
from typing import Annotated, Any

import pnetc
from pnetc.api.arguments import OptionError
from pnetc.api.model_file import ModelFile, WriterName
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags import DepfileFlag, flag
from pnetc.cli.flags.aggregate import refuse_with_aggregate
from pnetc.cli.flags.network import DeliveryCutsFlag, FormulationFlag, NetworkFlags, NetworkPath, SimplifiedFlag
from pnetc.cli.flags.schedule import FreezeFlag, ScheduleFlags
from pnetc.compiler.formats.names import NameStyle
from pnetc.compiler.formats.starts import StartFormat
from pnetc.compiler.formats.write import ModelFormat
from pnetc.network.model import Objective


def compile(
    path: NetworkPath,
    output: Annotated[str, flag("-o --output FILE", ".mps or .lp, with or without .gz; or - to print it.")],
    loading: NetworkFlags,
    reading: ScheduleFlags,
    plan: Annotated[str | None, flag("--from SCHEDULE", "Size the model to hold this schedule.")] = None,
    freeze: FreezeFlag = None,
    start_file: Annotated[str | None, flag("--start FILE", "Write that schedule as a solver's start.")] = None,
    priorities: Annotated[str | None, flag("--priorities FILE", "Write a branching order.")] = None,
    start_format: Annotated[
        StartFormat | None, flag("--start-format", "The solver that reads those two.  [default: by suffix]")
    ] = None,
    format: Annotated[ModelFormat | None, flag("--format", "Needed where the name does not tell.")] = None,
    formulation: FormulationFlag = "tight",
    delivery_cuts: DeliveryCutsFlag = True,
    simplified: SimplifiedFlag = False,
    objective: Annotated[Objective | None, flag("--objective", "In place of the network's first.")] = None,
    cost_at_most: Annotated[str | None, flag("--cost-at-most MONEY", "Leave out dearer schedules.")] = None,
    aggregate: Annotated[bool, flag("--aggregate", "The aggregate plan's model, which is a relaxation.")] = False,
    names: Annotated[NameStyle, flag("--names", "`short` suits readers that limit names.")] = "readable",
    writer: Annotated[WriterName, flag("--writer", "python-mip's writer rounds numbers.")] = "pnetc",
    name_map: Annotated[str | None, flag("--map FILE", "Put the name map here.  [default: OUTPUT.map.json]")] = None,
    depfile: DepfileFlag = None,
) -> ExitCode:
    """Write the model, for any solver, and its name map."""
    with console.binary() if output == "-" else nullcontext(output) as target:
        how: dict[str, Any] = {"format": format, "names": names, "writer": writer, "name_map": name_map}
        how |= {"start_file": start_file, "start_format": start_format, "priorities": priorities}
        if start_file is not None and plan is None:
            raise OptionError("start_file", "needs {other}, the schedule to write", "start")
        paths = ModelFile(target, **how).paths  # wrong usage and bad paths are reported before the work
        network = loading.load(path)
        plans = [] if plan is None else [plan]
        pnetc.check_outputs(paths, inputs=[*network.source.files, *plans], depfile=depfile)
        goal: dict[str, Any] = {"objective": objective, "cost_at_most": cost_at_most}
        held: dict[str, Any] = {"start": plan, "freeze": freeze, "on_note": console.note, **vars(reading)}
        rows: dict[str, Any] = {"formulation": formulation, "delivery_cuts": delivery_cuts, "simplified": simplified}
        try:
            if aggregate:
                switched: dict[str, Any] = {"no_delivery_cuts": not delivery_cuts, "simplified": simplified}
                refuse_with_aggregate(formulation, start=plan, freeze=freeze, **switched, **goal, **vars(reading))
                model = pnetc.compile_aggregate(network, max_size=loading.max_size)
            else:
                model = pnetc.compile(network, max_size=loading.max_size, **rows, **goal, **held)
        except pnetc.InvalidSchedule as error:
            console.note(f"error: {error.diagnostics[0].message}")
            return ExitCode.NO_SCHEDULE
        pnetc.write(model, target, depfile=depfile, inputs=plans, on_note=console.note, **how)
    return ExitCode.DONE
