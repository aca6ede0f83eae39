"""`pnetc fmt`."""

import sys
from typing import Annotated

import typer

import pnetc
from pnetc.api.outputs import text_bytes
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.grammar.diagnostics import InputError, Span


def command(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="NET...", help=".pnet files, or - for standard input and output.", show_default=False),
    ],
    check: Annotated[bool, typer.Option("--check", help="Change nothing; exit 1 if a file would change.")] = False,
) -> ExitCode:
    """Format files in place, keeping their comments."""
    status = ExitCode.DONE
    for path in paths:
        try:
            if (_filter(check) if path == "-" else pnetc.fmt(path, check=check)) and check:
                console.tell(f"{path}: would be reformatted")
                status = ExitCode.BAD_INPUT
        except InputError as error:
            console.note_all(error.diagnostics)
            status = ExitCode.BAD_INPUT
    return status


def _filter(check: bool) -> bool:
    """Formats standard input, and gives whether it changes."""
    try:
        text = sys.stdin.buffer.read().decode() if sys.stdin else ""
    except UnicodeDecodeError:
        raise InputError.at(Span("<stdin>"), "the text is not UTF-8") from None
    formatted = pnetc.fmt_text(text, "<stdin>")
    if not check:
        console.emit(text_bytes(formatted))
    return formatted != text
