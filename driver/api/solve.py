"""`pnetc.solve`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf
from threading import Event
from time import monotonic
from typing import Any, TypedDict, Unpack, get_args

from pnetc.api import arguments
from pnetc.api.arguments import FilePath, OptionError, require_choice, require_kind, require_within, whole_within
from pnetc.api.compile import build_options
from pnetc.api.load import require_network
from pnetc.api.starting_plan import frozen_of, read_start
from pnetc.api.verify import ScheduleOptions
from pnetc.compiler.compiled import Formulation, Frozen
from pnetc.compiler.periods.classic.passes import require_premise
from pnetc.network.deadline import OutOfTime, until
from pnetc.network.model import DEFAULT_MAX_SIZE, Network
from pnetc.planning.rounded.given import StartingPlan
from pnetc.planning.search import Progress, Search, SearchOptions, Strategy
from pnetc.planning.solve import find_schedule
from pnetc.schedule.keep_names import keep_names
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result
from pnetc.solvers import SolverOptions
from pnetc.solvers.catalog import SOLVERS
from pnetc.solvers.routes import require_route

_MOST_THREADS = 1024
_LONGEST_LIMIT = 1e8  # seconds; a longer one overflows some solvers' clocks, and means none


class SearchKeywords(TypedDict, total=False):
    """How a schedule is searched for."""

    solver: str | None
    solver_command: str | None
    solver_options: Mapping[str, object]
    time_limit: float | None
    gap: float
    threads: int | None
    seed: int
    strategy: Strategy
    formulation: Formulation
    delivery_cuts: bool
    simplified: bool
    max_size: int


class SolveOptions(SearchKeywords, ScheduleOptions, total=False):
    """Also the schedule that the search starts from, and how that is read."""

    start: Result | StartingPlan | FilePath | None
    freeze: float | str | None


def solve(
    network: Network,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """The best schedule that can be found, replayed. Ctrl-C or `cancel` ends the search with the best so far.

    The search begins from `start`, an earlier result or a schedule file, keeps the names of its batches, and keeps
    its pumping until `freeze`.
    """
    require_network(network)
    arguments.require_callbacks(on_progress=on_progress)
    require_kind("cancel", cancel, Event | None, "a `threading.Event`")
    try:
        with until(lambda: cancel is not None and cancel.is_set()):
            chosen, notes = prepare_search("solve", network, options)
    except OutOfTime:  # while the start's rounding was being mended
        return Result(network, "unknown", interrupted=True)
    require_route(chosen.solver)  # a search that needs no solver at first would hide that it is missing
    result = find_schedule(Search(network, chosen, on_progress, cancel))
    if result.replay and chosen.start and result.schedule is not chosen.start:
        result = replace(result, replay=keep_names(result.replay, replay(network, chosen.start)))
    return replace(result, notes=(*notes, *result.notes))


def prepare_search(
    function: str, network: Network, options: Mapping[str, Any]
) -> tuple[SearchOptions, tuple[str, ...]]:
    """The checked `SolveOptions`, and the notes on the start. Reading that counts against the time limit."""
    arguments.require_known(function, options, SolveOptions.__annotations__)
    chosen = checked_options(**{name: options[name] for name in options.keys() & SearchKeywords.__annotations__})
    require_premise(network, chosen.build)
    reading = {name: options[name] for name in ScheduleOptions.__annotations__ if name in options}
    began, freeze = monotonic(), options.get("freeze")
    start = read_start(network, options.get("start"), freeze, **reading)
    if start is None:
        return chosen, ()
    chosen = with_rest_of_time(chosen, began, frozen_of(network, start, freeze))
    return replace(chosen, start=start.replay.schedule), start.notes


def with_rest_of_time(chosen: SearchOptions, began: float, frozen: Frozen | None) -> SearchOptions:
    """For a search that follows the reading of a plan, and keeps what is `frozen` of it."""
    if limit := chosen.solver.time_limit:
        chosen = replace(chosen, solver=replace(chosen.solver, time_limit=max(0.0, limit - (monotonic() - began))))
    return replace(chosen, build=replace(chosen.build, frozen=frozen))


def checked_options(**options: Unpack[SearchKeywords]) -> SearchOptions:
    solver, command, usual = options.get("solver"), options.get("solver_command"), SearchOptions().solver
    require_kind("solver", solver, str | None, "a name")
    require_kind("solver_command", command, str | None, "one line of text")
    name = usual.name if solver is None else solver.lower()
    require_choice("solver", name, SOLVERS)
    if command is not None and (solver or not command.strip()):
        raise OptionError("solver_command", "cannot go with a named solver" if solver else "is empty")
    limit, threads, strategy = options.get("time_limit"), options.get("threads"), options.get("strategy", "auto")
    limit = inf if limit is None else require_within("time_limit", limit, 0, inf)
    require_choice("strategy", strategy, get_args(Strategy))
    chosen = SolverOptions(
        name,
        command,
        time_limit=None if limit > _LONGEST_LIMIT else limit,
        gap=require_within("gap", options.get("gap", usual.gap), 0, 1),
        threads=usual.threads if threads is None else whole_within("threads", threads, 1, _MOST_THREADS),
        seed=whole_within("seed", options.get("seed", usual.seed), 0, inf),
        raw=arguments.texts_by_name("solver_options", options.get("solver_options")),
    )
    build = build_options(
        options.get("formulation", "tight"),
        options.get("max_size", DEFAULT_MAX_SIZE),
        delivery_cuts=options.get("delivery_cuts", True),
        simplified=options.get("simplified", False),
    )
    return SearchOptions(strategy, chosen, build)
