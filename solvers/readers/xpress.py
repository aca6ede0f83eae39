"""Xpress's `.slx` file: `C name value` between `NAME` and `ENDATA`. It has no status."""

from pnetc.solvers.readers.listing import Listing, Source


def recognises(source: Source) -> bool:
    first, line = source.first
    second = next(source.filled(first), (0, ""))[1]
    return line == "ENDATA" or (line.split()[:1] == ["NAME"] and second != "ROWS")


def read(source: Source) -> Listing:
    listing = Listing()
    for number, line in source.filled():
        kind, *words = line.split()
        if kind == "ENDATA":
            listing.solved = bool(listing.entries)
            return listing
        if kind == "C" and len(words) == 2:
            listing.entries.append((words[0], source.number(words[1], number), number))
        elif kind not in ("NAME", "S", "D", "R"):  # slacks, duals and reduced costs
            raise source.unexpected(number, "`C`, a name and a value")
    raise source.cut_short("it does not end with `ENDATA`")
