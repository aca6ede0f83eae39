"""SCIP's `write solution`: a status, the objective, then `name value (obj:c)` for what is not zero."""

from pnetc.solvers.readers.file import SolutionFile, StatedSolution

_STATUS, _OBJECTIVE = "solution status:", "objective value:"


def recognises(file: SolutionFile) -> bool:
    return " ".join(file.first[1].lower().split()).startswith((_STATUS, _OBJECTIVE))


def read(file: SolutionFile) -> StatedSolution:
    stated = StatedSolution()
    for number, line in file.filled():
        words = line.split()
        plain = " ".join(words).lower()
        if plain.startswith(_STATUS):
            stated = _status(plain.removeprefix(_STATUS).strip())
        elif plain == "no solution available":
            stated.solved = False
        elif plain.startswith(_OBJECTIVE):
            stated.objective, stated.objective_line = file.number(words[-1], number), number
        elif len(words) == 2 or (len(words) > 2 and words[2].startswith("(")):
            stated.entries.append((words[0], file.number(words[1], number), number))
        else:
            raise file.unexpected(number, "a name and a value")
        if not stated.solved:
            return stated
    if stated.objective is None:
        raise file.cut_short("it ends before the objective value")
    return stated


def _status(status: str) -> StatedSolution:
    if status == "optimal solution found":
        return StatedSolution("optimal", exact=True)
    if status == "gap limit reached":
        return StatedSolution("optimal", at_gap=True)
    if "unbounded" in status:
        return StatedSolution("unbounded", solved=False)
    if status == "infeasible":
        return StatedSolution("infeasible", solved=False)
    return StatedSolution("unknown" if status == "unknown" else "limit")
