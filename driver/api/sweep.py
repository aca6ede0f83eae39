"""`pnetc.sweep`."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from importlib.metadata import version
from math import inf, prod
from pathlib import PurePath
from typing import Unpack

from pnetc.api import arguments
from pnetc.api.arguments import FilePath, OnNote, OptionError, path_text, path_texts, require_kind, texts_by_name
from pnetc.api.load import load
from pnetc.api.outputs import check_paths
from pnetc.api.report import SWEEP_FORMATS, format_of
from pnetc.api.solve import SearchKeywords, checked_options
from pnetc.api.sweep_cache import SweepCache
from pnetc.api.write import write
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.periods.classic.passes import require_premise
from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.suggest import did_you_mean
from pnetc.network.loader import scenario_names
from pnetc.network.model import Network
from pnetc.network.reading.setting_paths import is_path
from pnetc.planning.search import SearchOptions, usable_cores
from pnetc.planning.sweep.cases import Case, CaseInput, CaseResult, grid
from pnetc.planning.sweep.comparison import Comparison, uneven_rounding
from pnetc.planning.sweep.local import solve_locally
from pnetc.solvers.routes import require_route

_Runner = Callable[[Mapping[str, CaseInput]], Generator[tuple[str, CaseResult], None, None]]
_Fixed = Mapping[str, Mapping[str, str]]  # `defines` and `settings`, which all cases share

_MOST_CASES = 10_000


def sweep(
    path: FilePath,
    *,
    vary: Mapping[str, Iterable[object]] | None = None,
    scenarios: Sequence[str] | None = None,
    all_scenarios: bool = False,
    defines: Mapping[str, object] | None = None,
    settings: Mapping[str, object] | None = None,
    output: FilePath | Sequence[FilePath] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: FilePath | None = None,
    fresh: bool = False,
    on_progress: Callable[[Comparison], object] | None = None,
    on_note: OnNote | None = None,
    **options: Unpack[SearchKeywords],
) -> Comparison:
    """Solve many scenarios or values of parameters and settings, side by side. After Ctrl-C, the same call resumes.

    `options` apply to each case. `on_progress` gets the comparison, at the start and as each one ends.
    """
    arguments.require_known("sweep", options, SearchKeywords.__annotations__)
    arguments.require_callbacks(on_progress=on_progress, on_note=on_note)
    path, outputs, on_note = path_text("path", path), path_texts("output", output), on_note or arguments.warn
    for name in outputs:
        format_of(name, SWEEP_FORMATS)
    options["threads"] = 1 if options.get("threads") is None else options["threads"]
    chosen = checked_options(**options)
    fixed = {"defines": texts_by_name("defines", defines), "settings": texts_by_name("settings", settings)}
    runner = _runner(chosen, scheduler, jobs, on_note)
    varied, names = _varied(vary, fixed), _scenarios(path, scenarios, all_scenarios, bool(vary))
    if (count := len(names) * prod(map(len, varied.values()))) > _MOST_CASES:
        raise OptionError("vary", f"this makes {count:,} cases, and the limit is {_MOST_CASES:,}")
    cases = list(grid(names, varied))
    networks, failures = _load(path, cases, fixed, chosen.build)
    for warning in dict.fromkeys(warning for network in networks.values() for warning in network.source.warnings):
        on_note(warning)
    files = list(dict.fromkeys(file for network in networks.values() for file in network.source.files))
    check_paths(outputs, files)

    kept, release = SweepCache(None if cache is None else path_text("cache", cache), on_note), version("pnetc")
    inputs, alike = {}, defaultdict[str, list[Case]](list)  # by fingerprint: cases that are alike are solved once
    for case, network in networks.items():
        key = CaseInput(network, chosen).fingerprint(release)
        inputs[key] = CaseInput(network, chosen)
        alike[key].append(case)
    solved = {} if fresh else {key: result for key in inputs if (result := kept.find(key))}
    first = next(iter(networks.values()))
    comparison = Comparison(first.title or PurePath(path).name, first, cases, failures, uneven_rounding(networks))

    def add(results: Mapping[str, CaseResult]) -> None:
        comparison.results.update({case: result for key, result in results.items() for case in alike[key]})
        if on_progress:
            on_progress(comparison)

    if solved:
        on_note(f"{len(solved)} of {len(inputs)} cases were finished before, and are not solved again")
    add(solved)
    if waiting := {key: each for key, each in inputs.items() if key not in solved}:
        try:
            with closing(runner(waiting)) as finished:
                for key, result in finished:
                    kept.record(key, result)
                    solved[key] = result
                    add({key: result})
        except KeyboardInterrupt:
            on_note(f"{len(solved)} of {len(inputs)} cases are finished; the same command resumes the sweep")
            raise
    write(comparison, outputs, inputs=files)
    if not any(result.fault == "solver" for result in solved.values()):
        kept.complete(solved)
    return comparison


def _runner(options: SearchOptions, scheduler: str | None, jobs: int | None, on_note: OnNote) -> _Runner:
    if scheduler is None:
        require_route(options.solver)
        by_cores = max(1, usable_cores() // options.solver.threads)
        processes = by_cores if jobs is None else arguments.whole_within("jobs", jobs, 1, inf)
        return lambda inputs: solve_locally(inputs, processes)
    require_kind("scheduler", scheduler, str, "an address")
    if jobs is not None:
        problem = "cannot go with {other}: a cluster runs one case on each thread of its workers"
        raise OptionError("jobs", problem, "scheduler")
    if not scheduler.strip():
        raise OptionError("scheduler", "is empty")
    arguments.require_extra("--scheduler", "dask", "distributed")
    from pnetc.planning.sweep.cluster import solve_on_cluster

    return lambda inputs: solve_on_cluster(inputs, scheduler, on_note)


def _varied(vary: Mapping[str, Iterable[object]] | None, fixed: _Fixed) -> dict[str, list[str]]:
    require_kind("vary", vary or {}, Mapping, "a mapping of names to lists of values")
    varied = {}
    for name, values in (vary or {}).items():
        require_kind("vary", name, str, "a mapping of names to lists of values")
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise arguments.wrong_kind("vary", values, f"a list of values for `{name}`")
        varied[name] = list(dict.fromkeys(map(str, values)))
        if "" in varied[name] or not varied[name]:
            raise OptionError("vary", f"one of the values of `{name}` is empty")
        if name in fixed[_option_for(name)]:
            raise OptionError("vary", f"`{name}` is also set with {{other}}", _option_for(name))
    return varied


def _option_for(name: str) -> str:
    return "settings" if is_path(name) else "defines"


def _scenarios(path: str, named: Sequence[str] | None, every: bool, varies: bool) -> list[str | None]:
    require_kind("scenarios", named, list | tuple | None, "a list of names")
    if named and every:
        raise OptionError("all_scenarios", "cannot go with {other}", "scenarios")
    declared = scenario_names(path)
    for name in named or ():
        if name not in declared:
            raise InputError.at(Span(path), f"there is no scenario `{name}`", did_you_mean(str(name), declared))
    if named:
        return list(dict.fromkeys(named))
    return [None, *declared] if every or not varies else [None]


def _load(
    path: str, cases: Sequence[Case], fixed: _Fixed, build: BuildOptions
) -> tuple[dict[Case, Network], dict[Case, CaseResult]]:
    """A case that cannot be read is a row of the table, unless none can."""
    networks, errors = {}, {}
    for case in cases:
        given = {option: dict(texts) for option, texts in fixed.items()}
        for name, value in case.parameters:
            given[_option_for(name)][name] = value
        try:
            defines, settings = given["defines"], given["settings"]
            network = load(path, scenario=case.scenario, defines=defines, settings=settings, max_size=build.max_size)
            require_premise(network, build)
            networks[case] = network
        except InputError as error:
            errors[case] = error
    if not networks:
        raise errors[cases[0]]
    return networks, {case: CaseResult.of_failure(error) for case, error in errors.items()}
