"""Exit statuses, and the way from any failure to a message and one of them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import typer

import pnetc
from pnetc.api.arguments import OptionError
from pnetc.cli import console, process
from pnetc.grammar.diagnostics import InputError

# The other flags have their arguments' names.
_FLAGS = {
    "start": "--from",
    "start_file": "--start",
    "defines": "-D",
    "settings": "--set",
    "scenarios": "--scenario",
    "name_map": "--map",
}
_BROKEN_IMPORT = (ImportError, RuntimeError, SystemError)


class ExitCode(IntEnum):
    """How a command ended. Wrong usage, which Typer reports, is 2."""

    DONE = 0
    BAD_INPUT = 1
    NO_SCHEDULE = 3
    LIMIT = 4
    SOLVER_FAILED = 5
    BUG = 70
    INTERRUPTED = 130


def exit_code(status: str, interrupted: bool) -> ExitCode:
    """For the status of a result, an aggregate plan or an explanation."""
    codes = dict.fromkeys(("optimal", "feasible", "aggregate"), ExitCode.DONE) | {"unknown": ExitCode.LIMIT}
    return ExitCode.INTERRUPTED if interrupted else codes.get(status, ExitCode.NO_SCHEDULE)


@contextmanager
def guarded() -> Iterator[None]:
    """A failure ends the command with its status. A wrong argument of the API is wrong usage of its flag."""
    try:
        yield
    except OptionError as error:
        problem = error.problem.replace("{other}", _flag(error.other))
        raise typer.BadParameter(problem, param_hint=_flag(error.option)) from None
    except typer.BadParameter:
        raise
    except (Exception, KeyboardInterrupt) as error:
        raise typer.Exit(int(report_failure(error))) from None


def _flag(argument: str) -> str:
    return _FLAGS.get(argument, f"--{argument.replace('_', '-')}")


def report_failure(error: BaseException) -> int:
    # An import that Ctrl-C breaks into may raise one of these in its place.
    if isinstance(error, KeyboardInterrupt) or (process.pressed.is_set() and isinstance(error, _BROKEN_IMPORT)):
        console.note("interrupted")
        return ExitCode.INTERRUPTED
    if isinstance(error, InputError):
        console.note(*getattr(error, "__notes__", ()), *error.diagnostics)
        return ExitCode.BAD_INPUT
    if isinstance(error, OSError):
        return console.output_failed(error)
    if isinstance(error, MemoryError):
        console.note("error: out of memory; fewer periods or runs make a smaller model")
        return ExitCode.BAD_INPUT
    if isinstance(error, pnetc.SolverError):
        console.note(f"error: {error}")
        return ExitCode.SOLVER_FAILED
    if os.environ.get("PNETC_TRACEBACK"):
        raise error
    console.note(f"internal error: {type(error).__name__}: {error}")
    console.note("this is a fault in pnetc; PNETC_TRACEBACK=1 shows where")
    return ExitCode.BUG
