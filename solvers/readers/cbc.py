"""CBC's `-solution` file: a status line, then `[**] index name value reduced-cost`."""

import re

from pnetc.solvers.readers.listing import Listing, Source

_HEADER = re.compile(r"(?P<status>[A-Za-z].*?)\s+-\s+objective\s+value\s+(?P<objective>\S+)", re.IGNORECASE)


def recognises(source: Source) -> bool:
    return bool(_HEADER.match(source.first[1][:200]))


def read(source: Source) -> Listing:
    first, line = source.first
    header = _HEADER.match(line)
    assert header
    listing = _status(" ".join(header["status"].lower().split()))
    if not listing.solved:
        return listing
    if listing.verdict != "unknown":  # a start file has a dummy there
        listing.objective, listing.objective_line = source.number(header["objective"], first), first
    for number, line in source.filled(first):
        words = line.removeprefix("**").split()  # `**` marks a value outside a tolerance of CBC's
        if len(words) not in (3, 4) or not words[0].isdigit():
            raise source.unexpected(number, "an index, a name and a value")
        if words[0] == "0":  # `-printingOptions all` lists the rows first, and then counts from 0 again
            listing.entries.clear()
        listing.entries.append((words[1], source.number(words[2], number), number))
    return listing


def _status(status: str) -> Listing:
    if status.startswith("optimal"):
        return Listing("optimal", exact="gap" not in status, at_gap="gap" in status)
    if "infeasible" in status:
        return Listing("infeasible", solved=False)
    if "unbounded" in status:
        return Listing("unbounded", solved=False)
    if status.startswith("stopped"):
        return Listing("limit", solved="no integer solution" not in status)
    return Listing(solved="unknown" not in status)
