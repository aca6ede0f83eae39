"""The one diagnostic type, for the terminal, JSON and editors."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Severity = Literal["error", "warning"]

MOST_FILE_ERRORS = 20


class Use(NamedTuple):
    """One of the uses of a text that serves several: a turn of a loop, or a block that takes a default."""

    label: str
    among: int  # how many uses the text has
    default_of: "Span | None" = None  # where the block is, if the text is a default


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of one line. Lines and columns count from 1; line 0 stands for the file as a whole."""

    file: str
    line: int = 0
    column: int = 0
    length: int = 1
    source_line: str = field(default="", compare=False, repr=False)
    cell: str | None = None  # `Today!C17` in a workbook
    use: Use | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        if self.cell:
            return f"{self.file}:{self.cell}"
        return f"{self.file}:{self.line}:{self.column}" if self.line else self.file


@dataclass(frozen=True, slots=True)
class Note:
    """A second place that bears on a diagnostic."""

    message: str
    span: Span | None = None


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """An error or a warning about the input, with its place and a hint on how to mend it."""

    message: str
    span: Span | None = None
    hint: str | None = None
    notes: tuple[Note, ...] = ()
    severity: Severity = "error"

    def __str__(self) -> str:
        return f"{self.span or 'pnetc'}: {self.severity}: {self.message}"


class InputError(Exception):
    """The user's input is at fault. `diagnostics` holds everything found, warnings too."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))

    @classmethod
    def at(cls, span: Span | None, message: str, hint: str | None = None, *notes: Note) -> "InputError":
        return cls([Diagnostic(message, span, hint, notes=notes)])


class FileErrors:
    """Gathers the errors of one data file, each message once, and gives up when there are too many to read."""

    def __init__(self) -> None:
        self.found: dict[str, Diagnostic] = {}  # by message

    def add(self, span: Span | None, message: str, hint: str | None = None) -> None:
        self.found.setdefault(message, Diagnostic(message, span, hint))
        if len(self.found) >= MOST_FILE_ERRORS:
            self.raise_any()

    def raise_any(self) -> None:
        if self.found:
            raise InputError(self.found.values())
