"""The cells of one column, as the values of its setting."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from pnetc.grammar.diagnostics import InputError
from pnetc.grammar.parser import parse
from pnetc.grammar.syntax import Assignment
from pnetc.network.reading.table_data import FORBIDDEN, NONE, Checker, TableStatement
from pnetc.network.reading.values import Item, ParcelValue, RangeValue, Uniform, Value, Word, is_word, items_of
from pnetc.network.settings import SETTINGS, TABLE_KEYS
from pnetc.network.tables.cells import CellReader, Unit
from pnetc.network.tables.locating import Heading
from pnetc.network.tables.names import NameMatcher, new_name
from pnetc.network.tables.sheet import Cell, CellError, SheetRow, Trimmed, as_text, folded, plain, quoted
from pnetc.network.time.clock import WEEKDAYS
from pnetc.network.units import MONEY, TIME, VOLUME, Quantity, base_unit, describe

TIMES = ("from", "to", "during")
SWITCHES = {"yes": "true", "no": "false"}
UNSET = object()
_UNREAD = object()
_WEEKLY = re.compile(
    rf"(?:{'|'.join(WEEKDAYS)})\b(?:\.\.\w+)?(?: [0-9:.]+)?|[0-9]+:[0-9]+\.\.[0-9]+:[0-9]+", re.IGNORECASE
)


class HeaderError(CellError):
    """A fault of the header, which shows only once a cell needs it."""


def word_in(cell: Cell, is_switch: bool = False) -> Word:
    word = folded(as_text(cell))
    marks = {"1": "true", "y": "true", "x": "true", "0": "false", "n": "false"} if is_switch else {}
    return Word((SWITCHES | marks).get(word, word))


def forbids(cell: Cell) -> bool:
    return isinstance(cell, str) and folded(cell) in ("forbidden", "forbid", "x", "×", "no", "never")


def checked(check: Checker, value: Value) -> Any:
    try:
        return check(value)
    except InputError as error:
        raise CellError(error.diagnostics[0].message, error.diagnostics[0].hint) from None


class ColumnValues:
    """Reads one column's cells as values of its setting. Cells repeat, so each is read and checked once."""

    def __init__(
        self, table: TableStatement, setting: str, heading: Heading, cells: CellReader, names: Mapping[str, NameMatcher]
    ) -> None:
        self.setting, self.heading = setting, heading
        self.unit: Unit = None
        known = table.setting("during" if setting in TIMES else setting)
        self._table, self._cells, self._names = table, cells, names.get(known.refers_to)
        self._dimensions, self._form = known.dimensions, known.form
        self._is_flow = table.kind in ("demand", "supply") and setting in ("rate", "volume")
        self._takes_none = table.kind in ("node", "pipe") and setting != table.kind
        self._is_across = setting == "rate" and "across" in table.options
        self._size = 0.0  # of the unit, once the column has passed its checks and plain numbers in it need no more
        is_needed = self._is_across or setting in (*TABLE_KEYS[table.kind], "product")
        self._read: dict[Cell, Any] = {} if is_needed else {"": UNSET}

    def find_unit(self) -> None:
        """The header's, or else the one in the table's braces."""
        options, written = self._table.options, self.heading.unit
        stated = [options["across"]] if self._is_across else options.get("unit", ())
        # A price in the braces is meant for `pumping`, and would make a pipe's `start` thousands of times too dear.
        dimensions = self._dimensions[:1] if self._table.kind == "pipe" else self._dimensions
        self.unit = next((unit for unit in stated if unit.dimension in dimensions), None)
        if written and self._dimensions:
            try:
                self.unit = self._cells.completed(self._cells.unit(written), self.unit)
            except CellError:
                if self._form != "windows":
                    raise
                self.unit = written  # such as `from (local time)`; only a number would need it

    @property
    def has_none(self) -> bool:
        return any(value is NONE for value in self._read.values())

    def of(self, row: SheetRow) -> Any:
        cell = row.cell(self.heading.index)
        if self._size and (number := self._cells.numbers.plain(cell)) and 1 <= number <= 1e9:
            return number * self._size
        key = cell.whole if type(cell) is Trimmed else cell
        value = self._read.get(key, _UNREAD)
        if value is _UNREAD:
            if self._table.kind == "interface" and self._dimensions and forbids(cell):
                return FORBIDDEN
            given = self._value(cell)
            value = self._read[key] = NONE if is_word(given, "none") else checked(self._check, given)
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
            raise CellError(
                f"this row has no {self.setting if self._table.kind != 'interface' else f'product {self.setting}'}"
            )
        if self._takes_none and isinstance(cell, str) and folded(cell) == "none" and cell not in (self._names or ()):
            return Word("none")
        if self._form in ("names", "order"):
            return self._words(cell)
        if self._form == "label":  # a data frame writes a column of whole numbers with a gap as 23.0
            return Word(re.sub(r"^([0-9]+)[.,]0$", r"\1", new_name(cell)), quoted=True)
        if self._form == "count":
            return self._cells.quantity(cell, None)
        if self._form == "fill":
            return self._fill(cell)
        if not self._dimensions:
            return self._word(cell)
        if self.setting == "closed" and isinstance(cell, str):
            parts = re.split("[;,]", cell) if cell.count("..") != 1 or _WEEKLY.match(cell) else [cell]
            return [item for part in parts for item in self._closure(part.strip())]
        return self._amount(cell)

    def _amount(self, cell: Cell) -> Item:
        read = self._time if self._form == "windows" else self._quantity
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
        if self.setting in ("batch", "sequence"):
            return Word(new_name(cell), quoted=True)
        return word_in(cell, self._form == "switch")

    def _words(self, cell: Cell) -> Value:
        if not isinstance(cell, str) or (self._names and cell in self._names):
            return self._word(cell)
        return [self._word(part.strip()) for part in re.split("[,;]", cell) if part.strip()]

    def _fill(self, cell: Cell) -> Value:
        """One product, or batches as the text writes them."""
        if not isinstance(cell, str) or " of " not in cell.lower() or (self._names and cell in self._names):
            return self._word(cell)
        parcels: list[Item] = []
        for part in re.split("; ?|, ", cell):
            if not (match := re.fullmatch(r"(.+?) of (.+?)(?: as (.+))?", part[:500].strip(), re.IGNORECASE)):
                raise CellError(f"cannot read {quoted(part)}", "write a fill as `5000 m3 of diesel, 2000 m3 of jet`")
            if not (volume := self._quantity(match[1])).fits(VOLUME):
                raise CellError(f"expected a volume, but {quoted(match[1])} is {describe(volume.dimension)}")
            batch = Word(new_name(match[3]), quoted=True) if match[3] else None
            parcels.append(ParcelValue(volume.amount, self._word(match[2]), batch))
        return parcels

    def _closure(self, text: str) -> list[Item]:
        """One that comes each day or week is written as in the text."""
        if not _WEEKLY.fullmatch(text):
            return [self._amount(text)]
        try:
            (statement,) = parse(f"closed = {text.lower()}", "")
            assert isinstance(statement, Assignment)
            return items_of(self._table.context.scope.evaluate(statement.value))
        except InputError as error:
            raise CellError(error.diagnostics[0].message, "write it as `sun` or `mon..fri 14:00..19:00`") from None

    def _quantity(self, cell: Cell) -> Quantity:
        quantity = self._cells.quantity(cell, self.unit)
        if quantity.bare and quantity.amount:
            raise HeaderError(f"column {quoted(self.heading.text)} has no unit", self._unit_hint())
        if quantity.dimension == MONEY and self._dimensions[0].money and MONEY not in self._dimensions:
            message = f"`{self.setting}` takes {describe(self._dimensions[0])}, but this column does not say per what"
            raise HeaderError(message, self._unit_hint())
        return quantity

    def _unit_hint(self) -> str:
        unit = base_unit(self._dimensions[0], self._cells.currency)
        hint = f"name it in the header, as in `{self.setting} [{unit}]`"
        in_braces = self._dimensions[0] in SETTINGS["table"]["unit"].dimensions
        return f"{hint}, or in the table's braces: `unit = {unit}`" if in_braces else hint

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
