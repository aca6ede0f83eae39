"""A cell's text as one of a set of known names."""

from collections.abc import Container, Iterable

from pnetc.grammar.names import fault_in
from pnetc.grammar.suggest import closest
from pnetc.network.tables.csv_text import unescaped
from pnetc.network.tables.sheet import Cell, CellError, Trimmed, as_text, clean, folded, quoted

MOST_LISTED = 12


def name_in(cell: Cell, known: Container[str] = ()) -> str:
    """Padding and invisible marks count only where they spell one of the `known` names."""
    if isinstance(cell, Trimmed) and unescaped(cell.whole) in known:
        return unescaped(cell.whole)
    return str(unescaped(as_text(cell)))


def new_name(cell: Cell, known: Container[str] = ()) -> str:
    """A name that need not be declared, such as a batch's."""
    name = name_in(cell, known)
    if fault := fault_in(name):
        raise CellError(fault)
    return name


class NameMatcher:
    """Finds the name that a cell means. The exact spelling wins; else case, spaces, `_` and `-` do not matter."""

    def __init__(self, noun: str, names: Iterable[str]) -> None:
        self.noun = noun
        self._known = {name: name for name in names}
        self._alike: dict[str, list[str]] = {}
        for name in self._known:
            self._alike.setdefault(folded(clean(name)), []).append(name)
        self._failed: dict[str, tuple[str, str | None]] = {}

    def __contains__(self, text: str) -> bool:
        return text in self._known or folded(text) in self._alike

    def find(self, cell: Cell) -> str:
        text = name_in(cell, self._known)
        if text in self._known:
            return text
        alike = self._alike.get(folded(text), [])
        if len(alike) == 1:
            return alike[0]
        if alike:
            raise CellError(f"{quoted(text)} could be {' or '.join(map(quoted, alike))}", "spell it exactly")
        if text not in self._failed:  # a suggestion is slow, and one slip may fill a whole column
            self._failed[text] = (f"unknown {self.noun} {quoted(text)}", self._hint(text))
        raise CellError(*self._failed[text])

    def _hint(self, text: str) -> str | None:
        if close := closest(folded(text)[:100], self._alike):
            return f"did you mean {quoted(self._alike[close][0])}?"
        if 0 < len(self._known) <= MOST_LISTED:
            return f"expected one of {', '.join(map(quoted, self._known))}"
        return None
