"""`pnetc check`."""

from dataclasses import replace
from typing import Annotated

import typer

from pnetc.cli import console
from pnetc.cli.exits import Status
from pnetc.cli.loading import Loading
from pnetc.grammar.diagnostics import Diagnostic, InputError
from pnetc.network.analysis.obstacles import obstacles
from pnetc.network.gc_pause import gc_paused


def command(
    paths: Annotated[list[str], typer.Argument(metavar="NET...", help=".pnet files.", show_default=False)],
    loading: Loading,
    as_json: Annotated[bool, typer.Option("--json", help="Print the diagnostics as JSON.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Make warnings errors.")] = False,
) -> Status:
    """Check networks without solving them."""
    found = list(dict.fromkeys(diagnostic for path in paths for diagnostic in _examine(path, loading)))
    if strict:
        found = [replace(diagnostic, severity="error") for diagnostic in found]
    errors = sum(diagnostic.severity == "error" for diagnostic in found)
    if as_json:
        from pnetc.grammar.render import to_json

        listed = [to_json(diagnostic) for diagnostic in found]
        console.emit_json({"ok": not errors, "errors": errors, "warnings": len(found) - errors, "diagnostics": listed})
    else:
        console.diagnose(found)
    return Status.BAD_INPUT if errors else Status.DONE


@gc_paused()
def _examine(path: str, loading: Loading) -> list[Diagnostic]:
    try:
        network = loading.read(path)
    except InputError as error:
        return list(error.diagnostics)
    return [*network.source.warnings, *obstacles(network)]
