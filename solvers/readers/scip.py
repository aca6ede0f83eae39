"""SCIP's `write solution`: a status, the objective, then `name value (obj:c)` for what is not zero."""

from pnetc.solvers.readers.listing import Listing, Source

_STATUS, _OBJECTIVE = "solution status:", "objective value:"


def recognises(source: Source) -> bool:
    return " ".join(source.first[1].lower().split()).startswith((_STATUS, _OBJECTIVE))


def read(source: Source) -> Listing:
    listing = Listing()
    for number, line in source.filled():
        words = line.split()
        plain = " ".join(words).lower()
        if plain.startswith(_STATUS):
            listing = _status(plain.removeprefix(_STATUS).strip())
        elif plain == "no solution available":
            listing.solved = False
        elif plain.startswith(_OBJECTIVE):
            listing.objective, listing.objective_line = source.number(words[-1], number), number
        elif len(words) == 2 or (len(words) > 2 and words[2].startswith("(")):
            listing.entries.append((words[0], source.number(words[1], number), number))
        else:
            raise source.unexpected(number, "a name and a value")
        if not listing.solved:
            return listing
    if listing.objective is None:
        raise source.cut_short("it ends before the objective value")
    return listing


def _status(status: str) -> Listing:
    if status == "optimal solution found":
        return Listing("optimal", exact=True)
    if status == "gap limit reached":
        return Listing("optimal", at_gap=True)
    if "unbounded" in status:
        return Listing("unbounded", solved=False)
    if status == "infeasible":
        return Listing("infeasible", solved=False)
    return Listing("unknown" if status == "unknown" else "limit")
