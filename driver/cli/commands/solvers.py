"""`pnetc solvers`."""

import pnetc
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags import JsonFlag


def command(as_json: JsonFlag = False) -> ExitCode:
    """Show which solvers are installed."""
    solvers = pnetc.list_solvers()
    if as_json:
        console.emit_json(solvers)
    for solver in () if as_json else solvers:
        route = "Python package" if solver["route"] == "python" else "program"
        found = f"available  {route} {solver['source']} {solver['version'] or ''}".rstrip()
        console.show(f"{solver['name']:7} {found if solver['available'] else 'missing    ' + solver['hint']}")
    return ExitCode.DONE
