"""`pnetc decode`."""

from typing import Annotated

import typer

import pnetc
from pnetc.api.verify import broken_rules
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags.network import NetworkFlags, NetworkPath
from pnetc.cli.flags.output import OutputFlags
from pnetc.compiler.compiled import Formulation


def command(
    path: NetworkPath,
    solution: Annotated[
        str, typer.Argument(metavar="SOLUTION", help="The solver's own solution file.", show_default=False)
    ],
    output: OutputFlags,
    network_flags: NetworkFlags,
    map_path: Annotated[
        str | None, typer.Option("--map", metavar="FILE", help="The name map that `compile` wrote.")
    ] = None,
    formulation: Annotated[Formulation | None, typer.Option(help="As given to `compile`.  [default: tight]")] = None,
) -> ExitCode:
    """Turn a solver's solution of the compiled model into a replayed schedule."""
    network = network_flags.load(path, map_path)
    output.check(network, [solution] if map_path is None else [solution, map_path])
    result = pnetc.decode(
        network, solution, name_map=map_path, formulation=formulation, max_size=network_flags.max_size
    )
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
    console.note_all(result.notes)
    return output.write_nothing(result)
