"""What a network remembers of each table that it was read from, so that a later file can read or replace it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pnetc.grammar.diagnostics import Span


@dataclass(frozen=True, slots=True)
class TableSource:
    """One `table` statement, and what its file held."""

    kind: str
    file: str  # as spans call it
    path: str | None  # absolute; None for a DataFrame
    sheet: str | None
    braces: Mapping[str, Any]  # each setting as it was typed, or its value where it takes a parameter
    headers: Mapping[str, str]  # of the settings that have a column
    gives: Mapping[tuple[str, ...], frozenset[str]]  # the settings of each tank, node or pipe
    skipped: tuple[str, ...]  # the headers of remarks and ignored columns
    remarks: Mapping[int, tuple[str, ...]]  # the cells under those, by row

    def holds(self, span: Span | None) -> bool:
        if span is None or span.file != self.file:
            return False
        return self.sheet is None or (span.cell or "").rpartition("!")[0] == self.sheet
