"""`check` and `stats`, which look at a network without solving it."""

from typing import Annotated, Any

import pnetc
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags import JsonFlag, argument, flag
from pnetc.cli.flags.network import DeliveryCutsFlag, FormulationFlag, NetworkFlags, NetworkPath, SimplifiedFlag


def check(
    paths: Annotated[list[str], argument("NET...", ".pnet files.")],
    loading: NetworkFlags,
    as_json: Annotated[bool, flag("--json", "Print the diagnostics as JSON.")] = False,
    strict: Annotated[bool, flag("--strict", "Make warnings errors.")] = False,
) -> ExitCode:
    """Check networks without solving them."""
    found = pnetc.check(paths, strict=strict, **loading.options())
    errors = sum(diagnostic.severity == "error" for diagnostic in found)
    if as_json:
        from pnetc.grammar.render import to_json

        listed = [to_json(diagnostic) for diagnostic in found]
        console.emit_json({"ok": not errors, "errors": errors, "warnings": len(found) - errors, "diagnostics": listed})
    else:
        console.note(*found)
    return ExitCode.BAD_INPUT if errors else ExitCode.DONE


def stats(
    path: NetworkPath,
    loading: NetworkFlags,
    formulation: FormulationFlag = "tight",
    delivery_cuts: DeliveryCutsFlag = True,
    simplified: SimplifiedFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Show the model's size by family."""
    rows: dict[str, Any] = {"formulation": formulation, "delivery_cuts": delivery_cuts, "simplified": simplified}
    model = pnetc.compile(loading.load(path), max_size=loading.max_size, **rows)
    size = pnetc.stats(model)
    if as_json:
        console.emit_json(size)
    else:
        variables = _table(size, "variables", "integer", size["variable_families"])
        console.show(f"{variables}\n\n{_table(size, 'rows', 'nonzeros', size['row_families'])}")


def _table(size: dict[str, Any], heading: str, amount: str, families: list[dict[str, Any]]) -> str:
    from pnetc.compiler.ir.units import StatedUnit

    units = [str(StatedUnit(each["unit"], each["scale"])) if each["unit"] else "" for each in families]
    width = max(map(len, ["unit", *units]))
    lines = [f"{heading:20} {'count':>10} {amount:>11}  {'unit':{width}}  meaning"]
    for each, unit in zip(families, units, strict=True):
        lines.append(f"  {each['name']:18} {each['count']:10,} {each[amount]:11,}  {unit:{width}}  {each['meaning']}")
    return "\n".join([*lines, f"  {'total':18} {size[heading]:10,} {size[amount]:11,}"])
