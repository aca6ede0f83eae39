"""`pnetc sweep`."""

from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from importlib.metadata import version
from pathlib import PurePath
from typing import Annotated

import typer

from pnetc.api.arguments import OptionError
from pnetc.api.exports import by_suffix
from pnetc.api.outputs import check_outputs, csv_bytes, json_bytes, text_bytes, write_outputs
from pnetc.api.solve import SolveOptions, plan_options
from pnetc.cli import console
from pnetc.cli.exits import Status, require_extra
from pnetc.cli.journal import Journal
from pnetc.cli.loading import NetworkPath
from pnetc.cli.progress import live_bar
from pnetc.cli.searching import Searching
from pnetc.cli.varying import Varying
from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import Network
from pnetc.planning.search import PlanOptions, usable_cores
from pnetc.planning.sweep.cases import Case, Job, Summary
from pnetc.planning.sweep.local import solve_locally
from pnetc.planning.sweep.page import render_page
from pnetc.planning.sweep.table import Comparison, render_csv, render_text, to_document
from pnetc.solvers.routes import require_solver

Stream = Generator[tuple[str, Summary], None, None]

_RENDERERS: dict[str, Callable[[Comparison], bytes]] = {
    ".json": lambda comparison: json_bytes(to_document(comparison)),
    ".csv": lambda comparison: csv_bytes(render_csv(comparison)),
    ".html": lambda comparison: text_bytes(render_page(comparison)),
    ".txt": lambda comparison: text_bytes(render_text(comparison)),
}


def command(
    path: NetworkPath,
    varying: Varying,
    searching: Searching,
    outputs: Annotated[
        list[str] | None,
        typer.Option("-o", "--output", metavar="FILE", help="Write .json, .csv, .html or .txt. Repeatable."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")] = False,
    processes: Annotated[
        int | None, typer.Option("-j", "--jobs", metavar="N", min=1, help="Cases at a time.  [default: by the cores]")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")] = None,
    cache: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="Keep each case's result here, for later sweeps.")
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Solve every case, whatever was finished before.")] = False,
) -> Status:
    """Solve many scenarios or parameter values, and compare them.

    --time-limit and --threads (1) apply to each case. After an interruption, the same command resumes.
    """
    renderers = {output: by_suffix(output, _RENDERERS) for output in outputs or ()}
    chosen: SolveOptions = {**searching.options(), "threads": searching.threads or 1, "max_size": varying.max_size}
    options = plan_options(**chosen)
    runner = _runner(options, scheduler, processes)
    cases = varying.cases(path)
    networks, failures = _load(path, cases, varying)
    check_outputs(outputs or (), {file for network in networks.values() for file in network.source.files})

    journal, release = Journal(cache), version("pnetc")
    keys = {case: Job(network, options).fingerprint(release) for case, network in networks.items()}
    solved = _solve({keys[case]: Job(networks[case], options) for case in keys}, runner, journal, fresh)
    rows = [(case, solved[keys[case]] if case in keys else failures[case]) for case in cases]

    first = next(iter(networks.values()))
    comparison = Comparison(first.title or PurePath(path).name, first.currency, first.objectives[0], rows)
    _deliver(comparison, renderers, as_json)
    if not any(summary.fault == "solver" for summary in solved.values()):
        journal.complete(solved)
    return _status(comparison)


def _deliver(comparison: Comparison, renderers: Mapping[str, Callable[[Comparison], bytes]], as_json: bool) -> None:
    try:
        write_outputs({output: render(comparison) for output, render in renderers.items()})
    finally:
        if as_json:
            console.emit_json(to_document(comparison))
        else:
            console.show(render_text(comparison))


def _status(comparison: Comparison) -> Status:
    faults = [summary.fault for _, summary in comparison.rows if summary.fault]
    if not faults:
        return Status.DONE
    console.note(f"error: {len(faults)} of {len(comparison.rows)} cases failed")
    return Status.BAD_INPUT if "input" in faults else Status.SOLVER_FAILED


def _runner(
    options: PlanOptions, scheduler: str | None, processes: int | None
) -> Callable[[Mapping[str, Job]], Stream]:
    if scheduler is None:
        require_solver(options.solver)
        return lambda jobs: solve_locally(jobs, processes or max(1, usable_cores() // options.solver.threads))
    if processes is not None:
        raise OptionError("jobs", "cannot go with --scheduler: a cluster runs one case on each thread of its workers")
    if not scheduler.strip():
        raise OptionError("scheduler", "is empty")
    require_extra("--scheduler", "dask", "distributed")
    from pnetc.planning.sweep.cluster import solve_on_cluster

    return lambda jobs: solve_on_cluster(jobs, scheduler, console.note)


def _load(path: str, cases: Sequence[Case], varying: Varying) -> tuple[dict[Case, Network], dict[Case, Summary]]:
    """A case that cannot be read is a row of the table, unless none can."""
    networks, errors = {}, {}
    for case in cases:
        try:
            networks[case] = varying.read(path, case)
        except InputError as error:
            errors[case] = error
    if not networks:
        raise errors[cases[0]]
    console.diagnose(dict.fromkeys(warning for network in networks.values() for warning in network.source.warnings))
    return networks, {case: Summary.of_failure(error) for case, error in errors.items()}


def _solve(
    jobs: Mapping[str, Job], runner: Callable[[Mapping[str, Job]], Stream], journal: Journal, fresh: bool
) -> dict[str, Summary]:
    solved = {} if fresh else {key: summary for key in jobs if (summary := journal.find(key))}
    if solved:
        console.note(f"{len(solved)} of {len(jobs)} cases were finished before, and are not solved again")
    waiting = {key: job for key, job in jobs.items() if key not in solved}
    if not waiting:
        return solved
    try:
        with live_bar(len(waiting)) as count, closing(runner(waiting)) as finished:
            for key, summary in finished:
                journal.record(key, summary)
                solved[key] = summary
                count()
    except KeyboardInterrupt:
        console.note(f"{len(solved)} of {len(jobs)} cases are finished; the same command resumes the sweep")
        raise
    return solved
