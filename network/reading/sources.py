"""Reads a file and all that it includes."""

import codecs
import os
import stat
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.parser import parse_leniently
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.grammar.syntax import BlockStatement, Broken, SourceText, Statement, Token
from pnetc.network.reading.diagnostic_log import DiagnosticLog, GiveUp

NO_FILE = "<text>"  # the name of a source that was given as a text
MAX_BYTES = 2 * 1024 * 1024
MAX_INCLUDE_DEPTH = 16
_TOO_LARGE = "the source is larger than 2 MB, counting includes"
_USE_TABLES = 'bulk data belongs in a table: `table demand from "sales.csv"`'


def read_source(path: str | os.PathLike[str], included_at: Span | None = None) -> str:
    """The text of a .pnet file. Only the main file may be a pipe, as in `pnetc check <(…)`."""
    name = os.fspath(path)
    span = included_at or Span(name)
    try:
        mode = Path(name).stat().st_mode
        if not (stat.S_ISREG(mode) or (stat.S_ISFIFO(mode) and included_at is None)):
            what = "a folder" if stat.S_ISDIR(mode) else "not a regular file"
            raise InputError.at(span, f"cannot read {quote(name)}: it is {what}")
        with open(name, "rb", opener=_open_without_waiting) as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        reason = (error.strerror or "unreadable").lower()
        raise InputError.at(span, f"cannot read {quote(name)}: {reason}", _similar_file(Path(name))) from None
    except ValueError:
        raise InputError.at(span, f"{quote(name)} is not a valid file name") from None
    if len(data) > MAX_BYTES:
        raise InputError.at(span, _TOO_LARGE, _USE_TABLES)
    return _decode(data, name)


def _open_without_waiting(name: str, flags: int) -> int:
    """A named pipe that nobody writes to then reads as empty, where it would block for ever."""
    if not hasattr(os, "O_NONBLOCK"):
        return os.open(name, flags)
    descriptor = os.open(name, flags | os.O_NONBLOCK)
    os.set_blocking(descriptor, True)
    return descriptor


def _similar_file(path: Path) -> str | None:
    try:
        return did_you_mean(path.name, (each.name for each in path.parent.iterdir() if each.suffix == ".pnet"))
    except OSError:
        return None


def _decode(data: bytes, name: str) -> str:
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8"
    hint = "save it as plain text in UTF-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        offset = len(SourceText(data[: error.start].decode(encoding, "replace"), name).text)
        span = SourceText(data.decode(encoding, "replace"), name).span(offset, offset + 1)
        message = f"the file is not UTF-8: here it has the byte 0x{data[error.start]:02X}"
        raise InputError.at(span, message, hint) from None
    if "\0" in text:
        source = SourceText(text, name)
        offset = source.text.index("\0")
        raise InputError.at(source.span(offset, offset + 1), "the file is not UTF-8 text: it holds a zero byte", hint)
    return text


class Sources:
    """The statements of a file, with those of each include in its place."""

    def __init__(self, unsaved: Mapping[str, str] | None = None, frames: Mapping[str, Any] | None = None) -> None:
        """`unsaved` holds an editor's texts by real path, and `frames` DataFrames. Both stand in for files."""
        self.frames = frames or {}
        self.log = DiagnosticLog()
        self._unsaved = unsaved or {}
        self.statements: list[Statement] = []
        self.files: list[str] = []
        self._seen: set[str] = set()
        self._bytes = 0

    def add(self, text: str, name: str, depth: int = 0, included_at: Span | None = None) -> None:
        self.files.append(name)
        self._seen.add(os.path.realpath(name))
        self._bytes += len(text.encode(errors="replace"))
        if self._bytes > MAX_BYTES:
            raise InputError.at(included_at or Span(name), _TOO_LARGE, _USE_TABLES)
        statements, errors = parse_leniently(SourceText(text, name))
        self.log.extend(errors)
        for statement in statements:
            if isinstance(statement, BlockStatement) and statement.kind == "include":
                self._include(statement, depth + 1)
            else:
                self.statements.append(statement)
        if any(isinstance(statement, Broken) and "include" in statement.words for statement in statements):
            raise GiveUp  # everything that the missing file declares would be reported as unknown

    def frame_key(self, name: Token) -> str | None:
        """A frame goes by the name that its `table` statement writes, or by the file's path from the main file."""
        folder, path = Path(self.files[0]).parent, os.path.normpath(path_beside(name))
        alike = (key for key in self.frames if os.path.normpath(folder / key.replace("\\", "/")) == path)
        return next(alike, name.text if name.text in self.frames else None)

    def check_frames_are_read(self, statements: Sequence[BlockStatement]) -> None:
        names = [each.names[1] for each in statements if each.kind == "table"]
        read, files = set(map(self.frame_key, names)), dict.fromkeys(name.text for name in names)
        for key in self.frames:
            if key not in read and "table" not in self.log.doubtful_words:
                hint = did_you_mean(key, files) or (f"the network reads {listed(files, 'and')}" if files else None)
                self.log.error(
                    Span(self.files[0]), f"`tables` has {quote(key)}, which no `table` statement names", hint
                )

    def _include(self, statement: BlockStatement, depth: int) -> None:
        path, span = path_beside(statement.names[-1]), statement.names[-1].span
        if os.path.realpath(path) in self._seen:
            return
        if depth > MAX_INCLUDE_DEPTH:
            raise InputError.at(span, f"includes are nested more than {MAX_INCLUDE_DEPTH} deep")
        text = self._unsaved.get(os.path.realpath(path))
        self.add(read_source(path, span) if text is None else text, str(path), depth, span)


def path_beside(name: Token) -> Path:
    """The file that an `include` or `table` names. A backslash separates folders on every system."""
    written = name.spelling[1:-1].replace('""', '"')  # not `text`: file names are not normalised
    return Path(name.source.name).parent / written.replace("\\", "/")
