"""What passes between a `table` statement and the reader of its file."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from pnetc.grammar.diagnostics import Diagnostic, Span
from pnetc.network.reading.values import Given, Value
from pnetc.network.units import Units

MAX_ROWS = 200_000

Checker = Callable[[Value], Any]  # gives a value the form in which the network keeps it, or raises an InputError


class Table(NamedTuple):
    """A `table` statement with its braces evaluated, and what a reader needs to know of the network."""

    kind: str  # "tank", "demand", "supply", "limit", "fill" or "batch"
    path: Path
    span: Span  # of the file's name in the statement
    options: Mapping[str, Any]  # how to read the file: `sheet`, `ignore`, `across`…
    columns: Mapping[str, Given]  # `node = column "Terminal"`: the setting, to a Column
    shared: Mapping[str, Given]  # what all rows share, with its value checked
    units: Units
    start: datetime | None
    length: float  # of the horizon
    names: Mapping[str, Collection[str]]  # the declared names, under "node", "product" and "pipe"
    rows_left: int  # of MAX_ROWS, after the tables before this one
    report: Callable[[Diagnostic], None]  # for a fault that need not end the reading
    checker: Callable[[str, Span], Checker]  # for a setting, and the header of its column


class Row(NamedTuple):
    """One block, with what all rows share."""

    span: Span
    keys: tuple[str, ...]  # which block it is: the names under TABLE_KEYS
    settings: dict[str, Any]
    spans: Mapping[str, Span]  # of the settings
    ignored: tuple[object, ...]  # its cells in the columns that are skipped


class Contents(NamedTuple):
    """What a table held."""

    table: Table
    rows: list[Row]
    file_rows: int  # their number; under `across`, each gives many blocks
    columns: Collection[str]  # the settings that have a column
    has_plain_hours: bool  # some time is a number without a unit
