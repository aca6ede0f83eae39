"""`pnetc example`."""

from typing import Annotated

import typer

import pnetc
from pnetc.cli import console
from pnetc.cli.exits import ExitCode


def _names() -> list[str]:
    return [each["name"] for each in pnetc.list_examples()]


def command(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="Leave it out for the list.", autocompletion=_names),
    ] = None,
    folder: Annotated[
        str | None, typer.Option("-o", "--output", metavar="FOLDER", help="Copy the example's files into this folder.")
    ] = None,
) -> ExitCode:
    """List the bundled examples, print one, or copy one out."""
    listed = {each["name"]: each for each in pnetc.list_examples()}
    if name is None:
        if folder is not None:
            raise typer.BadParameter("name the example to copy", param_hint="NAME")
        for each in listed.values():
            title = each["title"] + " (several files)" * each["several_files"]
            console.show(f"{each['name']:{max(map(len, listed))}}  {title}".rstrip())
    elif folder is not None:
        console.show("\n".join(map(str, pnetc.copy_example(name, folder))))
    else:
        console.emit(pnetc.example(name).read_bytes())
        name = name.removesuffix(".pnet")
        if listed[name]["several_files"]:
            console.note(f"this example has more files; `pnetc example {name} -o {name}` copies them all")
    return ExitCode.DONE
