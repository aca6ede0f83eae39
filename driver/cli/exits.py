"""Exit statuses, and the way from any failure to a message and one of them."""

import os
from collections.abc import Callable
from enum import IntEnum
from functools import wraps
from importlib.util import find_spec
from typing import ParamSpec

import typer

import pnetc
from pnetc.api.arguments import OptionError
from pnetc.cli import console, signals
from pnetc.grammar.diagnostics import InputError

Flags = ParamSpec("Flags")

_BROKEN_IMPORT = (ImportError, RuntimeError, SystemError)


class Status(IntEnum):
    DONE = 0
    BAD_INPUT = 1
    USAGE = 2
    NO_SCHEDULE = 3
    LIMIT = 4
    SOLVER_FAILED = 5
    BUG = 70
    INTERRUPTED = 130


BY_STANDING = {
    "optimal": Status.DONE,
    "feasible": Status.DONE,
    "invalid": Status.NO_SCHEDULE,
    "infeasible": Status.NO_SCHEDULE,
    "unknown": Status.LIMIT,
}


def require_extra(feature: str, extra: str, module: str) -> None:
    if find_spec(module) is None:
        hint = f'in a checkout of pnetc, run: pip install ".[{extra}]"'
        raise InputError.at(None, f"{feature} needs `{module}`, which comes with the `{extra}` extra", hint)


def guarded(command: Callable[Flags, Status]) -> Callable[Flags, None]:
    @wraps(command)
    def run(*args: Flags.args, **kwargs: Flags.kwargs) -> None:
        try:
            status: int = command(*args, **kwargs)
        except OptionError as error:
            raise typer.BadParameter(error.problem, param_hint=f"--{error.option.replace('_', '-')}") from None
        except typer.BadParameter:
            raise
        except (Exception, KeyboardInterrupt) as error:
            status = report_failure(error)
        raise typer.Exit(int(status))

    return run


def report_failure(error: BaseException) -> int:
    # An import that Ctrl-C breaks into may raise one of these in its place.
    if isinstance(error, KeyboardInterrupt) or (signals.pressed.is_set() and isinstance(error, _BROKEN_IMPORT)):
        console.note("interrupted")
        return Status.INTERRUPTED
    if isinstance(error, InputError):
        console.diagnose(error.diagnostics)
        return Status.BAD_INPUT
    if isinstance(error, OSError):
        return console.output_failed(error)
    if isinstance(error, MemoryError):
        console.note("error: out of memory; fewer periods or runs make a smaller model")
        return Status.BAD_INPUT

    if not isinstance(error, ImportError) and isinstance(error, pnetc.SolverError):  # naming it imports numpy
        console.note(f"error: {error}")
        return Status.SOLVER_FAILED
    if os.environ.get("PNETC_TRACEBACK"):
        raise error
    console.note(f"internal error: {type(error).__name__}: {error}")
    console.note("this is a fault in pnetc; PNETC_TRACEBACK=1 shows where")
    return Status.BUG
