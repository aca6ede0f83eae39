"""The commands, as one Typer application."""

import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import is_dataclass
from importlib import import_module
from typing import Annotated, Any

import typer

from pnetc.cli import console
from pnetc.cli.exits import ExitCode, guarded, report_failure
from pnetc.cli.flags import flag
from pnetc.cli.process import terminating_gently

# In the order of the help. Each is the function of its name in that module of commands/.
COMMANDS = {
    "check": "networks",
    "solve": "searches",
    "verify": "schedules",
    "repair": "searches",
    "diff": "schedules",
    "explain": "searches",
    "report": "schedules",
    "advance": "schedules",
    "sweep": "sweep",
    "compile": "compile",
    "decode": "schedules",
    "stats": "networks",
    **dict.fromkeys(("solvers", "fmt", "example", "lsp"), "tools"),
}


def run(arguments: Sequence[str]) -> int:
    console.prepare()
    try:
        app = build_app(arguments)
        with terminating_gently():
            app(args=list(arguments), prog_name="pnetc")
    except SystemExit as ending:
        return int(ending.code or 0)
    except Exception as error:  # outside any command: a broken install, or help that could not be printed
        return report_failure(error)
    return ExitCode.DONE


def build_app(arguments: Sequence[str] = ()) -> typer.Typer:
    """Only the command that the arguments name is imported and built, which keeps `pnetc check` quick."""
    named = [name for name in arguments[:1] if name in COMMANDS and "_PNETC_COMPLETE" not in os.environ]
    app = typer.Typer(
        add_completion=not named,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    for name in named or (() if "--version" in arguments[:1] else COMMANDS):
        app.command(name)(_for_typer(getattr(import_module(f"pnetc.cli.commands.{COMMANDS[name]}"), name)))
    return app


def _for_typer(command: Callable[..., ExitCode | None]) -> Callable[..., None]:
    """The same command, guarded, and with each parameter whose type is a dataclass spread into its fields."""
    flat: list[inspect.Parameter] = []
    groups: dict[str, tuple[Any, list[str]]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            fields = inspect.signature(parameter.annotation).parameters
            groups[name] = (parameter.annotation, list(fields))
            flat += fields.values()
        else:
            flat.append(parameter)

    def call(**values: Any) -> None:
        with guarded():
            for name, (group, fields) in groups.items():
                values[name] = group(**{field: values.pop(field) for field in fields})
            status = command(**values)
        raise typer.Exit(int(status or ExitCode.DONE))

    call.__dict__["__signature__"] = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in flat])
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    call.__doc__ = command.__doc__
    return call


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        console.show(f"pnetc {version('pnetc')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, flag("--version", "Print the version and exit.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """A compiler for multiproduct pipeline schedules.

    Start with `pnetc example first -o .` and `pnetc solve first.pnet`.
    """
