"""A diagnostic as text for a terminal, and as JSON."""

import unicodedata
from typing import Any

from pnetc.grammar.diagnostics import Diagnostic, Span
from pnetc.grammar.names import unprintable

_WIDTH = 120  # of a quoted line, in characters
_LEAD = 40  # characters kept before the caret in a line that is cut
_COLORS = {"error": "1;31", "warning": "1;33", "note": "1;36", "help": "1;32", "margin": "34"}


def render(diagnostic: Diagnostic, color: bool = False) -> str:
    """Several lines, with no line end after the last."""
    spans = [diagnostic.span, *(note.span for note in diagnostic.notes)]
    margin = max((len(str(span.line)) for span in spans if span), default=1)
    lines = _entry(diagnostic.severity, diagnostic.message, diagnostic.span, margin, color)
    if diagnostic.hint:
        lines.append(f"{' ' * margin}  = {_paint('help', 'help', color)}: {_visible(diagnostic.hint)}")
    for note in diagnostic.notes:
        if note.span is None:
            lines.append(f"{' ' * margin}  = {_paint('note', 'note', color)}: {_visible(note.message)}")
        else:
            lines += _entry("note", note.message, note.span, margin, color)
    return "\n".join(lines)


def to_json(diagnostic: Diagnostic) -> dict[str, Any]:
    return {
        "severity": diagnostic.severity,
        "message": diagnostic.message,
        **_place(diagnostic.span),
        "hint": diagnostic.hint,
        "notes": [{"message": note.message, **_place(note.span)} for note in diagnostic.notes],
    }


def _place(span: Span | None) -> dict[str, Any]:
    located = span if span and span.line else None
    return {
        "file": span and span.file,
        "line": located and located.line,
        "column": located and located.column,
        "length": located and located.length,
        "cell": span and span.cell,
    }


def _entry(label: str, message: str, span: Span | None, margin: int, color: bool) -> list[str]:
    heading = f"{_visible(str(span or 'pnetc'))}: {_paint(label + ':', label, color)} {_visible(message)}"
    if span is None or not span.line or not span.source_line.strip():
        return [heading]
    before, marked, after = map(_visible, _excerpt(span))
    carets = _paint("^" * max(1, terminal_width(marked)), label, color)
    return [
        heading,
        f"{_paint(f' {span.line:>{margin}} |', 'margin', color)} {before}{marked}{after}".rstrip(),
        f"{_paint(' ' * margin + '  |', 'margin', color)} {' ' * terminal_width(before)}{carets}",
    ]


def _excerpt(span: Span) -> tuple[str, str, str]:
    """The text before, at and after the span, cut to fit a screen."""
    line, start = span.source_line, max(span.column - 1, 0)
    first = start - _LEAD if len(line) > _WIDTH and start > 2 * _LEAD else 0
    last = first + _WIDTH
    end = min(start + span.length, last)
    return "…" * (first > 0) + line[first:start], line[start:end], line[end:last] + "…" * (len(line) > last)


def _visible(text: str) -> str:
    """Users' text must not steer the terminal."""
    if text.isprintable():
        return text
    return "".join("    " if each == "\t" else "\ufffd" if unprintable(each) else each for each in text)


def terminal_width(text: str) -> int:
    """In cells: a combining mark takes none, and a wide character two."""
    if text.isascii():
        return len(text)
    seen = (each for each in text if unicodedata.category(each) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in seen)


def _paint(text: str, role: str, color: bool) -> str:
    return f"\x1b[{_COLORS[role]}m{text}\x1b[0m" if color else text
