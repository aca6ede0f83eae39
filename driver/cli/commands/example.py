"""`pnetc example`."""

import re
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from pnetc.api.outputs import write_outputs
from pnetc.cli import console
from pnetc.cli.exits import Status
from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.suggest import did_you_mean

HOME = Path(str(files("pnetc.examples")))


def bundled() -> dict[str, Path]:
    """An example is a .pnet file or a folder."""
    places = [place for place in sorted(HOME.iterdir()) if _networks(place)]
    return {place.stem: place for place in places}


def command(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="Leave it out for the list.", autocompletion=lambda: list(bundled())),
    ] = None,
    folder: Annotated[
        str | None, typer.Option("-o", "--output", metavar="FOLDER", help="Copy the example's files into this folder.")
    ] = None,
) -> Status:
    """List the bundled examples, print one, or copy one out."""
    examples = bundled()
    if name is None:
        if folder is not None:
            raise typer.BadParameter("name the example to copy", param_hint="NAME")
        console.show(_listing(examples))
        return Status.DONE
    place = examples.get(name.removesuffix(".pnet"))
    if place is None:
        hint = did_you_mean(name, examples) or "`pnetc example` lists them"
        raise InputError.at(None, f"there is no example `{name}`", hint)
    if folder is not None:
        _copy(place, Path(folder))
        return Status.DONE
    console.emit(_networks(place)[0].read_bytes())
    if place.is_dir():
        console.note(f"this example has more files; `pnetc example {place.name} -o {place.name}` copies them all")
    return Status.DONE


def _networks(place: Path) -> list[Path]:
    """The main file first."""
    if place.is_dir():
        return sorted(place.glob("*.pnet"), key=lambda path: (path.stem != place.name, path.name))
    return [place] if place.suffix == ".pnet" else []


def _listing(examples: dict[str, Path]) -> str:
    width = max(map(len, examples))
    lines = []
    for name, place in examples.items():
        title = re.search(r'^title "(.*)"', _networks(place)[0].read_text(encoding="utf-8"), re.MULTILINE)
        lines.append(f"{name:{width}}  {title[1] if title else ''}{' (several files)' if place.is_dir() else ''}")
    return "\n".join(line.rstrip() for line in lines)


def _copy(place: Path, folder: Path) -> None:
    if folder.suffix == ".pnet" and place.is_file() and not folder.is_dir():
        contents = {folder: place.read_bytes()}
    elif place.is_file():
        contents = {folder / place.name: place.read_bytes()}
    else:
        sources = [path for path in sorted(place.rglob("*")) if path.is_file() and "__pycache__" not in path.parts]
        contents = {folder / path.relative_to(place): path.read_bytes() for path in sources}
    for target, content in contents.items():
        if target.is_file() and target.read_bytes() != content:
            raise InputError.at(Span(str(target)), "this file exists and differs, so nothing was copied")
    for target in contents:
        target.parent.mkdir(parents=True, exist_ok=True)
    write_outputs({str(target): content for target, content in contents.items()})
    console.show("\n".join(map(str, contents)))
