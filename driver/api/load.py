"""`pnetc.load` and `pnetc.check`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from pathlib import Path
from sys import maxsize
from typing import TYPE_CHECKING

from pnetc.api import arguments
from pnetc.api.arguments import FilePath, OptionError, path_text, require_kind
from pnetc.grammar.diagnostics import Diagnostic, InputError, Span
from pnetc.network import loader
from pnetc.network.analysis.obstacles import obstacles
from pnetc.network.gc_pause import gc_paused
from pnetc.network.model import DEFAULT_MAX_SIZE, Network
from pnetc.network.reading.sources import NO_FILE

if TYPE_CHECKING:
    from pnetc.compiler.formats.name_map import NameMap


def load(
    path: FilePath,
    *,
    scenario: str | None = None,
    defines: Mapping[str, object] | None = None,
    settings: Mapping[str, object] | None = None,
    max_size: int = DEFAULT_MAX_SIZE,
    name_map: FilePath | None = None,
    tables: Mapping[str, object] | None = None,
) -> Network:
    """The checked network of a file. Each of `defines` and `settings` is read as the text that it prints as.

    `name_map` supplies the scenario, the defines and the settings with which a model file was compiled.
    `tables` has DataFrames that stand in for the files of `table` statements.
    """
    frames = arguments.frames_by_file("tables", tables)
    require_kind("scenario", scenario, str | None, "a name")
    texts, most = arguments.texts_by_name("defines", defines), size_limit(max_size)
    by_path = arguments.texts_by_name("settings", settings)
    if name_map is not None:
        recorded = read_name_map(name_map)
        require_as_compiled("scenario", scenario, recorded.scenario)
        scenario, texts = recorded.scenario, {**recorded.defines, **texts}  # `decode` refuses a define that differs
        by_path = {**recorded.settings, **by_path}
    path = path_text("path", path)
    return loader.load(path, scenario=scenario, defines=texts, settings=by_path, max_size=most, frames=frames)


def loads(
    text: str,
    name: FilePath = NO_FILE,
    *,
    scenario: str | None = None,
    defines: Mapping[str, object] | None = None,
    settings: Mapping[str, object] | None = None,
    max_size: int = DEFAULT_MAX_SIZE,
    tables: Mapping[str, object] | None = None,
) -> Network:
    """The checked network of a text. Messages call it `name`, and its includes and tables are found from there."""
    require_kind("text", text, str, "the text of a network")
    if "\n" not in text and text.endswith(".pnet"):
        raise OptionError("text", "is the name of a file, which `pnetc.load` reads")
    require_kind("scenario", scenario, str | None, "a name")
    texts, frames = arguments.texts_by_name("defines", defines), arguments.frames_by_file("tables", tables)
    name, most, by_path = path_text("name", name), size_limit(max_size), arguments.texts_by_name("settings", settings)
    return loader.loads(text, name, scenario=scenario, defines=texts, settings=by_path, max_size=most, frames=frames)


@gc_paused()
def check(
    path: FilePath | Sequence[FilePath],
    *,
    scenario: str | None = None,
    defines: Mapping[str, object] | None = None,
    settings: Mapping[str, object] | None = None,
    max_size: int = DEFAULT_MAX_SIZE,
    strict: bool = False,
) -> list[Diagnostic]:
    """The errors and warnings of one file or several, found without a solver. `strict` makes warnings errors."""
    found: list[Diagnostic] = []
    for name in arguments.path_texts("path", path):
        try:
            network = load(name, scenario=scenario, defines=defines, settings=settings, max_size=max_size)
        except InputError as error:
            found += error.diagnostics
        else:
            found += [*network.source.warnings, *obstacles(network)]
    return [replace(each, severity="error") if strict else each for each in dict.fromkeys(found)]


def require_network(network: object) -> None:
    require_kind("network", network, Network, "what `pnetc.load` gives")


def size_limit(max_size: int) -> int:
    return int(min(arguments.require_within("max_size", max_size, 1, inf), maxsize))


def read_name_map(name_map: FilePath) -> "NameMap":
    from pnetc.compiler.formats.name_map import parse_name_map

    path = path_text("name_map", name_map)
    if not Path(path).is_file():
        raise InputError.at(Span(path), "there is no such file", "`pnetc compile` writes the name map as OUT.map.json")
    return parse_name_map(Path(path).read_bytes(), path)


def require_as_compiled(option: str, given: object, compiled: object) -> None:
    if given is not None and given != compiled:
        had = "none" if compiled is None else compiled
        raise OptionError(option, f"the name map says that the model was compiled with {had}")
