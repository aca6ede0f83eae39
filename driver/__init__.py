"""A compiler for multiproduct pipeline schedules.

The names in `__all__` are the public API; see docs/python.md. Each is imported when it is first used, because every
run of the command passes through this file.
"""

TYPE_CHECKING = False  # without importing `typing`, during which Ctrl-C would print a traceback
if TYPE_CHECKING:
    from pnetc.compiler.compiled import Compiled as Model
    from pnetc.decoding import decode
    from pnetc.grammar.diagnostics import InputError
    from pnetc.loading import load
    from pnetc.modelling import compile, to_mip
    from pnetc.network.model import Network
    from pnetc.schedule.result import Result
    from pnetc.solvers.job import SolverError
    from pnetc.solving import solve
    from pnetc.verifying import verify
    from pnetc.writing import write

__all__ = [
    "InputError",
    "Model",
    "Network",
    "Result",
    "SolverError",
    "compile",
    "decode",
    "load",
    "solve",
    "to_mip",
    "verify",
    "write",
]

_HOMES = {
    "InputError": "pnetc.grammar.diagnostics.InputError",
    "Model": "pnetc.compiler.compiled.Compiled",
    "Network": "pnetc.network.model.Network",
    "Result": "pnetc.schedule.result.Result",
    "SolverError": "pnetc.solvers.job.SolverError",
    "compile": "pnetc.modelling.compile",
    "decode": "pnetc.decoding.decode",
    "load": "pnetc.loading.load",
    "solve": "pnetc.solving.solve",
    "to_mip": "pnetc.modelling.to_mip",
    "verify": "pnetc.verifying.verify",
    "write": "pnetc.writing.write",
}

if not TYPE_CHECKING:  # so that a type checker still finds a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'pnetc' has no attribute {name!r}")
        from importlib import import_module

        module, _, attribute = _HOMES[name].rpartition(".")
        return getattr(import_module(module), attribute)


def __dir__() -> list[str]:
    return __all__
