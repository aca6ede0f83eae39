"""`pnetc compile`."""

from contextlib import nullcontext
from typing import Annotated, Any

import typer

import pnetc
from pnetc.api.model_file import ModelFile, WriterName
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags import DepfileFlag
from pnetc.cli.flags.network import FormulationFlag, NetworkFlags, NetworkPath
from pnetc.compiler.formats.names import NameStyle
from pnetc.compiler.formats.write import ModelFormat


def command(
    path: NetworkPath,
    output: Annotated[
        str, typer.Option("-o", "--output", metavar="FILE", help=".mps or .lp, with or without .gz; or - to print it.")
    ],
    network_flags: NetworkFlags,
    format: Annotated[ModelFormat | None, typer.Option(help="Needed where the name does not tell.")] = None,
    formulation: FormulationFlag = "tight",
    names: Annotated[NameStyle, typer.Option(help="`short` suits readers that limit names.")] = "readable",
    writer: Annotated[WriterName, typer.Option(help="python-mip's writer rounds numbers.")] = "pnetc",
    map_path: Annotated[
        str | None, typer.Option("--map", metavar="FILE", help="Put the name map here.  [default: OUTPUT.map.json]")
    ] = None,
    depfile: DepfileFlag = None,
) -> ExitCode:
    """Write the model, for any solver, and its name map."""
    with console.binary() if output == "-" else nullcontext(output) as target:
        how: dict[str, Any] = {"format": format, "names": names, "writer": writer, "name_map": map_path}
        paths = ModelFile(target, **how).paths  # wrong usage and bad paths are reported before the work
        network = network_flags.load(path)
        pnetc.check_outputs(paths, inputs=network.source.files, depfile=depfile)
        model = pnetc.compile(network, formulation=formulation, max_size=network_flags.max_size)
        pnetc.write(model, target, depfile=depfile, on_note=console.note, **how)
    return ExitCode.DONE
