"""`pnetc.solve`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf
from os import PathLike
from threading import Event
from typing import TypedDict, Unpack, get_args

from pnetc.api.arguments import KindError, OptionError, require_choice, require_kind, require_within, whole_within
from pnetc.api.compile import build_options
from pnetc.api.load import require_network
from pnetc.api.verify import given_plan
from pnetc.compiler.compiled import Formulation, Frozen
from pnetc.network.deadline import OutOfTime, until
from pnetc.network.model import DEFAULT_MAX_SIZE, Network
from pnetc.planning.plan import plan
from pnetc.planning.repair.given import StartingPlan
from pnetc.planning.search import PlanOptions, Progress, Search, Strategy
from pnetc.schedule.result import Result
from pnetc.solvers import SolverOptions
from pnetc.solvers.catalog import SOLVER_NAMES
from pnetc.solvers.routes import require_solver

_MOST_THREADS = 1024
_LONGEST_LIMIT = 1e8  # seconds; a longer one overflows some solvers' clocks, and means none


class SolveOptions(TypedDict, total=False):
    solver: str | None
    solver_command: str | None
    solver_options: Mapping[str, object]
    time_limit: float | None
    gap: float
    threads: int | None
    seed: int
    strategy: Strategy
    formulation: Formulation
    max_size: int


def solve(
    network: Network,
    *,
    start: Result | StartingPlan | str | PathLike[str] | None = None,
    freeze: float | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """The best schedule that can be found, replayed. Ctrl-C or `cancel` ends the search with the best so far.

    The search begins from `start`, an earlier result or a schedule file, and keeps its pumping for `freeze` hours.
    """
    require_network(network)
    require_kind("start", start, Result | StartingPlan | str | PathLike | None, "a result or a path")
    require_kind("on_progress", on_progress, Callable | None, "a function")
    require_kind("cancel", cancel, Event | None, "a `threading.Event`")
    if unknown := sorted(options.keys() - SolveOptions.__annotations__):
        raise KindError(unknown[0], f"is no option of `solve`; there are {', '.join(SolveOptions.__annotations__)}")
    freeze = None if freeze is None else require_within("freeze", freeze, 0, inf)
    chosen = plan_options(**options)
    if isinstance(start, Result) and start.schedule is None:
        raise OptionError("start", "this result has no schedule")
    if not isinstance(start, StartingPlan | None):
        try:
            with until(lambda: cancel is not None and cancel.is_set()):
                start = given_plan(network, start).start(None, frozen=freeze or 0.0)
        except OutOfTime:  # while its rounding was being repaired
            return Result(network, "unknown", interrupted=True)
    chosen = starting_from(chosen, network, start, freeze)
    require_solver(chosen.solver)  # a search that needs no solver at first would hide that it is missing
    result = plan(Search(network, chosen, on_progress, cancel))
    return replace(result, notes=(*start.notes, *result.notes)) if start else result


def plan_options(
    *,
    solver: str | None = None,
    solver_command: str | None = None,
    solver_options: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    gap: float = 1e-4,
    threads: int | None = None,
    seed: int = 0,
    strategy: Strategy = "auto",
    formulation: Formulation = "tight",
    max_size: int = DEFAULT_MAX_SIZE,
) -> PlanOptions:
    require_kind("solver", solver, str | None, "a name")
    require_kind("solver_command", solver_command, str | None, "one line of text")
    require_kind("solver_options", solver_options or {}, Mapping, "a mapping of names to values")
    usual = PlanOptions().solver
    name = usual.name if solver is None else solver.lower()
    require_choice("solver", name, SOLVER_NAMES)
    if solver_command is not None and (solver or not solver_command.strip()):
        raise OptionError("solver_command", "cannot go with a named solver" if solver else "is empty")
    time_limit = None if time_limit is None else require_within("time_limit", time_limit, 0, inf)
    gap = require_within("gap", gap, 0, 1)
    threads = usual.threads if threads is None else whole_within("threads", threads, 1, _MOST_THREADS)
    seed = whole_within("seed", seed, 0, inf)
    require_choice("strategy", strategy, get_args(Strategy))
    limit = None if time_limit is None or time_limit > _LONGEST_LIMIT else time_limit
    raw = {str(option): str(value) for option, value in (solver_options or {}).items()}
    chosen = SolverOptions(name, solver_command, limit, gap, threads, seed, raw=raw)
    return PlanOptions(strategy, chosen, build_options(formulation, max_size))


def starting_from(
    options: PlanOptions, network: Network, start: StartingPlan | None, freeze: float | None
) -> PlanOptions:
    require_within("freeze", freeze or 0, 0, inf)
    if start is None:
        if freeze is not None:
            raise OptionError("freeze", "needs a schedule to start from")
        return options
    schedule = start.replay.schedule
    frozen = Frozen(schedule, min(freeze, network.horizon.length)) if freeze else None
    return replace(options, start=schedule, build=replace(options.build, frozen=frozen))
