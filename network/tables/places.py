"""Where the settings of a table's rows stand. A place is worked out only when a message needs it."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from pnetc.grammar.diagnostics import Span
from pnetc.network.tables.sheet import Sheet, SheetRow


class SettingPlaces(NamedTuple):
    """Where each setting of a table stands: in a column, or in one place for all rows."""

    sheet: Sheet
    columns: Mapping[str, int]
    fixed: Mapping[str, Span]  # of what stands in the table's braces, or in a header


class RowSpans(Mapping[str, Span]):
    """The place of each setting that one row gives."""

    __slots__ = ("_given", "_places", "_row")

    def __init__(self, places: SettingPlaces, row: SheetRow, given: Collection[str]) -> None:
        self._places, self._row, self._given = places, row, given

    def __getitem__(self, setting: str) -> Span:
        if setting not in self._given:
            raise KeyError(setting)
        sheet, columns, fixed = self._places
        if setting in fixed:
            return fixed[setting]
        held = [columns[name] for name in (setting, "from", "to") if name in columns]
        return sheet.span(self._row, next(column for column in held if self._row.cell(column) != ""))

    def __contains__(self, setting: object) -> bool:
        return setting in self._given

    def __iter__(self) -> Iterator[str]:
        return iter(self._given)

    def __len__(self) -> int:
        return len(self._given)
