"""The flags that choose a sweep's cases."""

import re
from dataclasses import dataclass
from math import prod
from typing import Annotated

import typer

from pnetc.api.arguments import OptionError
from pnetc.cli.loading import Defines, Loading, MaxSize, assignments, complete_scenario
from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.suggest import did_you_mean
from pnetc.network.loader import scenario_names
from pnetc.network.model import DEFAULT_MAX_SIZE, Network
from pnetc.planning.sweep.cases import Case, grid

_MOST_CASES = 10_000
_PIECES = re.compile(r'"[^"]*"|\\,|.', re.DOTALL)


@dataclass
class Varying:
    vary: Annotated[
        list[str] | None, typer.Option(metavar="NAME=V1,V2,...", help="Try each value of a `let`. Several make a grid.")
    ] = None
    scenarios: Annotated[
        list[str] | None,
        typer.Option(
            "--scenario", metavar="NAME", help="Only this scenario. Repeatable.", autocompletion=complete_scenario
        ),
    ] = None
    all_scenarios: Annotated[
        bool, typer.Option("--all-scenarios", help="The base case and each scenario; the default without --vary.")
    ] = False
    defines: Defines = None
    max_size: MaxSize = DEFAULT_MAX_SIZE

    def cases(self, path: str) -> list[Case]:
        varied = self._varied()
        scenarios = self._scenarios(path)
        count = len(scenarios) * prod(map(len, varied.values()))
        if count > _MOST_CASES:
            raise OptionError("vary", f"this makes {count:,} cases, and the limit is {_MOST_CASES:,}")
        return list(grid(scenarios, varied))

    def read(self, path: str, case: Case) -> Network:
        defines = [*(self.defines or ()), *(f"{name}={value}" for name, value in case.parameters)]
        return Loading(case.scenario, defines, self.max_size).read(path)

    def _varied(self) -> dict[str, list[str]]:
        varied = {name: split_values(text) for name, text in assignments("vary", self.vary).items()}
        if len(varied) < len(self.vary or ()):
            raise OptionError("vary", "a name is given twice; list all its values in one flag")
        for name, values in varied.items():
            if "" in values:
                raise OptionError("vary", f"one of the values of `{name}` is empty")
            if name in assignments("define", self.defines):
                raise OptionError("vary", f"`{name}` is also set with -D")
        return varied

    def _scenarios(self, path: str) -> list[str | None]:
        if self.scenarios and self.all_scenarios:
            raise OptionError("all_scenarios", "cannot go with --scenario")
        declared = scenario_names(path)
        for name in self.scenarios or ():
            if name not in declared:
                raise InputError.at(Span(path), f"there is no scenario `{name}`", did_you_mean(name, declared))
        if self.scenarios:
            return list(dict.fromkeys(self.scenarios))
        return [None, *declared] if self.all_scenarios or not self.vary else [None]


def split_values(text: str) -> list[str]:
    """Commas part the values, except within brackets or quotes, or after a backslash."""
    values, depth = [""], 0
    for piece in _PIECES.findall(text):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and depth <= 0:
            values.append("")
        else:
            values[-1] += "," if piece == "\\," else piece
    return list(dict.fromkeys(value.strip() for value in values))
