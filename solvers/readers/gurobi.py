"""Gurobi's JSON solution. Its `.sol` file is read as names and values."""

import json
from math import isfinite
from typing import Any

from pnetc.solvers.adapters import Verdict
from pnetc.solvers.readers.listing import Listing, Source

VERDICTS: dict[int, Verdict] = {2: "optimal", 3: "infeasible", 4: "unbounded", 5: "unbounded"}

_FEASIBLE = 1e-6  # its default tolerance


def recognises(source: Source) -> bool:
    return source.first[1].startswith("{") and '"SolutionInfo"' in source.text


def read(source: Source) -> Listing:
    try:
        return _listing(json.loads(source.text))
    except json.JSONDecodeError as error:
        if source.text.count("{") > source.text.count("}"):
            raise source.cut_short("its JSON does not close") from None
        raise source.error(error.lineno, f"the JSON is damaged: {error.msg}") from None
    except (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        raise source.error(0, "the JSON is not laid out as a solution of Gurobi's") from None


def _listing(document: dict[str, Any]) -> Listing:
    info = document["SolutionInfo"]
    listing = Listing(VERDICTS.get(int(info["Status"]), "limit"))
    # An LP has no count. Stopped at a limit, it states the objective of a point that need be no solution.
    feasible = all(float(info.get(excess, 0)) <= _FEASIBLE for excess in ("BoundVio", "ConstrVio"))
    count = info.get("SolCount", listing.verdict == "optimal" or ("Vars" in document and feasible))
    listing.solved = "ObjVal" in info and int(count) > 0
    bound = float(info.get("ObjBound", "inf"))
    listing.bound = bound if abs(bound) < 1e99 else None
    if listing.solved:
        listing.objective = _finite(info["ObjVal"])  # older versions write numbers as strings
        listing.entries = [(str(each["VarName"]), _finite(each["X"]), 0) for each in document.get("Vars", [])]
    return listing


def _finite(value: Any) -> float:
    if not isfinite(float(value)):
        raise ValueError(value)
    return float(value)
