"""GLPK's `-o` report. It has 6 digits, and a long name pushes its values to the next line."""

from pnetc.solvers.adapters import Verdict
from pnetc.solvers.readers.file import SolutionFile, StatedSolution

_VERDICTS: dict[str, Verdict] = {
    "OPTIMAL": "optimal",
    "INTEGER OPTIMAL": "optimal",
    "INTEGER EMPTY": "infeasible",
    "INFEASIBLE (FINAL)": "infeasible",
    "UNBOUNDED": "unbounded",
}
_SOLVED = ("OPTIMAL", "INTEGER OPTIMAL", "FEASIBLE", "INTEGER NON-OPTIMAL")
_MARKS = ("*", "B", "NL", "NU", "NF", "NS")  # integer, or the status in the basis


def recognises(file: SolutionFile) -> bool:
    return file.first[1].startswith("Problem:")


def read(file: SolutionFile) -> StatedSolution:
    if "End of output" not in " ".join(file.text[-200:].split()):
        raise file.cut_short("it does not end with `End of output`")
    stated = StatedSolution(exact=True, zeros=True)
    for number, line in file.filled():
        key, *words = line.split()
        if key == "Columns:" and words:
            stated.column_count = int(file.number(words[0], number))
        elif key == "Status:":
            stated.verdict, stated.solved = _VERDICTS.get(" ".join(words), "limit"), " ".join(words) in _SOLVED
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
