"""`pnetc.compile` and `pnetc.to_mip`."""

from math import inf
from typing import Any, get_args

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions, Compiled, Formulation
from pnetc.compiler.formats import python_mip
from pnetc.errors import require_choice, require_within
from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import DEFAULT_MAX_SIZE, Network


def compile(network: Network, *, formulation: Formulation = "tight", max_size: int = DEFAULT_MAX_SIZE) -> Compiled:
    """The network's variables and rows, with its first objective."""
    if network.horizon.runs == "auto":
        raise InputError.at(
            network.horizon.origin.of("runs"),
            "`runs = auto` stands for a series of models, so there is no single one to compile",
            "give a number, as in `runs = 6`; `pnetc solve` reports how many it needed",
        )
    return compile_network(network, build_options(formulation, max_size))


def to_mip(model: Compiled) -> Any:
    """A `mip.Model` to add rows to. Once it is solved, `decode` gives its schedule."""
    return python_mip.to_mip(model.model, model.problem)


def build_options(formulation: Formulation, max_size: int) -> BuildOptions:
    require_choice("formulation", formulation, get_args(Formulation))
    require_within("max_size", max_size, 1, inf)
    return BuildOptions(formulation=formulation, max_size=max_size)
