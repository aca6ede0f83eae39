"""What passes between a `table` statement and the reader of its file."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from pnetc.grammar.diagnostics import Diagnostic, Span
from pnetc.network.units import Units
from pnetc.network.values import Checked, Given

MAX_ROWS = 200_000


class Table(NamedTuple):
    """A `table` statement with its braces evaluated, and what a reader needs to know of the network."""

    kind: str  # "tank", "demand", "supply", "limit", "fill" or "batch"
    path: Path
    span: Span  # of the file's name in the statement
    options: Mapping[str, Checked]  # how to read the file: `sheet`, `ignore`, `across`…
    columns: Mapping[str, Given]  # `node = column "Terminal"`: the setting, to a Column
    shared: Mapping[str, Given]  # what all rows share; the loader adds these to each row
    units: Units
    start: datetime | None
    names: Mapping[str, Collection[str]]  # the declared names, under "node", "product" and "pipe"
    rows_left: int  # of MAX_ROWS, after the tables before this one
    report: Callable[[Diagnostic], None]  # for a fault that need not end the reading


class Row(NamedTuple):
    """One block. `node`, `product`, `pipe` and `batch` are Words; the rest are settings of the table's kind."""

    span: Span
    cells: dict[str, Given]
