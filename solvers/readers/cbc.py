"""CBC's `-solution` file: a status line, then `[**] index name value reduced-cost`."""

import re

from pnetc.solvers.readers.file import SolutionFile, StatedSolution

_HEADER = re.compile(r"(?P<status>[A-Za-z].*?)\s+-\s+objective\s+value\s+(?P<objective>\S+)", re.IGNORECASE)


def recognises(file: SolutionFile) -> bool:
    return bool(_HEADER.match(file.first[1][:200]))


def read(file: SolutionFile) -> StatedSolution:
    first, line = file.first
    header = _HEADER.match(line)
    assert header
    stated = _status(" ".join(header["status"].lower().split()))
    if stated.solved and stated.verdict != "unknown":  # a start file has a dummy there
        stated.objective, stated.objective_line = file.number(header["objective"], first), first
    for number, line in file.filled(first):
        words = line.removeprefix("**").split()  # `**` marks a value outside a tolerance of CBC's
        if len(words) not in (3, 4) or not words[0].isdigit():
            if not stated.solved:
                continue
            raise file.unexpected(number, "an index, a name and a value")
        if words[0] == "0":  # `-printingOptions all` lists the rows first, and then counts from 0 again
            stated.entries.clear()
        # Without a solution the values mean nothing, but their names still tell which model it was.
        stated.entries.append((words[1], file.number(words[2], number) if stated.solved else 0.0, number))
    return stated


def _status(status: str) -> StatedSolution:
    if status.startswith("optimal"):
        return StatedSolution("optimal", exact="gap" not in status, at_gap="gap" in status)
    if "infeasible" in status:
        return StatedSolution("infeasible", solved=False)
    if "unbounded" in status:
        return StatedSolution("unbounded", solved=False)
    if status.startswith("stopped"):
        return StatedSolution("limit", solved="no integer solution" not in status)
    return StatedSolution(solved="unknown" not in status)
