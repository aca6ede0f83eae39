"""GLPK's `-w` file, which gives columns by position, and its `-o` report."""

import re

from pnetc.solvers.adapters import Verdict
from pnetc.solvers.readers.file import SolutionFile, StatedSolution

_OPENING = re.compile(r"Problem:|c(\s+Problem:|$)|s\s+(mip|bas|ipt)\s")
# By the status letters: one for `mip` and `ipt`, primal and dual for `bas`.
_VERDICTS: dict[str, Verdict] = {"o": "optimal", "ff": "optimal", "fn": "unbounded"}
_REPORT_VERDICTS: dict[str, Verdict] = {
    "OPTIMAL": "optimal",
    "INTEGER OPTIMAL": "optimal",
    "INTEGER EMPTY": "infeasible",
    "INFEASIBLE (FINAL)": "infeasible",
    "UNBOUNDED": "unbounded",
}
_SOLVED = ("OPTIMAL", "INTEGER OPTIMAL", "FEASIBLE", "INTEGER NON-OPTIMAL")
_MARKS = ("*", "B", "NL", "NU", "NF", "NS")  # integer, or the status in the basis


def recognises(file: SolutionFile) -> bool:
    return bool(_OPENING.match(file.first[1]))


def read(file: SolutionFile) -> StatedSolution:
    if file.first[1].startswith("Problem:"):
        return _read_report(file)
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
    stated = StatedSolution(verdict, solved=letters[0] in "of" and verdict != "unbounded", exact=True, zeros=True)
    stated.objective, stated.objective_line = file.number(words[-1], number), number
    stated.column_count = int(file.number(words[3], number))
    return stated


def _read_report(file: SolutionFile) -> StatedSolution:
    """It has 6 digits, and a long name pushes its values to the next line."""
    if "End of output" not in " ".join(file.text[-200:].split()):
        raise file.cut_short("it does not end with `End of output`")
    stated = StatedSolution(exact=True, zeros=True)
    for number, line in file.filled():
        key, *words = line.split()
        if key == "Columns:" and words:
            stated.column_count = int(file.number(words[0], number))
        elif key == "Status:":
            stated.verdict = _REPORT_VERDICTS.get(" ".join(words), "limit")
            stated.solved = " ".join(words) in _SOLVED
        elif key == "Objective:" and len(words) > 1:
            stated.objective, stated.objective_line = file.number(words[-2], number), number
        elif words[:2] == ["Column", "name"]:
            _read_columns(file, number, stated)
            return stated
    raise file.error(0, "the report has no table of columns")


def _read_columns(file: SolutionFile, heading: int, stated: StatedSolution) -> None:
    lines = file.filled(heading)
    for number, line in lines:
        words = line.split()
        if line.startswith("--"):
            continue
        if not words[0].isdigit():
            return
        if len(words) == 2:
            number, rest = next(lines, (number, ""))
            words += rest.split()
        values = [word for word in words[2:] if word not in _MARKS]
        if not values:
            raise file.unexpected(number, "a name and a value")
        stated.entries.append((words[1], file.number(values[0], number), number))
