"""`pnetc fmt`."""

import sys
from typing import Annotated

import typer

from pnetc.api.outputs import text_bytes, write_outputs
from pnetc.cli import console
from pnetc.cli.exits import Status
from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.formatter import format_source
from pnetc.network.reading.sources import read_source


def command(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="NET...", help=".pnet files, or - for standard input and output.", show_default=False),
    ],
    check: Annotated[bool, typer.Option("--check", help="Change nothing; exit 1 if a file would change.")] = False,
) -> Status:
    """Format files in place, keeping their comments."""
    status = Status.DONE
    for path in paths:
        try:
            if _format(path, check) and check:
                console.tell(f"{path}: would be reformatted")
                status = Status.BAD_INPUT
        except InputError as error:
            console.diagnose(error.diagnostics)
            status = Status.BAD_INPUT
    return status


def _format(path: str, check: bool) -> bool:
    """Whether the text changes. A file that does not is left untouched, so that Make rebuilds nothing."""
    text = _standard_input() if path == "-" else read_source(path)
    formatted = format_source(text, "<stdin>" if path == "-" else path)
    if path == "-" and not check:
        console.emit(text_bytes(formatted))
    elif formatted != text and not check:
        write_outputs({path: text_bytes(formatted)})
    return formatted != text


def _standard_input() -> str:
    try:
        return sys.stdin.buffer.read().decode() if sys.stdin else ""
    except UnicodeDecodeError:
        raise InputError.at(Span("<stdin>"), "the text is not UTF-8") from None
