"""`pnetc.example`, `pnetc.copy_example` and `pnetc.list_examples`. An example is a .pnet file or a folder."""

import re
from importlib.resources import files
from pathlib import Path
from typing import Any

from pnetc.api.arguments import FilePath, path_text, require_kind
from pnetc.api.outputs import write_outputs
from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.suggest import did_you_mean

HOME = Path(str(files("pnetc.examples")))


def list_examples() -> list[dict[str, Any]]:
    """The `name` and `title` of each, and whether it has `several_files`."""
    listed = []
    for name, place in _places().items():
        title = re.search(r'^title "(.*)"', _networks(place)[0].read_text(encoding="utf-8"), re.MULTILINE)
        listed.append({"name": name, "title": title[1] if title else "", "several_files": place.is_dir()})
    return listed


def example(name: str) -> Path:
    """Its main file, where pnetc is installed."""
    return _networks(_place(name))[0]


def copy_example(name: str, folder: FilePath) -> list[Path]:
    """Gives the files written. It never replaces one that differs."""
    place, target = _place(name), Path(path_text("folder", folder))
    if place.is_file():
        is_named = target.suffix == ".pnet" and not target.is_dir()
        contents = {target if is_named else target / place.name: place.read_bytes()}
    else:
        sources = [path for path in sorted(place.rglob("*")) if path.is_file() and "__pycache__" not in path.parts]
        contents = {target / path.relative_to(place): path.read_bytes() for path in sources}
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() != content:
            raise InputError.at(Span(str(path)), "this file exists and differs, so nothing was copied")
    for path in contents:
        path.parent.mkdir(parents=True, exist_ok=True)
    write_outputs({str(path): content for path, content in contents.items()})
    return list(contents)


def _places() -> dict[str, Path]:
    return {place.stem: place for place in sorted(HOME.iterdir()) if _networks(place)}


def _place(name: str) -> Path:
    require_kind("name", name, str, "the name of an example")
    places = _places()
    if place := places.get(name.removesuffix(".pnet")):
        return place
    hint = did_you_mean(name, places) or "`pnetc example` lists them"
    raise InputError.at(None, f"there is no example `{name}`", hint)


def _networks(place: Path) -> list[Path]:
    """The main file first."""
    if place.is_dir():
        return sorted(place.glob("*.pnet"), key=lambda path: (path.stem != place.name, path.name))
    return [place] if place.suffix == ".pnet" else []
