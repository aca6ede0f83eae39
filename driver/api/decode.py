"""`pnetc.decode`."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pnetc.api.arguments import FilePath, OptionError, require_kind, wrong_kind
from pnetc.api.compile import compile
from pnetc.api.goal import among_cheap, cost_limit, has_own_goal, over_limit, proven_of_goal
from pnetc.api.load import read_name_map, require_as_compiled, size_limit
from pnetc.api.verify import judge
from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions, Compiled, Formulation
from pnetc.compiler.formats.name_map import UNRECORDED
from pnetc.compiler.formats.python_mip import MipModel, added_variables, mip_values
from pnetc.compiler.ir import Floats, Problem
from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import DEFAULT_MAX_SIZE, Network, Objective
from pnetc.schedule.result import Result
from pnetc.solvers import Outcome, SolverError, SolverOptions
from pnetc.solvers.readers.file import shown
from pnetc.solvers.readers.solution import BrokenSolution, read_solution
from pnetc.solvers.solve import solve

_AGREEMENT = 1e-4  # relative; the usual gap, and room for a file's few digits and the tangents of uncertain demand
_UNPROVEN = "The solution file proves no optimum: it has no status, or the solver stopped at a limit or within a gap."
_COARSE = "The solution file has too few digits to prove an optimum, so its volumes were settled within their rounding."
_MODEST = 200_000  # columns, up to which earlier versions gave a file a batch for each run
_MOST_NAMED = 3
_EXACT = 1e-9  # by which a row may be missed in a file that has all its digits
_FEWEST_DIGITS, _FEWEST_DECIMALS = 4, 3  # values that show fewer are round, not rounded
_LEAST_DOUBT = 1e-6  # above a solver's own tolerance


def decode(
    model: Compiled | Network,
    solution: FilePath | MipModel,
    *,
    name_map: FilePath | None = None,
    formulation: Formulation | None = None,
    simplified: bool | None = None,
    objective: Objective | None = None,
    cost_at_most: float | str | None = None,
    max_size: int = DEFAULT_MAX_SIZE,
) -> Result:
    """The replayed schedule that a solver's solution file, or a solved `mip.Model`, stands for.

    A network is first compiled as the name map says, or else with the other options, which are `compile`'s.
    """
    require_kind("model", model, Compiled | Network, "what `pnetc.compile` or `pnetc.load` gives")
    given = {"formulation": formulation, "simplified": simplified, "objective": objective, "cost_at_most": cost_at_most}
    model = _compiled(model, name_map, {name: value for name, value in given.items() if value is not None}, max_size)
    if model.options.aggregate:
        raise OptionError("model", "is of an aggregate plan, which is no schedule; `pnetc.decode_aggregate` reads it")
    if not isinstance(solution, str | PathLike):
        if not hasattr(solution, "vars"):
            raise wrong_kind("solution", solution, "a path or a solved `mip.Model`")
        if (added := added_variables(solution, model.model, model.problem)) is None:
            raise OptionError("solution", "is of another model: it does not start with this one's variables")
        # Its owner may have changed the rows or the objective, so what the solver proved says nothing here.
        return _noting(added, _result(model, Outcome("limit", mip_values(solution, model.problem))))
    try:
        return _from_file(model, Path(solution))
    except InputError:
        for options in _earlier_options(model) if name_map is None else ():
            with suppress(InputError):
                return _from_file(compile_network(model.network, options), Path(solution))
        raise


def _earlier_options(model: Compiled) -> list[BuildOptions]:
    """Those that earlier versions gave a file, whose solution may come without its map."""
    runs, options = model.network.horizon.runs, model.options
    if options.paper == "rejowski":
        return [replace(options, paper=UNRECORDED["paper"])]
    if not isinstance(runs, int) or options.formulation != "tight" or options.planned:
        return []
    eight = replace(options, **UNRECORDED)
    for_each_run = replace(eight, batches=max(UNRECORDED["batches"], runs), trickle=None)
    return [replace(for_each_run, max_size=min(options.max_size, _MODEST)), eight]


def _compiled(subject: Compiled | Network, name_map: FilePath | None, given: dict[str, Any], max_size: int) -> Compiled:
    if isinstance(subject, Compiled) and given:
        raise OptionError(next(iter(given)), "applies only to a network; a model has its own")
    if name_map is None:
        if isinstance(subject, Compiled):
            return subject
        return compile(subject, max_size=max_size, **given)
    recorded = read_name_map(name_map)
    if isinstance(subject, Network):
        for name, value in given.items():
            value = cost_limit(subject, value) if name == "cost_at_most" else value
            require_as_compiled(name, value, getattr(recorded, name))
        recorded.check_network(subject)
        subject = compile_network(subject, recorded.options(subject, size_limit(max_size)))
    recorded.check(subject)
    return subject


def _noting(added: list[str], result: Result) -> Result:
    if not added:
        return result
    names = ", ".join(map(shown, added[:_MOST_NAMED])) + ", …" * (len(added) > _MOST_NAMED)
    note = f"Columns that are not of the model were ignored: {names}. The schedule's cost has none of theirs."
    return replace(result, notes=(*result.notes, note))


def _from_file(model: Compiled, path: Path) -> Result:
    added: list[str] = []
    result = _read(model, path, added)
    return _noting(added, result)


def _read(model: Compiled, path: Path, added: list[str]) -> Result:
    """It puts the columns that a user added in `added`."""
    try:
        outcome = read_solution(path, model.model, model.problem, added.extend)
    except BrokenSolution as broken:
        if (values := unrounded(model.problem, broken.values)) is not None:
            result = judge(model.network, model.decode(values))
            if result.status == "feasible":
                return replace(result, notes=(_COARSE,))
        result = judge(model.network, model.decode(broken.values))
        if result.status == "invalid":  # the network's rules say it better than the model's rows
            return result
        raise
    result = _result(model, _settled(model, outcome))
    if result.status == "feasible" and outcome.stop != "optimal" and not added:
        return replace(result, notes=(*result.notes, _UNPROVEN))
    return result


def _settled(model: Compiled, outcome: Outcome) -> Outcome:
    """With the digits that the file left out. Its values have passed the check, so they are only a rounding off."""
    problem, printed = model.problem, outcome.values
    if printed is None or outcome.objective is None:
        return outcome
    activities = problem.activities(printed)
    miss = np.maximum(problem.row_lower - activities, activities - problem.row_upper).max(initial=0.0)
    if miss <= _EXACT and judge(model.network, model.decode(printed)).status == "feasible":
        return outcome
    values = unrounded(problem, printed)
    if values is None:
        values = _solved(problem.fixing(np.where(problem.integer, printed, np.nan)))
    if values is None:
        return outcome
    objective = problem.objective(values)
    bound = objective if outcome.stop == "optimal" and outcome.bound == outcome.objective else outcome.bound
    return replace(outcome, values=values, objective=objective, bound=bound)


def unrounded(problem: Problem, printed: Floats) -> Floats | None:
    """The best solution that would be printed like this, if there is any."""
    numbers = [Decimal(repr(value)).normalize() for value in np.unique(np.abs(printed)).tolist() if value]
    digits = max([_FEWEST_DIGITS, *(len(each.as_tuple().digits) for each in numbers)])
    decimals = max([_FEWEST_DECIMALS, *(-int(each.as_tuple().exponent) for each in numbers)])
    last_place = np.maximum(np.floor(np.log10(np.abs(printed) + 1e-300)) + 1 - digits, -decimals)
    doubt = np.where(problem.integer, 0.0, np.maximum(10.0**last_place, _LEAST_DOUBT))
    whole = np.where(problem.integer, np.rint(printed), printed)
    lower, upper = np.maximum(problem.lower, whole - doubt), np.minimum(problem.upper, whole + doubt)
    return _solved(replace(problem, lower=lower, upper=upper))


def _solved(problem: Problem) -> Floats | None:
    with suppress(SolverError):  # the values are then judged as they were printed
        return solve(problem.relaxed(), SolverOptions()).values
    return None


def _result(model: Compiled, outcome: Outcome) -> Result:
    scope: tuple[str, ...] = (f"The solver's proof covers schedules of {model.scope}.",) if model.scope else ()
    scope += tuple(f"The model has only {phrase}." for phrase in model.approximations)
    if outcome.stop == "infeasible":
        if model.options.cost_at_most is not None:
            return Result(model.network, "unknown", notes=(f"The model holds no schedule{among_cheap(model)}.", *scope))
        return Result(model.network, "unknown" if model.restrictions else "infeasible", notes=scope)
    if outcome.values is None:
        return Result(model.network, "unknown")
    result = judge(model.network, model.decode(outcome.values))
    replayed = result.objective
    if result.status != "feasible" or replayed is None:
        return result
    if excess := over_limit(model, result):
        return replace(result, notes=(*result.notes, excess))
    if not has_own_goal(model):
        proof = proven_of_goal(model, outcome, result)
        return replace(result, notes=(*result.notes, proof, *scope)) if proof else result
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
