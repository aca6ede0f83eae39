"""`pnetc compile`."""

from typing import Annotated

import typer

from pnetc.api.arguments import OptionError
from pnetc.api.compile import compile
from pnetc.api.outputs import check_outputs, write_outputs
from pnetc.api.write import ModelFile, WriterName
from pnetc.cli import console
from pnetc.cli.depfile import DepfileFlag, render_depfile
from pnetc.cli.exits import Status
from pnetc.cli.loading import FormulationFlag, Loading, NetworkPath
from pnetc.compiler.compiled import Compiled
from pnetc.compiler.formats.names import NameStyle
from pnetc.compiler.formats.write import ModelFormat


def command(
    path: NetworkPath,
    output: Annotated[
        str, typer.Option("-o", "--output", metavar="FILE", help=".mps or .lp, with or without .gz; or - to print it.")
    ],
    loading: Loading,
    format: Annotated[ModelFormat | None, typer.Option(help="Needed where the name does not tell.")] = None,
    formulation: FormulationFlag = "tight",
    names: Annotated[NameStyle, typer.Option(help="`short` suits readers that limit names.")] = "readable",
    writer: Annotated[WriterName, typer.Option(help="python-mip's writer rounds numbers.")] = "pnetc",
    map_path: Annotated[
        str | None, typer.Option("--map", metavar="FILE", help="Put the name map here.  [default: OUTPUT.map.json]")
    ] = None,
    depfile: DepfileFlag = None,
) -> Status:
    """Write the model, for any solver, and its name map."""
    file = ModelFile.at(None if output == "-" else output, format, names, writer)
    file.map_path = file.map_path if map_path is None else map_path
    if depfile is not None and file.path is None:
        raise OptionError("depfile", "needs an output file to name as its target")
    network = loading.load(path)
    check_outputs([*file.paths, *([] if depfile is None else [depfile])], network.source.files)
    dependencies = {} if depfile is None else {depfile: render_depfile(depfile, [output], network.source.files)}
    compiled = compile(network, formulation=formulation, max_size=loading.max_size)
    if file.path is None:
        with console.binary() as stream:
            file.write_to(stream, compiled)
    write_outputs({**file.contents(compiled), **dependencies})
    console.diagnose(file.warnings)
    _tell_limits(compiled)
    return Status.DONE


def _tell_limits(compiled: Compiled) -> None:
    first, *others = compiled.network.objectives
    if others:
        console.note(f"note: the model has only the first objective, {first}; `pnetc solve` breaks ties by {others[0]}")
    if compiled.scope:
        console.note(f"note: the model holds only schedules of {compiled.scope}")
    for phrase in compiled.approximations:
        console.note(f"note: the model has only {phrase}")
