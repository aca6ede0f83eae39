"""A compiler for multiproduct pipeline schedules.

The names in `__all__` are the public API; see docs/python.md. Each is imported when it is first used, because every
run of the command passes through this file.
"""

TYPE_CHECKING = False  # without importing `typing`, during which Ctrl-C would print a traceback
if TYPE_CHECKING:
    from pnetc.api.compile import compile, to_mip
    from pnetc.api.decode import decode
    from pnetc.api.load import load
    from pnetc.api.solve import solve
    from pnetc.api.verify import verify
    from pnetc.api.write import write
    from pnetc.compiler.compiled import Compiled as Model
    from pnetc.grammar.diagnostics import InputError
    from pnetc.network.model import Network
    from pnetc.schedule.result import Result
    from pnetc.solvers import SolverError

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
    "SolverError": "pnetc.solvers.SolverError",
    "compile": "pnetc.api.compile.compile",
    "decode": "pnetc.api.decode.decode",
    "load": "pnetc.api.load.load",
    "solve": "pnetc.api.solve.solve",
    "to_mip": "pnetc.api.compile.to_mip",
    "verify": "pnetc.api.verify.verify",
    "write": "pnetc.api.write.write",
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
