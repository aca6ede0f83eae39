"""Xpress, through its Python package or the `optimizer` program."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, Job, Link, Verdict, rejected_option, typed_like
from pnetc.solvers.adapters.program import (
    Invocation,
    Program,
    last_match,
    last_number,
    plain_options,
    read_answer,
    start_pairs,
    write_lines,
    write_problem,
)

# By the attribute SOLSTATUS.
_VERDICTS: dict[int, Verdict] = {0: "limit", 1: "optimal", 2: "limit", 3: "infeasible", 4: "unbounded"}
_SOLVED = (1, 2)


def _controls(job: Job, seconds: float | None) -> list[tuple[str, str]]:
    standard = {
        "TIMELIMIT": seconds,
        "MIPRELSTOP": job.gap,
        "MIPRELCUTOFF": min(job.gap, 1e-4),  # its default would skip solutions that a tighter gap asks for
        "THREADS": job.threads,
        "RANDOMSEED": job.seed,
        "MAXNODE": job.node_limit,
    }
    return [*((name, str(value)) for name, value in standard.items() if value is not None), *job.raw.items()]


def solve(job: Job, link: Link) -> Answer:
    import xpress

    if not hasattr(xpress.problem, "addMipSol"):
        raise SolverError(f"xpress {xpress.__version__} is too old: pip install 'xpress>=9.8'")
    with warnings.catch_warnings(action="ignore"):  # about the free licence
        model: Any = xpress.problem()
    count, integer = job.problem.column_count, bool(job.problem.integer.any())
    model.setControl("outputlog", 0)
    model.readProb(str(write_problem(job.problem, link.folder)))
    for name, value in _controls(job, link.seconds):
        _set(model, name, value)
    if integer and job.start is not None:
        given = np.flatnonzero(~np.isnan(job.start))
        model.addMipSol(job.start[given].tolist(), given.tolist())

    def on_solution(current: Any, _data: Any) -> None:
        link.report_solution(np.array(current.getCallbackSolution()[:count]))

    def on_log(current: Any, _data: Any) -> int:
        link.report_bound(current.attributes.bestbound)
        return 0

    model.addIntsolCallback(on_solution, None, 0)
    model.addMiplogCallback(on_log, None, 0)
    model.addCheckTimeCallback(lambda *_: int(link.stopped), None, 0)
    ending, status = model.optimize()
    if ending.name == "FAILED":
        raise SolverError("xpress gave up because of numerical difficulties")
    # Without a solution Xpress still hands out values: those of the relaxation.
    values = np.array(model.getSolution()[:count]) if int(status) in _SOLVED else None
    return Answer(_VERDICTS[int(status)], values, model.attributes.bestbound if integer else None)


def _set(model: Any, name: str, value: str) -> None:
    import xpress

    refusals = (ValueError, TypeError, OverflowError, xpress.InterfaceError, xpress.ModelError, xpress.SolverError)
    try:
        present = model.getControl(name.lower())
    except refusals:
        raise rejected_option("xpress", name, value, known=False) from None
    try:
        model.setControl(name.lower(), typed_like(present, value))
    except refusals:
        raise rejected_option("xpress", name, value, known=True) from None


class Executable(Program):
    """Its console speaks Tcl, and its solution file has no status, so the script prints one."""

    version_query = Invocation([], ["quit"])

    def prepare(self, job: Job, folder: Path, seconds: float | None) -> Invocation:
        plain_options("xpress", job.raw, r"\w+")
        script = [*(f"{name.upper()}={value}" for name, value in _controls(job, seconds)), "readprob model.mps"]
        integer = job.problem.integer.any()
        if integer and job.start is not None:
            columns = (f" C {name} {value!r}" for name, value in start_pairs(job.start))
            write_lines(folder / "start.slx", ["NAME start", *columns, "ENDATA"])
            script.append("readslxsol start.slx")
        script += ["mipoptimize" if integer else "lpoptimize", 'puts "pnetc status $solstatus bound $bestbound"']
        return Invocation([], [*script, "writeslxsol solution.slx", "quit"])

    def conclude(self, job: Job, folder: Path, log: str) -> Answer | None:
        for name, value in job.raw.items():
            if re.search(rf"(?i)(invalid|unknown).*\b{name}\b", log):
                raise rejected_option("xpress", name, value, known=False)
        status = last_match(r"pnetc status ([0-4]) ", log)
        bound = last_number(r"pnetc status \d bound (\S+)", log) if job.problem.integer.any() else None
        if status and int(status) not in _SOLVED:
            return Answer(_VERDICTS[int(status)], bound=bound)
        answer = read_answer(folder / "solution.slx", job.problem)
        return Answer(_VERDICTS[int(status)], answer.values, bound) if answer and status else answer
