"""`solvers`, `fmt`, `example` and `lsp`, which load no network."""

import sys
from typing import Annotated

import typer

import pnetc
from pnetc.api.arguments import require_extra
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags import JsonFlag, argument, flag
from pnetc.grammar.diagnostics import InputError, Span


def solvers(as_json: JsonFlag = False) -> None:
    """Show which solvers are installed."""
    known = pnetc.list_solvers()
    if as_json:
        console.emit_json(known)
    for solver in () if as_json else known:
        route = "Python package" if solver["route"] == "python" else "program"
        found = f"available  {route} {solver['source']} {solver['version'] or ''}".rstrip()
        console.show(f"{solver['name']:7} {found if solver['available'] else 'missing    ' + solver['hint']}")


def fmt(
    paths: Annotated[list[str], argument("NET...", ".pnet files, or - for standard input and output.")],
    check: Annotated[bool, flag("--check", "Change nothing; exit 1 if a file would change.")] = False,
) -> ExitCode:
    """Format files in place, keeping their comments."""
    status = ExitCode.DONE
    for path in paths:
        try:
            if (_format_stdin(check) if path == "-" else pnetc.fmt(path, check=check)) and check:
                console.tell(f"{path}: would be reformatted")
                status = ExitCode.BAD_INPUT
        except InputError as error:
            console.note(*error.diagnostics)
            status = ExitCode.BAD_INPUT
    return status


def _format_stdin(check: bool) -> bool:
    """Gives whether its text changes."""
    try:
        text = sys.stdin.buffer.read().decode() if sys.stdin else ""
    except UnicodeDecodeError:
        raise InputError.at(Span("<stdin>"), "the text is not UTF-8") from None
    formatted = pnetc.fmt_text(text, "<stdin>")
    if not check:
        console.emit(formatted)
    return formatted != text


def _example_names() -> list[str]:
    return [each["name"] for each in pnetc.list_examples()]


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Leave it out for the list.", autocompletion=_example_names)
    ] = None,
    folder: Annotated[str | None, flag("-o --output FOLDER", "Copy the example's files into this folder.")] = None,
) -> None:
    """List the bundled examples, print one, or copy one out."""
    listed = {each["name"]: each for each in pnetc.list_examples()}
    if name is None:
        if folder is not None:
            raise typer.BadParameter("name the example to copy", param_hint="NAME")
        for each in listed.values():
            title = each["title"] + " (several files)" * each["several_files"]
            console.show(f"{each['name']:{max(map(len, listed))}}  {title}".rstrip())
    elif folder is not None:
        console.show("\n".join(map(str, pnetc.copy_example(name, folder))))
    else:
        console.emit(pnetc.example(name).read_bytes())
        name = name.removesuffix(".pnet")
        if listed[name]["several_files"]:
            console.note(f"this example has more files; `pnetc example {name} -o {name}` copies them all")


def lsp(
    stdio: Annotated[bool, typer.Option("--stdio", hidden=True)] = False,  # editors pass it unasked
) -> None:
    """Run the language server on standard input and output."""
    require_extra("the language server", "lsp", "pygls")
    from pnetc.lsp.server import server

    server.start_io()
