"""What every reader is given, and what it gives."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import isfinite

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.solvers.adapters import Verdict

# A solver that follows a German or French locale writes a decimal comma. None writes groups of thousands.
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_SHOWN = 60


@dataclass(slots=True)
class StatedSolution:
    """What a solution file says, before it is matched with a model."""

    verdict: Verdict = "unknown"
    solved: bool = True  # False where the file says that there is no solution, whatever values follow
    exact: bool = False  # `optimal` was not granted for reaching a gap
    at_gap: bool = False  # the file says that it was, and does not say which gap
    objective: float | None = None
    objective_line: int = 0
    bound: float | None = None
    entries: list[tuple[str | int, float, int]] = field(default_factory=list)  # name or position, value, line
    column_count: int | None = None  # of the model that was solved, where the file tells
    whole: bool = True  # every column that is not zero should be listed
    zeros: bool = False  # and those that are zero too


class SolutionFile:
    """The text of a solution file. Lines count from 1."""

    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.text = text
        self.lines = text.split("\n")

    def filled(self, after: int = 0) -> Iterator[tuple[int, str]]:
        """The lines that hold something, without their margins."""
        for number in range(after, len(self.lines)):
            if line := self.lines[number].strip():
                yield number + 1, line

    @property
    def first(self) -> tuple[int, str]:
        return next(self.filled(), (0, ""))

    def number(self, word: str, line: int) -> float:
        if _NUMBER.fullmatch(word) and isfinite(value := float(word.replace(",", "."))):
            return value
        raise self.error(line, f"expected a number, and found {shown(word)}", word=word)

    def error(self, line: int, message: str, hint: str | None = None, word: str = "") -> InputError:
        return InputError.at(self.span(line, word), message, hint)

    def unexpected(self, line: int, expected: str) -> InputError:
        if not next(self.filled(line), None):
            return self.cut_short(f"its last line is not {expected}")
        return self.error(line, f"expected {expected}")

    def cut_short(self, sign: str) -> InputError:
        last = self.text.rstrip().count("\n") + 1
        return self.error(last, f"the file is cut short: {sign}", "copy it again, or have the solver write it again")

    def span(self, line: int, word: str = "") -> Span:
        if not 0 < line <= len(self.lines):
            return Span(self.path)
        text = self.lines[line - 1][:200]
        word = word if word and word in text else text.strip()
        return Span(self.path, line, text.find(word) + 1, max(1, len(word)), text)


def shown(word: str) -> str:
    printable = "".join(letter if letter.isprintable() else "?" for letter in word[:_SHOWN])
    return f"`{printable}{'…' if len(word) > _SHOWN else ''}`"
