"""HiGHS's pretty style: a table of columns, one of rows, and then the status. It has 6 digits."""

from pnetc.solvers.readers.highs import VERDICTS
from pnetc.solvers.readers.listing import Listing, Source


def recognises(source: Source) -> bool:
    return source.first[1] == "Columns"


def read(source: Source) -> Listing:
    listing, among_columns = Listing(), True
    for number, line in source.filled(source.first[0]):
        key, _, value = line.lower().partition(": ")
        words = line.split()
        if line == "Rows":
            among_columns = False
        elif key == "model status":
            listing.verdict = VERDICTS.get(value.strip(), "limit")
        elif key == "objective value":
            listing.objective = None if "inf" in value else source.number(words[-1], number)
            listing.objective_line = number
        elif key == "objective bound" and "inf" not in value:
            listing.bound = source.number(words[-1], number)
        elif among_columns and words[0].isdigit():
            # The bounds, the value and the dual value; the cells before and after them may be empty or words.
            numbers = [word for word in words[1:-1] if word[-1].isdigit() or word.endswith("inf")]
            if len(numbers) > 2:
                listing.entries.append((words[-1], source.number(numbers[2], number), number))
    if not listing.objective_line:
        raise source.cut_short("it ends before the objective value")
    listing.solved = bool(listing.entries) and listing.objective is not None and listing.verdict != "infeasible"
    return listing
