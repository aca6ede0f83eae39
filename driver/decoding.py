"""`pnetc.decode`."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from pnetc.compiler.compiled import Compiled
from pnetc.compiler.formats.python_mip import MipModel, mip_values
from pnetc.schedule.result import Result
from pnetc.solvers.job import Outcome
from pnetc.solvers.readers import BrokenSolution, read_solution
from pnetc.verifying import judge

_AGREEMENT = 1e-4  # relative; the usual gap, and room for a file's few digits and the tangents of uncertain demand
_UNPROVEN = "The solution file proves no optimum: it has no status, or the solver stopped at a limit or within a gap."


def decode(model: Compiled, solution: str | PathLike[str] | MipModel) -> Result:
    """The replayed schedule that a solver's solution file, or a solved `mip.Model`, stands for."""
    if not isinstance(solution, str | PathLike):
        # Its owner may have changed the rows or the objective, so what the solver proved says nothing here.
        return _result(model, Outcome("limit", mip_values(solution, model.problem)))
    try:
        outcome = read_solution(Path(solution), model.model, model.problem)
    except BrokenSolution as broken:
        result = judge(model.network, model.decode(broken.values))
        if result.status == "invalid":  # the network's rules say it better than the model's rows
            return result
        raise
    result = _result(model, outcome)
    if result.status == "feasible" and outcome.stop != "optimal":
        return replace(result, notes=(*result.notes, _UNPROVEN))
    return result


def _result(model: Compiled, outcome: Outcome) -> Result:
    scope: tuple[str, ...] = (f"The solver's proof covers schedules of {model.scope}.",) if model.scope else ()
    scope += tuple(f"The model has only {phrase}." for phrase in model.approximations)
    if outcome.stop == "infeasible":
        return Result(model.network, "unknown" if model.restrictions else "infeasible", notes=scope)
    if outcome.values is None:
        return Result(model.network, "unknown")
    result = judge(model.network, model.decode(outcome.values))
    replayed = result.objective
    if result.status == "invalid" or replayed is None:
        return result
    if model.restrictions:  # the network may have better schedules than the model
        return replace(result, notes=(*result.notes, *scope)) if outcome.stop == "optimal" else result
    slack = _AGREEMENT * abs(replayed) + 1e-6
    if outcome.bound is not None and outcome.bound <= replayed + slack:
        result = replace(result, bound=min(outcome.bound, replayed), notes=scope)
    if outcome.stop != "optimal" or outcome.objective is None:
        return result
    if abs(outcome.objective - replayed) > slack:
        doubt = f"The solver's optimum is {outcome.objective:,.2f}, which the replay does not confirm."
        return replace(result, notes=(*result.notes, doubt))
    ties = [f"Ties were not broken by {objective}." for objective in model.network.objectives[1:]]
    return replace(result, status="optimal", notes=(*scope, *ties))
