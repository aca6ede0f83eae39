"""The cells of one column, as the values of its setting."""

import re
from functools import cached_property
from typing import Any

from pnetc.grammar.diagnostics import InputError
from pnetc.network.reading.table_data import Checker, TableStatement
from pnetc.network.reading.values import RangeValue, Uniform, Value, Word, is_word
from pnetc.network.settings import SETTINGS, TABLE_KEYS
from pnetc.network.tables.cells import CellReader, Unit
from pnetc.network.tables.locating import Heading
from pnetc.network.tables.names import NameMatcher, new_name
from pnetc.network.tables.sheet import Cell, CellError, SheetRow, Trimmed, as_text, folded, plain, quoted
from pnetc.network.units import MONEY, TIME, VOLUME, Quantity, base_unit, describe

TIMES = ("from", "to", "during")
SWITCHES = {"yes": "true", "no": "false"}
UNSET = object()
_UNREAD = object()


class HeaderError(CellError):
    """A fault of the header, which shows only once a cell needs it."""


def checked(check: Checker, value: Value) -> Any:
    try:
        return check(value)
    except InputError as error:
        raise CellError(error.diagnostics[0].message, error.diagnostics[0].hint) from None


class ColumnValues:
    """Reads one column's cells as values of its setting. Cells repeat, so each is read and checked once."""

    def __init__(
        self, table: TableStatement, setting: str, heading: Heading, cells: CellReader, names: NameMatcher | None
    ) -> None:
        self.setting, self.heading = setting, heading
        self.unit: Unit = None
        self._table, self._cells, self._names = table, cells, names
        known = SETTINGS[table.kind].get(setting)
        self._dimensions = (TIME,) if setting in TIMES else known.dimensions if known else ()
        self._is_flow = table.kind in ("demand", "supply") and setting in ("rate", "volume")
        self._is_across = setting == "rate" and "across" in table.options
        self._size = 0.0  # of the unit, once the column has passed its checks and plain numbers in it need no more
        is_needed = self._is_across or setting in (*TABLE_KEYS[table.kind], "product")
        self._read: dict[Cell, Any] = {} if is_needed else {"": UNSET}

    def find_unit(self) -> None:
        """The header's, or else the one in the table's braces."""
        options, written = self._table.options, self.heading.unit
        stated = [options["across"]] if self._is_across else options.get("unit", ())
        self.unit = next((unit for unit in stated if unit.dimension in self._dimensions), None)
        if written and self._dimensions:
            try:
                self.unit = self._cells.completed(self._cells.unit(written), self.unit)
            except CellError:
                if self.setting not in TIMES:
                    raise
                self.unit = written  # such as `from (local time)`; only a number would need it

    def of(self, row: SheetRow) -> Any:
        cell = row.cell(self.heading.index)
        if self._size and (number := self._cells.numbers.plain(cell)) and 1 <= number <= 1e9:
            return number * self._size
        key = cell.whole if type(cell) is Trimmed else cell
        value = self._read.get(key, _UNREAD)
        if value is _UNREAD:
            given = self._value(cell)
            value = self._read[key] = UNSET if is_word(given, "none") else checked(self._check, given)
            if self._is_flow and isinstance(self.unit, Quantity) and self.unit.dimension in self._dimensions:
                self._size = self.unit.amount if self.unit.amount <= 1e6 else 0.0
        return value

    @cached_property
    def _check(self) -> Checker:
        return self._table.checker(self.setting, self.heading.span)

    def _value(self, cell: Cell) -> Value:
        if cell == "" and self._is_across:
            raise CellError(f"there is no rate for {self.heading.text}", "write 0 where there is none")
        if cell == "":
            raise CellError(f"this row has no {self.setting}")
        if not self._dimensions:
            return self._word(cell)
        read = self._time if self.setting == "during" else self._quantity
        if isinstance(cell, str):
            if ".." in cell:
                low, _, high = cell.partition("..")
                return RangeValue(read(low.strip()), read(high.strip()))
            if not cell[-1].isdigit():
                if cell[:7].lower() == "uniform":
                    return self._uniform(cell)
                if self._is_flow and plain(cell) in ("-", "--"):  # as spreadsheets show a zero
                    return Quantity(0.0, bare=True)
        return read(cell)

    def _word(self, cell: Cell) -> Word:
        if self._names:
            return Word(self._names.find(cell), quoted=True)
        if self.setting == "batch":
            return Word(new_name(cell), quoted=True)
        word = folded(as_text(cell))
        return Word(SWITCHES.get(word, word))

    def _quantity(self, cell: Cell) -> Quantity:
        quantity = self._cells.quantity(cell, self.unit)
        if quantity.bare and quantity.amount:
            raise HeaderError(f"column {quoted(self.heading.text)} has no unit", self._unit_hint())
        if quantity.dimension == MONEY and self._dimensions[0].money:
            message = f"`{self.setting}` takes {describe(self._dimensions[0])}, but this column does not say per what"
            raise HeaderError(message, self._unit_hint())
        return quantity

    def _unit_hint(self) -> str:
        unit = base_unit(self._dimensions[0], self._cells.currency)
        return f"name it in the header, as in `{self.setting} [{unit}]`, or in the table's braces: `unit = {unit}`"

    def _time(self, cell: Cell) -> Quantity:
        return Quantity(self._cells.hours(cell, self.unit), TIME)

    def _uniform(self, text: str) -> Uniform:
        match = re.fullmatch(r"uniform ?\(([^;]+?)(?:; ?|, )([^;]+)\)", text[:200], re.IGNORECASE)
        ends = [self._quantity(end.strip()) for end in match.groups()] if match else []
        if not ends or not all(end.dimension == VOLUME or end.fits_any_dimension for end in ends):
            raise CellError(f"cannot read {quoted(text)}", "give two volumes, as in `uniform(100, 300)`")
        if not 0 <= ends[0].amount < ends[1].amount:
            raise CellError(f"{quoted(text)} must run from a smaller volume to a larger one")
        return Uniform(ends[0].amount, ends[1].amount)
