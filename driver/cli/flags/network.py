"""The flags of every command that reads a network."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import typer

import pnetc
from pnetc.api.arguments import OptionError
from pnetc.cli import console
from pnetc.cli.flags import argument, flag
from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import DEFAULT_MAX_SIZE, Network

_ASSIGNMENT = re.compile(r'((?:"[^"]*"|[^=])*+)=(.*)', re.DOTALL)  # a name in quotes may hold `=`

NetworkPath = Annotated[str, argument("NET", "A .pnet file.")]
Defines = Annotated[list[str] | None, flag("-D --define NAME=VALUE", "Override a `let`. Repeatable.")]
Settings = Annotated[
    list[str] | None, flag("--set PATH=VALUE", "Replace a setting, such as pipe.Main.rate. Repeatable.")
]
MaxSize = Annotated[int, flag("--max-size N", "Refuse a model with more variables than this.")]
Formulation = Literal["tight", "classic"]  # the compiler's own comes with NumPy
FormulationFlag = Annotated[Formulation, flag("--formulation", "`classic` is the rows as published.")]
DeliveryCutsFlag = Annotated[bool, flag("--delivery-cuts/--no-delivery-cuts", "With `classic`, for periods.")]
SimplifiedFlag = Annotated[bool, flag("--simplified", "With `classic`, where no one-way pipe ever stands.")]


def complete_scenario(context: typer.Context) -> list[str]:
    """For the shell: the scenarios of the network that stands earlier on the line."""
    from pnetc.network.loader import scenario_names

    for word in (*context.args, context.params.get("path"), *(context.params.get("paths") or ())):
        if word and word.endswith(".pnet"):
            with suppress(InputError):
                return list(scenario_names(word))
    return []


@dataclass
class NetworkFlags:
    """How a network is read."""

    scenario: Annotated[
        str | None, flag("--scenario NAME", "Use one of the file's scenarios.", autocompletion=complete_scenario)
    ] = None
    defines: Defines = None
    settings: Settings = None
    max_size: MaxSize = DEFAULT_MAX_SIZE

    def options(self) -> dict[str, Any]:
        return {**vars(self), **overrides(self.defines, self.settings)}

    def load(self, path: str, name_map: str | None = None) -> Network:
        """Also shows its warnings."""
        network = pnetc.load(path, name_map=name_map, **self.options())
        console.note(*network.source.warnings)
        return network


def overrides(defines: Iterable[str] | None, settings: Iterable[str] | None) -> dict[str, dict[str, str]]:
    return {"defines": assignments("define", defines), "settings": assignments("settings", settings, "PATH")}


def assignments(option: str, texts: Iterable[str] | None, left: str = "NAME") -> dict[str, str]:
    """Of two values for one name the later counts, as with a compiler's -D."""
    found: dict[str, str] = {}
    for text in texts or ():
        parts = _ASSIGNMENT.fullmatch(text)
        name, value = (part.strip() for part in parts.groups()) if parts else ("", "")
        if not (name and value):
            raise OptionError(option, f"`{text}` is not of the form {left}=VALUE")
        found.pop(name, None)  # paths may overlap, so their order counts
        found[name] = value
    return found
