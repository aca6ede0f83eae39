"""`pnetc.compile` and `pnetc.to_mip`."""

from math import inf
from sys import maxsize
from typing import Any, get_args

from pnetc.api.arguments import require_choice, require_kind, require_within
from pnetc.api.load import require_network
from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions, Compiled, Formulation
from pnetc.compiler.formats import python_mip
from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import DEFAULT_MAX_SIZE, Network


def compile(network: Network, *, formulation: Formulation = "tight", max_size: int = DEFAULT_MAX_SIZE) -> Compiled:
    """The network's variables and rows, with its first objective."""
    require_network(network)
    if network.horizon.runs == "auto":
        raise InputError.at(
            network.horizon.origin.of("runs"),
            "`runs = auto` stands for a series of models, so there is no single one to compile",
            "give a number, as in `runs = 6`; `pnetc solve` reports how many it needed",
        )
    return compile_network(network, build_options(formulation, max_size))


def to_mip(model: Compiled) -> Any:
    """A `mip.Model` to add rows to. Once it is solved, `decode` gives its schedule."""
    from pnetc.solvers.routes import require_mip

    require_model(model)
    require_mip("`to_mip`")
    return python_mip.to_mip(model.model, model.problem)


def require_model(model: object) -> None:
    require_kind("model", model, Compiled, "what `pnetc.compile` gives")


def build_options(formulation: Formulation, max_size: int) -> BuildOptions:
    require_choice("formulation", formulation, get_args(Formulation))
    most = min(require_within("max_size", max_size, 1, inf), maxsize)
    return BuildOptions(formulation=formulation, max_size=int(most))
