"""`pnetc lsp`."""

from typing import Annotated

import typer

from pnetc.api.arguments import require_extra
from pnetc.cli.exits import ExitCode


def command(
    stdio: Annotated[bool, typer.Option("--stdio", hidden=True)] = False,  # editors pass it unasked
) -> ExitCode:
    """Run the language server on standard input and output."""
    require_extra("the language server", "lsp", "pygls")
    from pnetc.lsp.server import server

    server.start_io()
    return ExitCode.DONE
