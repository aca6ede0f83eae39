"""A compiler for multiproduct pipeline schedules.

The names in `__all__` are the public API; see docs/python.md. Each is imported when it is first used, because every
run of the command passes through this file.
"""

_MODULES = {
    "api.advance": ("advance",),
    "api.aggregate": ("compile_aggregate", "decode_aggregate", "solve_aggregate"),
    "api.compile": ("Model", "compile", "stats", "to_mip"),
    "api.decode": ("decode",),
    "api.diff": ("diff",),
    "api.examples": ("copy_example", "example", "list_examples"),
    "api.explain": ("explain",),
    "api.fmt": ("fmt", "fmt_text"),
    "api.load": ("check", "load", "loads"),
    "api.mip_sum": ("mip_sum",),
    "api.repair": ("repair",),
    "api.report": ("report", "to_dict"),
    "api.solve": ("solve",),
    "api.sweep": ("sweep",),
    "api.verify": ("InvalidSchedule", "verify"),
    "api.write": ("check_outputs", "write"),
    "grammar.diagnostics": ("Diagnostic", "InputError"),
    "network.model": ("Network",),
    "schedule.aggregate_plan": ("AggregatePlan",),
    "schedule.changes": ("Diff",),
    "schedule.result": ("Result",),
    "solvers": ("SolverError",),
    "solvers.routes": ("list_solvers",),
}

TYPE_CHECKING = False  # without importing `typing`, during which Ctrl-C would print a traceback
if TYPE_CHECKING:
    # isort: off
    from pnetc.api.advance import advance as advance
    from pnetc.api.aggregate import compile_aggregate as compile_aggregate
    from pnetc.api.aggregate import decode_aggregate as decode_aggregate, solve_aggregate as solve_aggregate
    from pnetc.api.compile import Model as Model, compile as compile, stats as stats, to_mip as to_mip
    from pnetc.api.decode import decode as decode
    from pnetc.api.diff import diff as diff
    from pnetc.api.examples import copy_example as copy_example, example as example, list_examples as list_examples
    from pnetc.api.explain import explain as explain
    from pnetc.api.fmt import fmt as fmt, fmt_text as fmt_text
    from pnetc.api.load import check as check, load as load, loads as loads
    from pnetc.api.mip_sum import mip_sum as mip_sum
    from pnetc.api.repair import repair as repair
    from pnetc.api.report import report as report, to_dict as to_dict
    from pnetc.api.solve import solve as solve
    from pnetc.api.sweep import sweep as sweep
    from pnetc.api.verify import InvalidSchedule as InvalidSchedule, verify as verify
    from pnetc.api.write import check_outputs as check_outputs, write as write
    from pnetc.grammar.diagnostics import Diagnostic as Diagnostic, InputError as InputError
    from pnetc.network.model import Network as Network
    from pnetc.schedule.aggregate_plan import AggregatePlan as AggregatePlan
    from pnetc.schedule.changes import Diff as Diff
    from pnetc.schedule.result import Result as Result
    from pnetc.solvers import SolverError as SolverError
    from pnetc.solvers.routes import list_solvers as list_solvers
else:  # hidden from a type checker, so that it still finds a misspelt name
    __all__ = [name for names in _MODULES.values() for name in names]

    def __getattr__(name: str) -> object:
        from importlib import import_module

        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"pnetc.{module}"), name)
        raise AttributeError(f"module 'pnetc' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
