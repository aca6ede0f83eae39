"""Gathers the diagnostics of one reading, so that one run reports all that it can."""

from collections.abc import Iterable

from pnetc.grammar.diagnostics import Diagnostic, InputError, Note, Span
from pnetc.grammar.parser import MAX_ERRORS
from pnetc.grammar.suggest import closest, did_you_mean, quote

MAX_PARTS = 1_000_000  # blocks, settings, windows and list items, once all that names several things is spelled out
_MOST_REPEATS = 1000  # one mistake that is met over and over is shown once, but each meeting takes time


class AlreadyReported(Exception):
    """This depends on something faulty that has its own message."""


class GiveUp(Exception):
    """Reading on would be of no use, or would take too long."""


class DiagnosticLog:
    """All diagnostics of one network. `with log:` records an InputError from inside, and goes on after the block."""

    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}
        self._parts_left = MAX_PARTS
        self._repeats = 0
        self.error_count = 0
        self.warning_count = 0
        self.doubtful_words: set[str] = set()  # from statements that could not be read

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if isinstance(error, InputError):
            self.extend(error.diagnostics)
        return isinstance(error, InputError | AlreadyReported)

    def add(self, diagnostic: Diagnostic) -> None:
        if diagnostic in self._found:
            self._repeats += diagnostic.severity == "error"
            if self._repeats == _MOST_REPEATS:
                raise GiveUp
        elif diagnostic.severity == "warning":
            self.warning_count += 1
            if self.warning_count <= MAX_ERRORS:
                self._found[diagnostic] = None
        else:
            self._found[diagnostic] = None
            self.error_count += 1
            if self.error_count == MAX_ERRORS:
                self._found[Diagnostic(f"stopped after {MAX_ERRORS} errors")] = None
                raise GiveUp

    def extend(self, diagnostics: Iterable[Diagnostic]) -> None:
        for diagnostic in diagnostics:
            self.add(diagnostic)

    def error(self, span: Span | None, message: str, hint: str | None = None, *notes: Note) -> None:
        self.add(Diagnostic(message, span, hint, notes))

    def warn(self, span: Span | None, message: str, hint: str | None = None, *notes: Note) -> None:
        self.add(Diagnostic(message, span, hint, notes, "warning"))

    def twice(self, what: str, span: Span | None, first: Span | None, hint: str | None = None) -> None:
        self.error(span, f"{what} twice", hint, Note("the first is here", first))

    def unknown(self, kind: str, name: str, span: Span | None, known: Iterable[str], hint: str | None = None) -> None:
        """Says nothing if a faulty statement may have declared the name."""
        if name not in self.doubtful_words:
            self.error(span, f"unknown {kind} {quote(name)}", did_you_mean(name, known) or hint)

    def doubt_closest(self, name: str, known: Iterable[str]) -> None:
        """What a misspelt block was meant for must not be blamed for lacking it."""
        if name not in self.doubtful_words:
            self.doubtful_words.update(filter(None, [closest(name, known)]))

    def count_parts(self, parts: float, span: Span | None) -> None:
        """A short file can ask for a great deal: blocks that name many things, lists made of lists."""
        self._parts_left -= int(parts)
        if self._parts_left < 0:
            message = f"the file spells out to more than {MAX_PARTS:,} blocks, settings, windows and list items"
            self.error(span, message, "it passes the limit here")
            raise GiveUp

    def allow_parts(self, parts: int) -> None:
        """The rows of tables have a limit of their own."""
        self._parts_left += parts

    def in_order(self, files: Iterable[str]) -> tuple[Diagnostic, ...]:
        rank = {file: index for index, file in enumerate(files)}

        def position(diagnostic: Diagnostic) -> tuple[int, int, int]:
            span = diagnostic.span
            return (rank.get(span.file, -1), span.line, span.column) if span else (len(rank), 0, 0)

        found = sorted(self._found, key=position)
        if self.warning_count > MAX_ERRORS:
            found.append(Diagnostic(f"only the first {MAX_ERRORS} warnings are shown", severity="warning"))
        return tuple(found)
