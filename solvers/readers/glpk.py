"""GLPK's `-w` file, which gives columns by position."""

import re

from pnetc.solvers.adapters import Verdict
from pnetc.solvers.readers.listing import Listing, Source

_OPENING = re.compile(r"c(\s+Problem:|$)|s\s+(mip|bas|ipt)\s")
# By the status letters: one for `mip` and `ipt`, primal and dual for `bas`.
_VERDICTS: dict[str, Verdict] = {"o": "optimal", "ff": "optimal", "fn": "unbounded"}


def recognises(source: Source) -> bool:
    return bool(_OPENING.match(source.first[1]))


def read(source: Source) -> Listing:
    listing, place = None, 2
    for number, line in source.filled():
        words = line.split()
        if words[0] == "s":
            listing, place = _status(source, number, words), 3 if "bas" in words else 2
        elif listing and words[0] == "j" and len(words) > place:
            position = int(source.number(words[1], number)) - 1
            listing.entries.append((position, source.number(words[place], number), number))
        elif listing and words[0] == "e":
            return listing
        elif words[0] not in ("c", "i"):
            raise source.unexpected(number, "a line of GLPK's, which starts with c, s, i, j or e")
    raise source.cut_short("it does not end with `e o f`")


def _status(source: Source, number: int, words: list[str]) -> Listing:
    if len(words) != (7 if "bas" in words else 6):
        raise source.unexpected(number, "the kind of problem, its size, a status and the objective")
    letters = "".join(words[4:-1])
    verdict = "infeasible" if letters[0] == "n" else _VERDICTS.get(letters, "limit")
    return Listing(
        verdict,
        solved=letters[0] in "of" and verdict != "unbounded",
        exact=True,
        objective=source.number(words[-1], number),
        objective_line=number,
        column_count=int(source.number(words[3], number)),
        zeros=True,
    )
