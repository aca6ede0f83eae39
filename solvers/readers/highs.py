"""HiGHS's `--solution_file`, in the raw style, the sparse one or the pretty one."""

from collections.abc import Iterator

from pnetc.solvers.adapters import Verdict
from pnetc.solvers.readers.file import SolutionFile, StatedSolution

_COLUMNS = "`# Columns` and their number"
_VERDICTS: dict[str, Verdict] = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "primal infeasible or unbounded": "unbounded",
    "unknown": "unknown",
}


def recognises(file: SolutionFile) -> bool:
    return file.first[1].lower().split() == ["model", "status"] or file.first[1] == "Columns"


def read(file: SolutionFile) -> StatedSolution:
    if file.first[1] == "Columns":
        return _read_table(file)
    lines = file.filled(file.first[0])
    status = " ".join(_take(file, lines, "", "a status")[1]).lower()
    stated = StatedSolution(_VERDICTS.get(status, "limit"))
    _take(file, lines, "# primal solution values", "`# Primal solution values`")
    number, words = _take(file, lines, "", "`Feasible`, `Infeasible` or `None`")
    if words[0].lower() not in ("feasible", "infeasible", "none"):
        raise file.unexpected(number, "`Feasible`, `Infeasible` or `None`")
    stated.solved = words[0].lower() == "feasible"
    if not stated.solved:
        return stated
    number, words = _take(file, lines, "objective ", "`Objective` and its value")
    if stated.verdict != "unknown":  # a start file has a dummy there
        stated.objective, stated.objective_line = file.number(words[-1], number), number
    number, words = _take(file, lines, "", _COLUMNS)
    while words[0] != "#" and len(words) == 2:  # newer versions add the bound and the gap of a MIP
        if words[0].lower() == "objective_bound" and "inf" not in words[1].lower():
            stated.bound = file.number(words[1], number)
        number, words = _take(file, lines, "", _COLUMNS)
    if len(words) < 3 or [word.lower() for word in words[:2]] != ["#", "columns"]:
        raise file.unexpected(number, _COLUMNS)
    count = int(file.number(words[2], number))  # negative in the sparse style
    stated.column_count = count if count > 0 else None
    for _ in range(abs(count)):
        number, words = _take(file, lines, "", f"all {abs(count):,} columns")
        if len(words) != (2 if count > 0 else 3) or words[0] == "#":
            raise file.unexpected(number, "a name and a value")
        stated.entries.append((words[0], file.number(words[1], number), number))
    return stated


def _take(file: SolutionFile, lines: Iterator[tuple[int, str]], opening: str, what: str) -> tuple[int, list[str]]:
    number, line = next(lines, (0, ""))
    if not number:
        raise file.cut_short(f"it ends before {what}")
    words = line.split()
    if opening and not " ".join(words).lower().startswith(opening):
        raise file.unexpected(number, what)
    return number, words


def _read_table(file: SolutionFile) -> StatedSolution:
    """The pretty style: a table of columns, one of rows, and then the status. It has 6 digits."""
    stated, among_columns = StatedSolution(), True
    for number, line in file.filled(file.first[0]):
        key, _, value = line.lower().partition(": ")
        words = line.split()
        if line == "Rows":
            among_columns = False
        elif key == "model status":
            stated.verdict = _VERDICTS.get(value.strip(), "limit")
        elif key == "objective value":
            stated.objective = None if "inf" in value else file.number(words[-1], number)
            stated.objective_line = number
        elif key == "objective bound" and "inf" not in value:
            stated.bound = file.number(words[-1], number)
        elif among_columns and words[0].isdigit():
            # The bounds, the value and the dual value; the cells before and after them may be empty or words.
            numbers = [word for word in words[1:-1] if word[-1].isdigit() or word.endswith("inf")]
            if len(numbers) > 2:
                stated.entries.append((words[-1], file.number(numbers[2], number), number))
    if not stated.objective_line:
        raise file.cut_short("it ends before the objective value")
    stated.solved = bool(stated.entries) and stated.objective is not None and stated.verdict != "infeasible"
    return stated
