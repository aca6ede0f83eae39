"""`pnetc check`."""

from typing import Annotated

import typer

import pnetc
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags.network import NetworkFlags


def command(
    paths: Annotated[list[str], typer.Argument(metavar="NET...", help=".pnet files.", show_default=False)],
    network_flags: NetworkFlags,
    as_json: Annotated[bool, typer.Option("--json", help="Print the diagnostics as JSON.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Make warnings errors.")] = False,
) -> ExitCode:
    """Check networks without solving them."""
    found = pnetc.check(paths, strict=strict, **network_flags.options())
    errors = sum(diagnostic.severity == "error" for diagnostic in found)
    if as_json:
        from pnetc.grammar.render import to_json

        listed = [to_json(diagnostic) for diagnostic in found]
        console.emit_json({"ok": not errors, "errors": errors, "warnings": len(found) - errors, "diagnostics": listed})
    else:
        console.note_all(found)
    return ExitCode.BAD_INPUT if errors else ExitCode.DONE
