"""Xpress, through its Python package or the `optimizer` program."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, Caller, OptionNames, SolverRequest, Verdict, rejected_option, set_options
from pnetc.solvers.adapters.program import (
    Invocation,
    Log,
    SolverProgram,
    read_answer,
    write_problem,
    write_start,
)

OPTIONS = OptionNames("TIMELIMIT", "MIPRELSTOP", "THREADS", "RANDOMSEED", "MAXNODE")

# By the attribute SOLSTATUS.
_VERDICTS: dict[int, Verdict] = {0: "limit", 1: "optimal", 2: "limit", 3: "infeasible", 4: "unbounded"}
_SOLVED = (1, 2)


def _controls(request: SolverRequest, seconds: float | None) -> dict[str, str]:
    # The default cutoff would skip solutions that a tighter gap asks for.
    return request.options(OPTIONS, seconds, MIPRELCUTOFF=min(request.gap, 1e-4))


def solve(request: SolverRequest, caller: Caller) -> Answer:
    import xpress

    if not hasattr(xpress.problem, "addMipSol"):
        raise SolverError(f"xpress {xpress.__version__} is too old: pip install 'xpress>=9.8'")
    with warnings.catch_warnings(action="ignore"):  # about the free licence
        model: Any = xpress.problem()
    count, integer = request.problem.column_count, request.has_integers
    model.setControl("outputlog", 0)
    model.readProb(str(write_problem(request.problem, caller.folder)))
    get, put = model.getControl, model.setControl
    options = _controls(request, caller.seconds)
    set_options("xpress", options, lambda name: get(name.lower()), lambda name, to: put(name.lower(), to))
    if integer and request.start is not None:
        given = np.flatnonzero(~np.isnan(request.start))
        model.addMipSol(request.start[given].tolist(), given.tolist())

    def on_solution(current: Any, _data: Any) -> None:
        caller.report_solution(current.getCallbackSolution()[:count])

    def on_log(current: Any, _data: Any) -> int:
        caller.report_bound(current.attributes.bestbound)
        return 0

    model.addIntsolCallback(on_solution, None, 0)
    model.addMiplogCallback(on_log, None, 0)
    model.addCheckTimeCallback(lambda *_: int(caller.stopped), None, 0)
    ending, status = model.optimize()
    if ending.name == "FAILED":
        raise SolverError("xpress gave up because of numerical difficulties")
    # Without a solution Xpress still hands out values: those of the relaxation.
    values = np.array(model.getSolution()[:count]) if int(status) in _SOLVED else None
    return Answer(_VERDICTS[int(status)], values, model.attributes.bestbound if integer else None)


class XpressProgram(SolverProgram):
    """`optimizer`. Its console speaks Tcl, and its solution file has no status, so the script prints one."""

    version_query = Invocation([], ["quit"])

    def prepare(self, request: SolverRequest, folder: Path, seconds: float | None) -> Invocation:
        script = [f"{name.upper()}={value}" for name, value in _controls(request, seconds).items()]
        script.append("readprob model.mps")
        integer = request.has_integers
        if integer and write_start(request, folder / "start.slx", "xpress"):
            script.append("readslxsol start.slx")
        script += ["mipoptimize" if integer else "lpoptimize", 'puts "pnetc status $solstatus bound $bestbound"']
        return Invocation([], [*script, "writeslxsol solution.slx", "quit"])

    def conclude(self, request: SolverRequest, folder: Path, log: Log) -> Answer | None:
        for name, value in request.raw.items():
            if re.search(rf"(?i)(invalid|unknown).*\b{name}\b", log):
                raise rejected_option("xpress", name, value, known=False)
        status = log.last(r"pnetc status ([0-4]) ")
        bound = log.last_number(r"pnetc status \d bound (\S+)") if request.has_integers else None
        if status and int(status) not in _SOLVED:
            return Answer(_VERDICTS[int(status)], bound=bound)
        answer = read_answer(folder / "solution.slx", request.problem)
        return Answer(_VERDICTS[int(status)], answer.values, bound) if answer and status else answer
