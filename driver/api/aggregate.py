"""`pnetc.solve_aggregate`, `pnetc.compile_aggregate` and `pnetc.decode_aggregate`."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from threading import Event
from typing import Unpack

from pnetc.api import arguments
from pnetc.api.arguments import FilePath, OptionError, require_kind, wrong_kind
from pnetc.api.decode import unrounded
from pnetc.api.load import read_name_map, require_network, size_limit
from pnetc.api.solve import SearchKeywords, checked_options
from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions, Compiled
from pnetc.compiler.formats.python_mip import MipModel, added_variables, mip_values
from pnetc.compiler.runs.aggregate_plan import CompiledAggregatePlan, require_runs
from pnetc.network.model import DEFAULT_MAX_SIZE, Network
from pnetc.planning.search import Progress, Search
from pnetc.planning.two_level.first_level import find_aggregate_plan
from pnetc.schedule.aggregate_plan import AggregatePlan, PlanStatus, objective_text
from pnetc.solvers import Outcome
from pnetc.solvers.readers.solution import BrokenSolution, read_solution
from pnetc.solvers.routes import require_route


def solve_aggregate(
    network: Network,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    **options: Unpack[SearchKeywords],
) -> AggregatePlan:
    """The batches that the first level of the two-level method chooses. This is no schedule, and is not replayed."""
    require_network(network)
    arguments.require_callbacks(on_progress=on_progress)
    require_kind("cancel", cancel, Event | None, "a `threading.Event`")
    arguments.require_known("solve_aggregate", options, SearchKeywords.__annotations__)
    chosen = checked_options(**options)
    if chosen.build.formulation != "tight":
        raise OptionError("formulation", "an aggregate plan has only `tight`")
    require_runs(network)
    require_route(chosen.solver)
    return find_aggregate_plan(Search(network, chosen, on_progress, cancel))


def compile_aggregate(network: Network, *, max_size: int = DEFAULT_MAX_SIZE) -> Compiled:
    """A relaxation without runs, whose solutions are aggregate plans. `write`, `stats` and `to_mip` take it."""
    require_network(network)
    return CompiledAggregatePlan(network, BuildOptions(max_size=size_limit(max_size)))


def decode_aggregate(
    model: Compiled | Network,
    solution: FilePath | MipModel,
    *,
    name_map: FilePath | None = None,
    max_size: int = DEFAULT_MAX_SIZE,
) -> AggregatePlan:
    """The aggregate plan that a solution of `compile_aggregate`'s model stands for."""
    require_kind("model", model, Compiled | Network, "what `pnetc.compile_aggregate` or `pnetc.load` gives")
    compiled = _compiled(model, name_map, max_size)
    if isinstance(solution, str | PathLike):
        return _from_file(compiled, Path(solution))
    if not hasattr(solution, "vars"):
        raise wrong_kind("solution", solution, "a path or a solved `mip.Model`")
    if added_variables(solution, compiled.model, compiled.problem) is None:
        raise OptionError("solution", "is of another model: it does not start with this one's variables")
    # Its owner may have changed the rows or the objective, so what the solver proved says nothing here.
    return _plan(compiled, Outcome("limit", mip_values(solution, compiled.problem)))


def _compiled(subject: Compiled | Network, name_map: FilePath | None, max_size: int) -> CompiledAggregatePlan:
    recorded = None if name_map is None else read_name_map(name_map)
    if recorded and not recorded.aggregate:
        raise OptionError("name_map", "is of a model of schedules, and not of an aggregate plan")
    if isinstance(subject, Network) and recorded:
        recorded.check_network(subject)
        subject = compile_network(subject, recorded.options(subject, size_limit(max_size)))
    elif isinstance(subject, Network):
        subject = compile_aggregate(subject, max_size=max_size)
    if not isinstance(subject, CompiledAggregatePlan):
        raise OptionError("model", "is of schedules, so `pnetc.decode` reads its solutions")
    if recorded:
        recorded.check(subject)
    return subject


def _from_file(model: CompiledAggregatePlan, path: Path) -> AggregatePlan:
    added: list[str] = []
    try:
        outcome = read_solution(path, model.model, model.problem, added.extend)
    except BrokenSolution as broken:
        if (values := unrounded(model.problem, broken.values)) is None:
            raise
        outcome = Outcome("limit", values)
    plan = _plan(model, outcome)
    return replace(plan, notes=(*plan.notes, "Columns that are not of the model were ignored.")) if added else plan


def _plan(model: CompiledAggregatePlan, outcome: Outcome) -> AggregatePlan:
    """What the solver proves holds for the network only if the model has room for every schedule's batches."""
    network, scope = model.network, f"schedules of {model.scope}"
    if outcome.stop == "infeasible":
        status: PlanStatus = "unknown" if model.restrictions else "infeasible"
        return AggregatePlan(network, status, notes=(f"The solver's proof covers {scope}.",))
    plan = AggregatePlan(network, "unknown") if outcome.values is None else model.plan(outcome.values)
    if outcome.bound is None:
        return plan
    if not model.restrictions:
        return replace(plan, bound=outcome.bound, notes=(f"The bound holds for {scope}.",))
    bound = objective_text(network, outcome.bound)
    return replace(plan, notes=(f"The solver's bound of {bound} holds only for {scope}.",))
