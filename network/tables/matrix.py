"""A matrix of interfaces: a row for each product ahead, and a column for each one behind."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from pnetc.grammar.diagnostics import FileErrors, InputError, Span
from pnetc.network.reading.table_data import TableRow, TableStatement
from pnetc.network.tables.cells import CellReader, Unit
from pnetc.network.tables.columns import BEHIND
from pnetc.network.tables.locating import FoundTable, Heading, split_unit
from pnetc.network.tables.sheet import Cell, CellError, as_text, folded, plain, quoted
from pnetc.network.tables.values import checked, forbids
from pnetc.network.units import MONEY, PRICE, VOLUME, describe

_SETTING_OF = {MONEY: "cost", PRICE: "cost", VOLUME: "volume"}


class Matrix:
    """Each cell's unit says whether it is a `cost` or a `volume`."""

    def __init__(self, table: TableStatement, corner: Heading, cells: CellReader) -> None:
        self.table, self.corner, self.cells = table, corner, cells
        words = re.findall(r"\w+", folded(split_unit(corner.text)[0]))
        if words[:1] in (["behind"], ["to"]):
            hint = "transpose the matrix if need be, and head this column `ahead`"
            raise InputError.at(corner.span, "each row of a matrix is for the product that is ahead", hint)
        self.named = next((setting for setting in ("cost", "volume") if {setting, f"{setting}s"} & {*words}), None)

    def rows(
        self, data: FoundTable, columns: Sequence[Heading], aheads: Sequence[str], shared: dict[str, Any]
    ) -> Iterator[TableRow]:
        errors, spans = FileErrors(), {name: given.span for name, given in self.table.shared.items()}
        by_key = {heading.key: heading for heading in columns}
        for behind in self.table.names("product"):  # so that the order of the columns changes nothing
            if (heading := by_key.get(BEHIND + behind)) is None:
                continue
            for row, ahead in zip(data.rows, aheads, strict=True):
                span = data.sheet.span(row, heading.index)
                try:
                    own = self._settings(row.cell(heading.index), heading, span, ahead == behind)
                except CellError as error:
                    errors.add(span, error.message, error.hint)
                    continue
                if own:
                    places = spans | dict.fromkeys(own, span)
                    yield TableRow("interface", span, (ahead, behind), shared | own, places, ())
        errors.raise_any()

    def _settings(self, cell: Cell, heading: Heading, span: Span, is_same: bool) -> dict[str, Any]:
        """A group can follow itself, as one member does another. A product cannot."""
        on_diagonal = is_same and str(heading.key).removeprefix(BEHIND) in self.table.context.names["product"]
        if cell == "":
            return {}
        if forbids(cell):
            return {} if on_diagonal else {"forbidden": True}
        if isinstance(cell, str) and folded(plain(cell)) in ("-", "--", "n/a", "na"):
            if is_same:
                return {}
            raise CellError(f"{quoted(cell)} could mean free or forbidden", "write 0 or `forbidden`")
        amount = self.cells.quantity(cell, self._unit(heading))
        if amount.bare and amount.amount:
            money = self.cells.currency
            hint = f"head the first column `cost [{money}]` or `volume [m3]`, or say `unit = {money}` in the braces"
            raise CellError("this matrix does not say in which one unit its numbers are", hint)
        if amount.bare or (on_diagonal and not amount.amount):
            return {}
        if (setting := self.named or _SETTING_OF.get(amount.dimension)) is None:
            raise CellError(f"{quoted(as_text(cell))} is {describe(amount.dimension)}, not a cost or a volume")
        return {setting: checked(self.table.checker(setting, span), amount)}

    def _unit(self, heading: Heading) -> Unit:
        stated = [unit for unit in self.table.options.get("unit", ()) if unit.dimension in _SETTING_OF]
        fitting = [unit for unit in stated if self.named in (None, _SETTING_OF[unit.dimension])]
        own = None if heading.key and folded(heading.key) == folded(BEHIND + heading.text) else heading.unit
        return own or self.corner.unit or (fitting[0] if len(fitting) == 1 else None)
