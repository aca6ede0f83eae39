"""The unit of each family of a model. Columns state theirs, and that of rows follows from their weights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pnetc.compiler.ir.model import FamilyBlock, FamilyUnit, Model
from pnetc.compiler.ir.problem import Problem


class StatedUnit(NamedTuple):
    """A value of 1 stands for `scale` of the unit `name`. Without a scale, no one factor converts the values."""

    name: str
    scale: float | None = None

    def __str__(self) -> str:
        return self.name if self.scale in (None, 1) else f"{self.scale:.12g} {self.name}"


NUMBER, UNSTATED, MIXED = StatedUnit("number", 1.0), StatedUnit("unstated"), StatedUnit("mixed")
_FIXED = {
    "number": NUMBER,
    "hours": StatedUnit("h", 1.0),
    "m3": StatedUnit("m3", 1.0),
    "packs": StatedUnit("packs"),
    "mixed": MIXED,
}
_TELLING: tuple[FamilyUnit, ...] = ("volume", "hours")  # of a row, the first that fits


def unit_fields(unit: StatedUnit | None) -> dict[str, str | float | None]:
    """As the name map and `stats` give it."""
    return {"unit": unit.name if unit else None, "scale": unit.scale if unit else None}


def column_unit(model: Model, block: FamilyBlock, currency: str) -> StatedUnit:
    return _unit(model, block.family.unit, currency)


def column_units(model: Model, currency: str) -> dict[str, StatedUnit]:
    """By family."""
    blocks = model.column_blocks
    return _by_family(blocks, [column_unit(model, block, currency) for block in blocks])


def row_units(model: Model, problem: Problem, currency: str) -> dict[str, StatedUnit]:
    """Of the families that have one: it is stated, or each row gives a column of that unit the weight 1 or -1."""
    bits = {unit: 1 << at for at, unit in enumerate(_TELLING)}
    of_blocks = np.array([bits.get(block.family.unit or "number", 0) for block in model.column_blocks], np.uint8)
    of_columns = np.repeat(of_blocks, [block.count for block in model.column_blocks])
    plain = (problem.entry_weight == 1) | (problem.entry_weight == -1)
    of_entries = np.append(of_columns.take(problem.entry_column) * plain, np.uint8(0))
    of_rows = np.bitwise_or.reduceat(of_entries, problem.row_start)[:-1] * (np.diff(problem.row_start) > 0)
    units = []
    for block in model.row_blocks:
        shared = int(np.bitwise_and.reduce(of_rows[block.first : block.first + block.count]))
        found = next((unit for unit in _TELLING if shared & bits[unit]), None)
        units.append(_unit(model, block.family.unit or found, currency))
    return {name: unit for name, unit in _by_family(model.row_blocks, units).items() if unit.scale}


def _unit(model: Model, stated: FamilyUnit | None, currency: str) -> StatedUnit:
    if stated == "volume" and model.volume_unit:
        return StatedUnit("m3", float(model.volume_unit))
    return StatedUnit(currency, 1.0) if stated == "money" else _FIXED.get(stated or "", UNSTATED)


def _by_family(blocks: Sequence[FamilyBlock], units: Sequence[StatedUnit]) -> dict[str, StatedUnit]:
    families: dict[str, StatedUnit] = {}
    for block, unit in zip(blocks, units, strict=True):
        families[block.family.name] = unit if families.get(block.family.name, unit) == unit else MIXED
    return families
