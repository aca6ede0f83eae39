"""Sentences as comments that every reader skips, whatever names they hold."""

from collections.abc import Iterable
from textwrap import wrap

_MARKS = {"mps": "*", "lp": "\\"}
_WIDTH = 78  # with the mark, the 80 columns of a card


def comments(paragraphs: Iterable[str], format: str) -> bytes:
    """In printable ASCII. Some readers act on a comment's first word, so a paragraph must not start with a user's."""
    escaped = (paragraph.encode("unicode_escape").decode() for paragraph in paragraphs)
    lines = (line for each in escaped for line in wrap(each, _WIDTH, subsequent_indent=". ", break_on_hyphens=False))
    return "".join(f"{_MARKS[format]} {line}\n" for line in lines).encode()
