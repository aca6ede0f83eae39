"""Small pieces of wording that the explanations share."""

from collections.abc import Sequence

from pnetc.grammar.diagnostics import Diagnostic, Note, Span

MOST_NAMED = 6


def joined(words: Sequence[str]) -> str:
    """`a, b and c`, cut short if there are many."""
    if len(words) > MOST_NAMED:
        words = [*words[: MOST_NAMED - 1], f"{len(words) - MOST_NAMED + 1} more"]
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def warning(message: str, span: Span | None, *notes: Note) -> Diagnostic:
    return Diagnostic(message, span, notes=notes[:MOST_NAMED], severity="warning")
