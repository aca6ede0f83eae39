"""`pnetc solvers`."""

from dataclasses import asdict
from typing import Annotated

import typer

from pnetc.cli import console
from pnetc.cli.exits import Status
from pnetc.solvers.routes import list_solvers


def command(as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")] = False) -> Status:
    """Show which solvers are installed."""
    solvers = list_solvers()
    if as_json:
        console.emit_json([{**asdict(solver), "available": solver.route is not None} for solver in solvers])
        return Status.DONE
    for solver in solvers:
        if solver.route is None:
            console.show(f"{solver.name:7} missing    {solver.hint}")
        else:
            route = "Python package" if solver.route == "python" else "program"
            console.show(f"{solver.name:7} available  {route} {solver.source} {solver.version or ''}".rstrip())
    return Status.DONE
