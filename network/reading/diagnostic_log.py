"""Gathers the diagnostics of one reading, so that one run reports all that it can."""

import re
from collections.abc import Iterable
from dataclasses import replace

from pnetc.grammar.diagnostics import Diagnostic, InputError, Note, Span, Use
from pnetc.grammar.parser import MAX_ERRORS
from pnetc.grammar.suggest import closest, did_you_mean, quote
from pnetc.network.settings import SETTINGS

MAX_PARTS = 1_000_000  # blocks, settings, windows and list items, once all that names several things is spelled out
_MOST_REPEATS = 1000  # one mistake that is met over and over is shown once, but each meeting takes time
_MOST_USES_NAMED = 3
_PARTICULARS = re.compile(r"`([^`]*)`|[0-9][0-9.,e+]*")


class AlreadyReported(Exception):
    """This depends on something faulty that has its own message."""


class GiveUp(Exception):
    """Reading on would be of no use, or would take too long."""


class DiagnosticLog:
    """All diagnostics of one network. `with log:` records an InputError from inside, and goes on after the block."""

    def __init__(self) -> None:
        self._found: dict[object, Diagnostic] = {}  # the first of each gist
        self._uses: dict[object, dict[Use, str]] = {}  # of a loop's body or a default, with the message of each
        self._idle: dict[object, set[Use]] = {}
        self.spared: set[tuple[Span, Use | None]] = set()  # shared settings, where they have no effect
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
        gist = _gist(diagnostic)
        if diagnostic.span and diagnostic.span.use:
            self._uses.setdefault(gist, {}).setdefault(diagnostic.span.use, diagnostic.message)
        if gist in self._found:
            self._repeats += diagnostic.severity == "error"
            if self._repeats == _MOST_REPEATS:
                raise GiveUp
        elif diagnostic.severity == "warning":
            self.warning_count += 1
            if self.warning_count <= MAX_ERRORS:
                self._found[gist] = diagnostic
        else:
            self._found[gist] = diagnostic
            self.error_count += 1
            if self.error_count == MAX_ERRORS:
                self._found[None] = Diagnostic(f"stopped after {MAX_ERRORS} errors")
                raise GiveUp

    def extend(self, diagnostics: Iterable[Diagnostic]) -> None:
        for diagnostic in diagnostics:
            self.add(diagnostic)

    def error(self, span: Span | None, message: str, hint: str | None = None, *notes: Note) -> None:
        self.add(Diagnostic(message, span, hint, notes))

    def warn(self, span: Span | None, message: str, hint: str | None = None, *notes: Note) -> None:
        self.add(Diagnostic(message, span, hint, notes, "warning"))

    def no_effect(self, span: Span, message: str, hint: str | None = None, *notes: Note) -> None:
        """A default need not suit every block that takes it, so it is warned of only if it suits none."""
        if span.use and span.use.default_of:
            idle = self._idle.setdefault(_gist(Diagnostic(message, span)), set())
            idle.add(span.use)
            self.spared.add((span, span.use))
            if len(idle) < span.use.among:
                return
            span, notes = replace(span, use=None), (*notes, Note("this default suits no block that takes it"))
        self.warn(span, message, hint, *notes)

    def twice(self, what: str, span: Span | None, first: Span | None, hint: str | None = None) -> None:
        if span and first and span == first and span.use != first.use:
            self.error(span, f"{what} twice", hint or "more than one turn of the loop says this")
            return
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

        found = sorted(map(self._with_its_uses, self._found), key=position)
        if self.warning_count > MAX_ERRORS:
            found.append(Diagnostic(f"only the first {MAX_ERRORS} warnings are shown", severity="warning"))
        return tuple(found)

    def _with_its_uses(self, gist: object) -> Diagnostic:
        """Says for which turns or blocks it holds, unless it is the same in every turn."""
        diagnostic, uses = self._found[gist], self._uses.get(gist, {})
        first = next(iter(uses), None)
        is_general = len(set(uses.values())) == 1 and first and len(uses) >= min(first.among, _MOST_REPEATS)
        if first is None or (is_general and not first.default_of):
            return diagnostic
        labels = list(dict.fromkeys(use.label for use in uses))
        others = labels[1:_MOST_USES_NAMED] + ["and others"] * (len(uses) > min(len(labels), _MOST_USES_NAMED))
        likewise = f"; likewise for {'; '.join(others)}" if others else ""
        note = Note(
            f"this is {'the default ' if first.default_of else ''}for {first.label}{likewise}", first.default_of
        )
        return replace(diagnostic, notes=(*diagnostic.notes, note))


def _gist(diagnostic: Diagnostic) -> object:
    """One fault in a loop's body or in a default is met with other names and figures at each use."""
    if diagnostic.span is None or diagnostic.span.use is None:
        return diagnostic

    def kept(match: re.Match[str]) -> str:
        return match[0] if any(match[1] in settings for settings in SETTINGS.values()) else ""

    return diagnostic.span, diagnostic.severity, _PARTICULARS.sub(kept, diagnostic.message)
