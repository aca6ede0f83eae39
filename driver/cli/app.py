"""The commands, as one Typer application."""

import os
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from pnetc.cli import console
from pnetc.cli.exits import ExitCode, guarded, report_failure
from pnetc.cli.flags import with_groups
from pnetc.cli.signals import terminating_gently

# Each is the function `command` of the module with its name in commands/.
COMMANDS = (
    "check",
    "solve",
    "verify",
    "explain",
    "report",
    "advance",
    "sweep",
    "compile",
    "decode",
    "stats",
    "solvers",
    "fmt",
    "example",
    "lsp",
)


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
        command = import_module(f"pnetc.cli.commands.{name}").command
        app.command(name)(guarded(with_groups(command)))
    return app


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        console.show(f"pnetc {version('pnetc')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """A compiler for multiproduct pipeline schedules.

    Start with `pnetc example first -o .` and `pnetc solve first.pnet`.
    """
