"""The names in a table of nodes or pipes, and each pipe's ends, without the rest of its rows."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pnetc.grammar.diagnostics import FileErrors
from pnetc.network.reading.table_data import ENDS, TableStatement
from pnetc.network.reading.values import Word
from pnetc.network.tables.columns import ColumnMatcher
from pnetc.network.tables.locating import FoundTable, Heading
from pnetc.network.tables.names import NameMatcher, new_name
from pnetc.network.tables.options import MAX_ROWS
from pnetc.network.tables.sheet import Cell, CellError, SheetRow, as_text, quoted
from pnetc.network.tables.statement import open_table
from pnetc.network.tables.values import word_in


class NamedRow(NamedTuple):
    """What one row declares. A pipe without `ends` is one that is declared elsewhere."""

    name: Word
    ends: tuple[Word, Word] | None
    reversible: bool


def rows_of_names(table: TableStatement) -> Iterator[NamedRow]:
    """A name that differs from a declared one only as a table's cells may is that one."""
    known = {kind: NameMatcher(kind, table.context.names[kind]) for kind in ("node", "pipe")}
    columns = ColumnMatcher(table)
    data = open_table(table, columns, MAX_ROWS)
    headings, _ = columns.check(data)
    data = data.without_total(lambda label: label in known[table.kind])
    reader = _Names(table, data, headings, known)
    for row in data.rows:
        if found := reader.row(row):
            yield found
    reader.errors.raise_any()


class _Names:
    def __init__(
        self, table: TableStatement, data: FoundTable, headings: Mapping[str, Heading], known: Mapping[str, NameMatcher]
    ) -> None:
        self.table, self.sheet, self.headings, self.known = table, data.sheet, headings, known
        self.errors = FileErrors()

    def row(self, row: SheetRow) -> NamedRow | None:
        kind = column = self.table.kind
        try:
            name, ends = self._name(row, kind, kind), []
            if any(end in self.table.shared or self._cell(row, end) != "" for end in ENDS):
                for column in ENDS:
                    ends.append(self._name(row, column, "node"))
            reversible = self._is_reversible(row, column := "reversible")
            if reversible and not ends:
                raise CellError("`reversible` goes with the pipe's ends", "give this row a `from` and a `to`")
        except CellError as error:
            index = self.headings[column].index if column in self.headings else 0
            self.errors.add(self.sheet.span(row, index), error.message, error.hint)
            return None
        return NamedRow(name, (ends[0], ends[1]) if ends else None, reversible)

    def _cell(self, row: SheetRow, column: str) -> Cell:
        return row.cell(self.headings[column].index) if column in self.headings else ""

    def _name(self, row: SheetRow, column: str, kind: str) -> Word:
        if (shared := self.table.shared.get(column)) and isinstance(shared.value, Word):
            return shared.value
        if (cell := self._cell(row, column)) == "":
            raise CellError(f"this row has no {ENDS.get(column, column)}")
        name = self.known[kind].find(cell) if new_name(cell) in self.known[kind] else new_name(cell)
        return Word(name, True, self.sheet.span(row, self.headings[column].index))

    def _is_reversible(self, row: SheetRow, column: str) -> bool:
        if column in self.table.shared:
            return bool(self.table.shared[column].value)
        cell = self._cell(row, column)
        if cell != "" and word_in(cell, is_switch=True).text not in ("true", "false"):
            raise CellError(f"`reversible` takes `yes` or `no`, but this is {quoted(as_text(cell))}")
        return word_in(cell, is_switch=True).text == "true"
