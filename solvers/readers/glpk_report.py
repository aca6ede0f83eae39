"""GLPK's `-o` report. It has 6 digits, and a long name pushes its values to the next line."""

from pnetc.solvers.adapters import Verdict
from pnetc.solvers.readers.listing import Listing, Source

_VERDICTS: dict[str, Verdict] = {
    "OPTIMAL": "optimal",
    "INTEGER OPTIMAL": "optimal",
    "INTEGER EMPTY": "infeasible",
    "INFEASIBLE (FINAL)": "infeasible",
    "UNBOUNDED": "unbounded",
}
_SOLVED = ("OPTIMAL", "INTEGER OPTIMAL", "FEASIBLE", "INTEGER NON-OPTIMAL")
_MARKS = ("*", "B", "NL", "NU", "NF", "NS")  # integer, or the status in the basis


def recognises(source: Source) -> bool:
    return source.first[1].startswith("Problem:")


def read(source: Source) -> Listing:
    if "End of output" not in " ".join(source.text[-200:].split()):
        raise source.cut_short("it does not end with `End of output`")
    listing = Listing(exact=True, zeros=True)
    for number, line in source.filled():
        key, *words = line.split()
        if key == "Columns:" and words:
            listing.column_count = int(source.number(words[0], number))
        elif key == "Status:":
            listing.verdict, listing.solved = _VERDICTS.get(" ".join(words), "limit"), " ".join(words) in _SOLVED
        elif key == "Objective:" and len(words) > 1:
            listing.objective, listing.objective_line = source.number(words[-2], number), number
        elif words[:2] == ["Column", "name"]:
            _read_columns(source, number, listing)
            return listing
    raise source.error(0, "the report has no table of columns")


def _read_columns(source: Source, heading: int, listing: Listing) -> None:
    lines = source.filled(heading)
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
            raise source.unexpected(number, "a name and a value")
        listing.entries.append((words[1], source.number(values[0], number), number))
