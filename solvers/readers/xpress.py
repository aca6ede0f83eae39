"""Xpress's `.slx` file: `C name value` between `NAME` and `ENDATA`. It has no status."""

from pnetc.solvers.readers.file import SolutionFile, StatedSolution


def recognises(file: SolutionFile) -> bool:
    first, line = file.first
    second = next(file.filled(first), (0, ""))[1]
    return line == "ENDATA" or (line.split()[:1] == ["NAME"] and second != "ROWS")


def read(file: SolutionFile) -> StatedSolution:
    stated = StatedSolution()
    for number, line in file.filled():
        kind, *words = line.split()
        if kind == "ENDATA":
            stated.solved = bool(stated.entries)
            return stated
        if kind == "C" and len(words) == 2:
            stated.entries.append((words[0], file.number(words[1], number), number))
        elif kind not in ("NAME", "S", "D", "R"):  # slacks, duals and reduced costs
            raise file.unexpected(number, "`C`, a name and a value")
    raise file.cut_short("it does not end with `ENDATA`")
