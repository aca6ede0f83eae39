"""Gurobi's JSON solution. Its `.sol` file is read as names and values."""

import json
from math import isfinite
from typing import Any

from pnetc.solvers.adapters import Verdict
from pnetc.solvers.readers.file import SolutionFile, StatedSolution

VERDICTS: dict[int, Verdict] = {2: "optimal", 3: "infeasible", 4: "unbounded", 5: "unbounded"}

_FEASIBLE = 1e-6  # its default tolerance


def recognises(file: SolutionFile) -> bool:
    return file.first[1].startswith("{") and '"SolutionInfo"' in file.text


def read(file: SolutionFile) -> StatedSolution:
    try:
        return _listing(json.loads(file.text))
    except json.JSONDecodeError as error:
        if file.text.count("{") > file.text.count("}"):
            raise file.cut_short("its JSON does not close") from None
        raise file.error(error.lineno, f"the JSON is damaged: {error.msg}") from None
    except (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        raise file.error(0, "the JSON is not laid out as a solution of Gurobi's") from None


def _listing(document: dict[str, Any]) -> StatedSolution:
    info = document["SolutionInfo"]
    stated = StatedSolution(VERDICTS.get(int(info["Status"]), "limit"))
    # An LP has no count. Stopped at a limit, it states the objective of a point that need be no solution.
    feasible = all(float(info.get(excess, 0)) <= _FEASIBLE for excess in ("BoundVio", "ConstrVio"))
    count = info.get("SolCount", stated.verdict == "optimal" or ("Vars" in document and feasible))
    stated.solved = "ObjVal" in info and int(count) > 0
    bound = float(info.get("ObjBound", "inf"))
    stated.bound = bound if abs(bound) < 1e99 else None
    if stated.solved:
        stated.objective = _finite(info["ObjVal"])  # older versions write numbers as strings
        stated.entries = [(str(each["VarName"]), _finite(each["X"]), 0) for each in document.get("Vars", [])]
    return stated


def _finite(value: Any) -> float:
    if not isfinite(float(value)):
        raise ValueError(value)
    return float(value)
