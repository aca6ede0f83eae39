"""A source text, and the way from its offsets to lines and columns."""

from bisect import bisect_right
from itertools import accumulate

from pnetc.grammar.diagnostics import Span


class SourceText:
    """The text of one file, with its line ends made alike."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        self._lines = self.text.split("\n")
        self._starts = list(accumulate((len(line) + 1 for line in self._lines), initial=0))

    def span(self, start: int, end: int) -> Span:
        """A stretch that runs over several lines is cut to the first."""
        index = bisect_right(self._starts, start) - 1
        line, column = self._lines[index], start - self._starts[index]
        return Span(self.name, index + 1, column + 1, max(1, min(end - start, len(line) - column)), line)
