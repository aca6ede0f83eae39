"""GLPK's `-w` file, which gives columns by position."""

import re

from pnetc.solvers.adapters import Verdict
from pnetc.solvers.readers.file import SolutionFile, StatedSolution

_OPENING = re.compile(r"c(\s+Problem:|$)|s\s+(mip|bas|ipt)\s")
# By the status letters: one for `mip` and `ipt`, primal and dual for `bas`.
_VERDICTS: dict[str, Verdict] = {"o": "optimal", "ff": "optimal", "fn": "unbounded"}


def recognises(file: SolutionFile) -> bool:
    return bool(_OPENING.match(file.first[1]))


def read(file: SolutionFile) -> StatedSolution:
    stated, place = None, 2
    for number, line in file.filled():
        words = line.split()
        if words[0] == "s":
            stated, place = _status(file, number, words), 3 if "bas" in words else 2
        elif stated and words[0] == "j" and len(words) > place:
            position = int(file.number(words[1], number)) - 1
            stated.entries.append((position, file.number(words[place], number), number))
        elif stated and words[0] == "e":
            return stated
        elif words[0] not in ("c", "i"):
            raise file.unexpected(number, "a line of GLPK's, which starts with c, s, i, j or e")
    raise file.cut_short("it does not end with `e o f`")


def _status(file: SolutionFile, number: int, words: list[str]) -> StatedSolution:
    if len(words) != (7 if "bas" in words else 6):
        raise file.unexpected(number, "the kind of problem, its size, a status and the objective")
    letters = "".join(words[4:-1])
    verdict = "infeasible" if letters[0] == "n" else _VERDICTS.get(letters, "limit")
    return StatedSolution(
        verdict,
        solved=letters[0] in "of" and verdict != "unbounded",
        exact=True,
        objective=file.number(words[-1], number),
        objective_line=number,
        column_count=int(file.number(words[3], number)),
        zeros=True,
    )
