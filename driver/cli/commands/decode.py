"""`pnetc decode`."""

from pathlib import Path
from typing import Annotated

import typer

from pnetc.api.arguments import OptionError
from pnetc.api.compile import compile
from pnetc.api.decode import decode
from pnetc.cli import console
from pnetc.cli.delivering import Delivering, tell_broken_rules
from pnetc.cli.exits import Status
from pnetc.cli.loading import Loading, NetworkPath, assignments
from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import Formulation
from pnetc.compiler.formats.name_map import NameMap, parse_name_map
from pnetc.grammar.diagnostics import InputError, Span


def command(
    path: NetworkPath,
    solution: Annotated[
        str, typer.Argument(metavar="SOLUTION", help="The solver's own solution file.", show_default=False)
    ],
    delivering: Delivering,
    loading: Loading,
    map_path: Annotated[
        str | None, typer.Option("--map", metavar="FILE", help="The name map that `compile` wrote.")
    ] = None,
    formulation: Annotated[Formulation | None, typer.Option(help="As given to `compile`.  [default: tight]")] = None,
) -> Status:
    """Turn a solver's solution of the compiled model into a replayed schedule."""
    name_map = None if map_path is None else _read_map(map_path)
    if name_map:
        _agree("formulation", formulation, name_map.formulation)
        loading = _as_compiled(loading, name_map)
    network = loading.load(path)
    delivering.prepare([*network.source.files, solution, *([name_map.file] if name_map else [])])
    if name_map:
        name_map.check_network(network)
        compiled = compile_network(network, name_map.options(loading.max_size))
        name_map.check(compiled)
    else:
        compiled = compile(network, formulation=formulation or "tight", max_size=loading.max_size)

    result = decode(compiled, solution)
    if result.replay and result.replay.valid:
        return delivering.deliver(result)
    if result.replay:
        tell_broken_rules(f"the schedule in {solution}", result.replay)
    elif result.status == "infeasible":
        console.note(f"{solution} says that no schedule exists; `pnetc explain` says why")
    elif result.notes:
        console.note(f"{solution} says that the model has no solution; `pnetc solve` tries the schedules that it lacks")
    else:
        console.note(f"{solution} holds no solution: the solver stopped before it found one")
    for note in result.notes:
        console.note(note)
    return delivering.decline(result)


def _read_map(path: str) -> NameMap:
    if not Path(path).is_file():
        raise InputError.at(Span(path), "there is no such file", "`pnetc compile` writes the name map as OUT.map.json")
    return parse_name_map(Path(path).read_bytes(), path)


def _as_compiled(loading: Loading, name_map: NameMap) -> Loading:
    """A -D that differs from the map's is caught later, as a changed network."""
    _agree("scenario", loading.scenario, name_map.scenario)
    defines = {**name_map.defines, **assignments("define", loading.defines)}
    return Loading(name_map.scenario, [f"{name}={value}" for name, value in defines.items()], loading.max_size)


def _agree(option: str, given: str | None, compiled: str | None) -> None:
    if given is not None and given != compiled:
        raise OptionError(option, f"the name map says that the model was compiled with {compiled or 'none'}")
