"""HiGHS's `--solution_file`, in the raw style or the sparse one."""

from collections.abc import Iterator

from pnetc.solvers.adapters import Verdict
from pnetc.solvers.readers.listing import Listing, Source

_COLUMNS = "`# Columns` and their number"
VERDICTS: dict[str, Verdict] = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "primal infeasible or unbounded": "unbounded",
    "unknown": "unknown",
}


def recognises(source: Source) -> bool:
    return source.first[1].lower().split() == ["model", "status"]


def read(source: Source) -> Listing:
    lines = source.filled(source.first[0])
    status = " ".join(_take(source, lines, "", "a status")[1]).lower()
    listing = Listing(VERDICTS.get(status, "limit"))
    _take(source, lines, "# primal solution values", "`# Primal solution values`")
    number, words = _take(source, lines, "", "`Feasible`, `Infeasible` or `None`")
    if words[0].lower() not in ("feasible", "infeasible", "none"):
        raise source.unexpected(number, "`Feasible`, `Infeasible` or `None`")
    listing.solved = words[0].lower() == "feasible"
    if not listing.solved:
        return listing
    number, words = _take(source, lines, "objective ", "`Objective` and its value")
    if listing.verdict != "unknown":  # a start file has a dummy there
        listing.objective, listing.objective_line = source.number(words[-1], number), number
    number, words = _take(source, lines, "", _COLUMNS)
    while words[0] != "#" and len(words) == 2:  # newer versions add the bound and the gap of a MIP
        if words[0].lower() == "objective_bound" and "inf" not in words[1].lower():
            listing.bound = source.number(words[1], number)
        number, words = _take(source, lines, "", _COLUMNS)
    if len(words) < 3 or [word.lower() for word in words[:2]] != ["#", "columns"]:
        raise source.unexpected(number, _COLUMNS)
    count = int(source.number(words[2], number))  # negative in the sparse style
    listing.column_count = count if count > 0 else None
    for _ in range(abs(count)):
        number, words = _take(source, lines, "", f"all {abs(count):,} columns")
        if len(words) != (2 if count > 0 else 3) or words[0] == "#":
            raise source.unexpected(number, "a name and a value")
        listing.entries.append((words[0], source.number(words[1], number), number))
    return listing


def _take(source: Source, lines: Iterator[tuple[int, str]], opening: str, what: str) -> tuple[int, list[str]]:
    number, line = next(lines, (0, ""))
    if not number:
        raise source.cut_short(f"it ends before {what}")
    words = line.split()
    if opening and not " ".join(words).lower().startswith(opening):
        raise source.unexpected(number, what)
    return number, words
