"""`pnetc stats`."""

from typing import Any

import pnetc
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags import JsonFlag
from pnetc.cli.flags.network import FormulationFlag, NetworkFlags, NetworkPath


def command(
    path: NetworkPath,
    network_flags: NetworkFlags,
    formulation: FormulationFlag = "tight",
    as_json: JsonFlag = False,
) -> ExitCode:
    """Show the model's size by family."""
    size = pnetc.stats(
        pnetc.compile(network_flags.load(path), formulation=formulation, max_size=network_flags.max_size)
    )
    if as_json:
        console.emit_json(size)
    else:
        variables = _table(size, "variables", "integer", size["variable_families"])
        console.show(f"{variables}\n\n{_table(size, 'rows', 'nonzeros', size['row_families'])}")
    return ExitCode.DONE


def _table(size: dict[str, Any], heading: str, amount: str, families: list[dict[str, Any]]) -> str:
    lines = [f"{heading:20} {'count':>10} {amount:>11}  meaning"]
    for each in [*families, {"name": "total", "meaning": "", "count": size[heading], amount: size[amount]}]:
        lines.append(f"  {each['name']:18} {each['count']:10,} {each[amount]:11,}  {each['meaning']}".rstrip())
    return "\n".join(lines)
