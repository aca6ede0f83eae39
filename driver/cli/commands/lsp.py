"""`pnetc lsp`."""

from typing import Annotated

import typer

from pnetc.cli.exits import Status, require_extra


def command(
    stdio: Annotated[bool, typer.Option("--stdio", hidden=True)] = False,  # editors pass it unasked
) -> Status:
    """Run the language server on standard input and output."""
    require_extra("the language server", "lsp", "pygls")
    from pnetc.lsp import serve

    serve()
    return Status.DONE
