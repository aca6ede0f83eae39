"""The `table` statements at the end of an advanced network, and the ways from it to their files."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from sys import maxsize
from typing import Literal

from pnetc.grammar.diagnostics import Diagnostic
from pnetc.network import spelling
from pnetc.network.loader import loads
from pnetc.network.model import Network, Part
from pnetc.network.patches import Address
from pnetc.network.reading.sources import NO_FILE
from pnetc.network.table_source import TableSource

Fate = Literal["kept", "rewritten", "spelt out"]


@dataclass(eq=False, slots=True)
class OldTable:
    """What becomes of one of the user's tables."""

    source: TableSource
    fate: Fate
    stale: set[str] = field(default_factory=set)  # the settings that it gives, and that no longer hold
    added: dict[str, str] = field(default_factory=dict)  # to its braces

    def holds(self, address: Address, part: Part) -> bool:
        return address[0] == self.source.kind and self.source.holds(part.origin.span)


@dataclass(frozen=True, slots=True)
class Statement:
    """It reads one of the user's tables, or a new one."""

    kind: str
    path: str
    braces: Mapping[str, str]
    table: OldTable | None = None
    text: str | None = None  # of a new table

    @property
    def absolute_path(self) -> str:
        path = Path(self.path)
        return Path(os.path.realpath(path.parent), path.name).as_posix()


@dataclass(frozen=True, slots=True)
class FileDraft:
    """A text and the statements that follow it, for the file `output` or for none."""

    body: str
    statements: Sequence[Statement]
    output: str | None

    @property
    def text(self) -> str:
        return self._text(self._way_to)

    @property
    def text_for_any_folder(self) -> str:
        return self.text if self.output is None else self._text(lambda each: each.absolute_path)

    @property
    def new_tables(self) -> dict[str, str]:
        return {each.path: each.text for each in self.statements if each.text is not None}

    def read(self) -> Network:
        """As it will be read once it has been written."""
        frames = {
            self._way_to(each): each.text.encode("utf-8-sig") for each in self.statements if each.text is not None
        }
        return loads(self.text, self.output or NO_FILE, max_size=maxsize, frames=frames)

    def file_of(self, statement: Statement) -> str:
        """As the spans of the new network call it."""
        return str(Path(self.output or NO_FILE).parent / self._way_to(statement))

    def blamed(self, found: Sequence[Diagnostic]) -> list[OldTable]:
        """The tables at which errors point, or at whose statements."""
        errors = (each for each in found if each.severity == "error")
        spans = [span for each in errors for span in (each.span, *(note.span for note in each.notes)) if span]
        files, first = {span.file for span in spans}, self.text.count("\n") - len(self.statements) + 1
        lines = {span.line for span in spans if span.file == (self.output or NO_FILE)}
        return [
            each.table
            for line, each in enumerate(self.statements, first)
            if each.table and (line in lines or self.file_of(each) in files)
        ]

    def _text(self, way_to: Callable[[Statement], str]) -> str:
        lines = []
        for each in self.statements:
            braces = "; ".join(f"{name} = {value}" for name, value in each.braces.items())
            lines.append(f"table {each.kind} from {spelling.text(way_to(each))}{braces and f' {{ {braces} }}'}\n")
        return self.body + "\n" * bool(lines) + "".join(lines)

    def _way_to(self, statement: Statement) -> str:
        """Where the new file has no place yet, only an absolute path is sure to reach a user's table."""
        if self.output is not None or statement.text is not None:
            folder = os.path.realpath(Path(self.output or "").parent)
            with suppress(ValueError):  # it is on another drive
                return Path(os.path.relpath(statement.absolute_path, folder)).as_posix()
        return statement.absolute_path
