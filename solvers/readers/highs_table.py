"""HiGHS's pretty style: a table of columns, one of rows, and then the status. It has 6 digits."""

from pnetc.solvers.readers.file import SolutionFile, StatedSolution
from pnetc.solvers.readers.highs import VERDICTS


def recognises(file: SolutionFile) -> bool:
    return file.first[1] == "Columns"


def read(file: SolutionFile) -> StatedSolution:
    stated, among_columns = StatedSolution(), True
    for number, line in file.filled(file.first[0]):
        key, _, value = line.lower().partition(": ")
        words = line.split()
        if line == "Rows":
            among_columns = False
        elif key == "model status":
            stated.verdict = VERDICTS.get(value.strip(), "limit")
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
