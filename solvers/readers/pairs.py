"""Lines of `name value` with `#` comments: Gurobi's `.sol`, MIPLIB's format, and what is easiest for a script."""

import re

from pnetc.solvers.readers.listing import Listing, Source

_PAIR = re.compile(r"""["']?(=obj=|[\w.]+)["']?(?:\s*[=;,]\s*|\s+)([-+.,\d]\S*)""")
_OBJECTIVE = re.compile(r"#\s*Objective\s+value\s*=\s*(\S+)", re.IGNORECASE)
_INFEASIBLE = "=infeas="


def recognises(source: Source) -> bool:
    first = next((line for _, line in source.filled() if not line.startswith("#")), "")
    return bool(_OBJECTIVE.search(source.text[:1000]) or _PAIR.fullmatch(first)) or first == _INFEASIBLE


def read(source: Source) -> Listing:
    listing = Listing(whole=False)
    for number, line in source.filled():
        if line == _INFEASIBLE:
            return Listing("infeasible", solved=False)
        if stated := _OBJECTIVE.match(line):
            listing.objective, listing.objective_line = source.number(stated[1], number), number
        elif not line.startswith("#"):
            pair = _PAIR.fullmatch(line)
            if not pair:
                raise source.unexpected(number, "a name and a value")
            value = source.number(pair[2], number)
            if pair[1] == "=obj=":
                listing.objective, listing.objective_line = value, number
            else:
                listing.entries.append((pair[1], value, number))
    return listing
