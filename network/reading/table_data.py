"""What passes between a `table` statement and the reader of its file."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from pnetc.grammar.diagnostics import Span
from pnetc.network.reading.blocks import Block, fits_time_model
from pnetc.network.reading.conversion import Context, Converter
from pnetc.network.reading.diagnostic_log import AlreadyReported
from pnetc.network.reading.values import LocatedValue, Value
from pnetc.network.settings import SETTINGS, TABLE_KEYS, Setting

KEY = Setting("text", (), "Says which block a row is.")

Keys = tuple[str, ...]  # which block a row is: its names under TABLE_KEYS
Checker = Callable[[Value], Any]  # gives a value the form in which the network keeps it, or raises an InputError


class TableStatement(NamedTuple):
    """A `table` statement with its braces evaluated."""

    kind: str  # "tank", "demand", "supply", "limit", "fill" or "batch"
    path: Path
    span: Span  # of the file's name in the statement
    options: Mapping[str, Any]  # how to read the file: `sheet`, `ignore`, `across`…
    columns: Mapping[str, LocatedValue]  # `node = column "Terminal"`: the setting, to a ColumnValue
    shared: Mapping[str, LocatedValue]  # what all rows share, with its value checked
    context: Context

    @property
    def start(self) -> datetime | None:
        return self.context.calendar.start

    def checker(self, name: str, header: Span) -> Checker:
        """For the column of a setting. A column that cannot be used is one mistake, not one in each row."""
        if name in self.shared:
            self.context.log.twice(f"`{name}` is set", header, self.shared[name].span)
            raise AlreadyReported
        setting = KEY if name in TABLE_KEYS[self.kind] else SETTINGS[self.kind][name]
        if not fits_time_model(f"`{name}`", setting.models, self.span, self.context):
            raise AlreadyReported
        return Converter(name, setting, header, self.context).check


class TableRow(Block):
    """The block that one row of a table gives, with what all rows share."""

    __slots__ = ("ignored", "keys")
    from_table = True

    def __init__(
        self, kind: str, span: Span, keys: Keys, settings: dict[str, Any], spans: Mapping[str, Span], ignored: object
    ) -> None:
        """`ignored` are its cells in the columns that are skipped."""
        super().__init__(kind, span)
        self.keys, self.settings, self.spans, self.ignored = keys, settings, spans, ignored


class TableContents(NamedTuple):
    """What a table held."""

    table: TableStatement
    rows: list[TableRow]
    file_rows: int  # their number; under `across`, each gives many blocks
    columns: Collection[str]  # the settings that have a column
    has_plain_hours: bool  # some time is a number without a unit
