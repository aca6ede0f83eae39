"""`pnetc stats`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Annotated

import numpy as np
import typer

from pnetc.api.compile import compile
from pnetc.cli import console
from pnetc.cli.exits import Status
from pnetc.cli.loading import FormulationFlag, Loading, NetworkPath
from pnetc.compiler.ir import FamilyBlock, Flags, Indices


@dataclass
class Tally:
    name: str
    meaning: str
    count: int = 0
    amount: int = 0  # integer variables, or nonzeros


def command(
    path: NetworkPath,
    loading: Loading,
    formulation: FormulationFlag = "tight",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")] = False,
) -> Status:
    """Show the model's size by family."""
    compiled = compile(loading.load(path), formulation=formulation, max_size=loading.max_size)
    problem = compiled.problem
    variables = _tallies(compiled.model.column_blocks, problem.integer)
    rows = _tallies(compiled.model.row_blocks, np.diff(problem.row_start))
    if not as_json:
        console.show(f"{_table('variables', 'integer', variables)}\n\n{_table('rows', 'nonzeros', rows)}")
        return Status.DONE
    document = {
        "formulation": formulation,
        "variables": problem.column_count,
        "integer": int(problem.integer.sum()),
        "rows": problem.row_count,
        "nonzeros": len(problem.entry_column),
        "variable_families": _listed(variables, "integer"),
        "row_families": _listed(rows, "nonzeros"),
    }
    console.emit_json(document)
    return Status.DONE


def _tallies(blocks: Sequence[FamilyBlock], amounts: Flags | Indices) -> list[Tally]:
    families: dict[str, Tally] = {}
    for block in blocks:
        tally = families.setdefault(block.family.name, Tally(block.family.name, block.family.sentence))
        tally.count += block.count
        tally.amount += int(amounts[block.first : block.first + block.count].sum())
    return list(families.values())


def _listed(tallies: list[Tally], amount: str) -> list[dict[str, object]]:
    return [{amount if key == "amount" else key: value for key, value in asdict(tally).items()} for tally in tallies]


def _table(heading: str, amount: str, tallies: list[Tally]) -> str:
    total = Tally("total", "", sum(tally.count for tally in tallies), sum(tally.amount for tally in tallies))
    lines = [f"{heading:20} {'count':>10} {amount:>11}  meaning"]
    lines += [f"  {t.name:18} {t.count:10,} {t.amount:11,}  {t.meaning}".rstrip() for t in [*tallies, total]]
    return "\n".join(lines)
