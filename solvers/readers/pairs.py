"""Lines of `name value` with `#` comments: Gurobi's `.sol`, MIPLIB's format, and a CSV file from one's own script."""

import re
from collections.abc import Iterator
from itertools import islice

from pnetc.solvers.readers.file import SolutionFile, StatedSolution

_PAIR = re.compile(r"""["']?(=obj=|[A-Za-z_][\w.]*)["']?(?:\s*[=;,]\s*|\s+)["']?([-+]?[.,]?\d[^\s"';]*?)["']?[\s;,]*""")
_HEADER = re.compile(r"""sep=.|\W*(name|var|col)[a-z _]*\W+(val|x|sol|level|activity)[a-z _]*\W*""", re.IGNORECASE)
_OBJECTIVE = re.compile(r"#\s*Objective\s+value\s*=\s*(\S+)", re.IGNORECASE)
_INFEASIBLE = "=infeas="
_LINES_TRIED = 3  # so that a fault in the first value is reported as that


def recognises(file: SolutionFile) -> bool:
    firsts = islice((line for _, line in _rows(file) if not line.startswith("#")), _LINES_TRIED)
    has_objective = bool(_OBJECTIVE.search(file.text[:1000]))
    return has_objective or any(_PAIR.fullmatch(line) or line == _INFEASIBLE for line in firsts)


def read(file: SolutionFile) -> StatedSolution:
    stated = StatedSolution(whole=False)
    for number, line in _rows(file):
        if line == _INFEASIBLE:
            return StatedSolution("infeasible", solved=False)
        if comment := _OBJECTIVE.match(line):
            stated.objective, stated.objective_line = file.number(comment[1], number), number
        elif pair := _PAIR.fullmatch(line):
            value = file.number(pair[2], number)
            if pair[1] == "=obj=":
                stated.objective, stated.objective_line = value, number
            else:
                stated.entries.append((pair[1], value, number))
        elif not line.startswith("#"):
            raise file.unexpected(number, "a name and a value")
    return stated


def _rows(file: SolutionFile) -> Iterator[tuple[int, str]]:
    """Without a header, and without the rows of bare separators that a spreadsheet saves."""
    heading = True
    for number, line in file.filled():
        if line.strip(";, \t") and not (heading and _HEADER.fullmatch(line[:200])):
            heading = heading and line.startswith("#")
            yield number, line
