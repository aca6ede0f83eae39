"""The language server."""


def serve() -> None:
    """Speaks the Language Server Protocol on standard input and output until the editor hangs up."""
    from pnetc.lsp.server import server

    server.start_io()
