"""Rows of cells, from a CSV file or from one sheet of a workbook."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any

from pnetc.grammar.diagnostics import Span
from pnetc.grammar.names import normal, unprintable


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A cell that has no value to give. It is an error only in a column that is read."""

    reason: str
    hint: str | None = None


class Trimmed(str):
    """A text that `clean` has shortened. What it took off may be part of a name."""

    whole: str


Cell = str | float | datetime | Unreadable  # a blank is ""
Merged = tuple[range, range]  # its rows from 1, and its columns from 0


@dataclass(eq=False)
class CellError(Exception):
    """A fault in one cell. Whoever knows the cell's place turns it into a diagnostic."""

    message: str
    hint: str | None = None


@dataclass(slots=True)
class SheetRow:
    """The cells of one row of a file."""

    number: int  # the line of a CSV file, or the row of a sheet
    cells: Sequence[Cell]
    line: str = ""  # as it stands in a CSV file

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True, slots=True)
class Sheet:
    """The rows that are not blank of a workbook's sheet, which has a `title`, or of a CSV file."""

    file: str
    rows: Sequence[SheetRow]
    title: str | None = None
    separator: str | None = None  # of a CSV file
    merged: Sequence[Merged] = ()
    labels: tuple[Sequence[Any], Sequence[Any]] | None = None  # of a DataFrame's rows and columns

    def span(self, row: SheetRow, column: int = 0) -> Span:
        if self.labels:
            index, headers = self.labels
            place = f"row {_label(index[row.number - 2])}" if row.number > 1 else "header"
            place += ", index" if headers[column] is None else f", column {_label(headers[column])}"
            return Span(self.file, row.number, column + 1, cell=place)
        if self.separator is None:
            return Span(self.file, row.number, column + 1, cell=f"{self.title}!{column_letters(column)}{row.number}")
        if column == 0 and row.line[:1] not in ' "' and (length := row.line.find(self.separator)) > 0:
            return Span(self.file, row.number, 1, length, row.line)
        starts = _field_starts(row.line, self.separator)
        if column + 1 >= len(starts):
            return Span(self.file, row.number, len(row.line) + 1, 1, row.line)
        length = max(1, starts[column + 1] - starts[column] - 1)
        return Span(self.file, row.number, starts[column] + 1, length, row.line)


def _label(label: object) -> str:
    if isinstance(label, tuple):
        return f"({', '.join(map(_label, label))})"
    return quoted(str(label).removesuffix(" 00:00:00"))[1:-1]


_PLAIN_PUNCTUATION = str.maketrans("‘’“”‐‑‒–—−٫٬", "''\"\"------.,")
_RAISED = re.compile("([¹²³⁰⁴-⁹¼-¾⅐-⅞①-⑳]+)")
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\u202a\u202b\u202c\u2060\ufeff"))


def clean(text: str) -> str:
    """Without the padding and invisible characters that exports leave."""
    if text.isascii():
        kept = text.strip(" \t\r\n\0\x1a")
    else:
        text, kept = normal(text), normal(text.translate(_INVISIBLE)).strip()
    if kept == text or not kept:
        return kept
    trimmed = Trimmed(kept)
    trimmed.whole = text
    return trimmed


def plain(text: str) -> str:
    """With ordinary digits, spaces, quotes and dashes. A footnote's mark or a fraction does not become a digit."""
    if text.isascii():
        return text
    parts = _RAISED.split(text)
    parts[::2] = [unicodedata.normalize("NFKC", part) for part in parts[::2]]
    return re.sub(r"\d", lambda digit: str(int(digit[0])), "".join(parts)).translate(_PLAIN_PUNCTUATION)


def folded(text: str) -> str:
    """The same for spellings that differ only in letter case and in what stands between the words."""
    return re.sub(r"[\s_\u200c-]+", " ", plain(text.replace("m³", "m3")).casefold()).strip() or text


def as_text(cell: Cell) -> str:
    """A cell that should hold a name. A spreadsheet stores the product `95` as a number."""
    if isinstance(cell, Unreadable):
        raise CellError(cell.reason, cell.hint)
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def quoted(text: str) -> str:
    """A cell's text, short and on one line, for a message."""
    shown = "".join(" " if unprintable(letter) else letter for letter in text[:60])
    return f"`{shown}…`" if len(text) > 60 else f"`{shown}`"


@lru_cache(maxsize=1024)
def column_letters(column: int) -> str:
    ahead, last = divmod(column, 26)
    return (column_letters(ahead - 1) if ahead else "") + chr(ord("A") + last)


@lru_cache(maxsize=4)
def _field_starts(line: str, separator: str) -> list[int]:
    """Where each field starts, and where one more would."""
    mark = re.escape(separator)
    fields = re.finditer(f'(?: *"(?:[^"]|"")*+")?[^{mark}]*{mark}', line + separator)
    return [0, *(field.end() for field in fields)]
