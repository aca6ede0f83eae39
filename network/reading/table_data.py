"""What passes between a `table` statement and the reader of its file."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import Span
from pnetc.network.reading.blocks import Block, fits_time_model
from pnetc.network.reading.conversion import Context, Converter
from pnetc.network.reading.diagnostic_log import AlreadyReported
from pnetc.network.reading.values import LocatedValue, Value, Word
from pnetc.network.settings import SETTINGS, TABLE_KEYS, Setting

if TYPE_CHECKING:
    from pnetc.network.tables.locating import FoundTable

KEY = Setting("text", (), "Says which block a row is.")
ENDS = {"source": "`from`", "target": "`to`"}  # the columns of a pipe's ends, and what messages call them
TENDER_ENDS = ("tendered_from", "tendered_to")  # the columns that give a nomination's `tendered`
FORBIDDEN = object()  # in place of an interface's cost or volume
NONE = object()  # in place of a setting that is to take no default

_END, _SWITCH = Setting("name", (), "An end of the pipe.", refers_to="node"), Setting("switch", (), "Yes or no.")
_ONLY_IN_TABLES = {  # what the text says with a statement's form
    "pipe": {"source": _END, "target": _END, "reversible": _SWITCH},
    "nomination": {
        "name": Setting("label", (), "Its name."),
        **dict.fromkeys(TENDER_ENDS, SETTINGS["nomination"]["tendered"]),
    },
    "interface": {
        "forbidden": _SWITCH,
        "both_ways": _SWITCH,
        "pipe": Setting("names", (), "The pipes that it holds for.", refers_to="pipe"),
    },
}
ALIASES = {
    "node": {"name": "node"},
    "pipe": {"name": "pipe", "from": "source", "to": "target", "origin": "source", "destination": "target"},
    "nomination": {
        "nomination": "name",
        "node": "destination",
        "tender_from": "tendered_from",
        "tender_to": "tendered_to",
    },
    "interface": {"from": "ahead", "to": "behind", "forbid": "forbidden"},
}

Keys = tuple[str, ...]  # which block a row is: its names under TABLE_KEYS
Checker = Callable[[Value], Any]  # gives a value the form in which the network keeps it, or raises an InputError


def row_settings(kind: str) -> dict[str, Setting]:
    """All that a row of this kind of table can say."""
    keys = {key: KEY._replace(refers_to="product" if kind == "interface" else key) for key in TABLE_KEYS[kind]}
    return {**keys, **_ONLY_IN_TABLES.get(kind, {}), **SETTINGS[kind]}


class _Cell(syntax.SourceText):
    """One cell of a table, as the source of the name that it holds."""

    def __init__(self, text: str, place: Span) -> None:
        self.name, self.text, self._place = place.file, text, place

    def span(self, start: int, end: int) -> Span:
        return self._place


def name_at(word: Word) -> syntax.Token:
    """A name from a table, as if the text had it."""
    return syntax.Token("STRING", word.text, _Cell(word.text, word.span or Span("")), 0, len(word.text))


def pair_at(first: Word, second: Word, both_ways: bool = False) -> syntax.Pair:
    return syntax.Pair(name_at(first), name_at(Word("<->" if both_ways else "->")), name_at(second))


class TableStatement(NamedTuple):
    """A `table` statement with its braces evaluated."""

    kind: str  # one of TABLE_KEYS
    path: Path
    span: Span  # of the file's name in the statement
    options: Mapping[str, Any]  # how to read the file: `sheet`, `ignore`, `across`…
    columns: Mapping[str, LocatedValue]  # `node = column "Terminal"`: the setting, to a ColumnValue
    shared: Mapping[str, LocatedValue]  # what all rows share, with its value checked
    context: Context
    frame: Any = None  # a DataFrame that stands in for the file, or the bytes that it is about to have
    unset: frozenset[str] = frozenset()  # what the braces set to `none`
    braces: tuple[tuple[str, str | Value], ...] = ()  # each setting as typed, or its value where it takes a parameter

    def names(self, kind: str) -> list[str]:
        """What a cell may call things of this kind. Where the text takes groups for these blocks, so does a table."""
        takes_groups = self.kind in ("node", "pipe", "interface")
        return [*self.context.names[kind], *(self.context.groups_of(kind) if takes_groups else ())]

    def setting(self, name: str) -> Setting:
        """Of a column, which may be for one product: `pumping[jet]`."""
        return row_settings(self.kind)[name.partition("[")[0]]

    @property
    def start(self) -> datetime | None:
        return self.context.calendar.start

    def checker(self, name: str, header: Span) -> Checker:
        """For the column of a setting. A column that cannot be used is one mistake, not one in each row."""
        if name in self.shared:
            self.context.log.twice(f"`{name}` is set", header, self.shared[name].span)
            raise AlreadyReported
        setting = self.setting(name)
        for models in (setting.models, setting.by_product_models if "[" in name else "PR"):
            if not fits_time_model(f"`{name}`", models, self.span, self.context):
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
    found: "FoundTable"
