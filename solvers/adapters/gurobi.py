"""Gurobi, through gurobipy or the `gurobi_cl` program."""

from pathlib import Path
from typing import Any

import numpy as np

from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, Job, Link, rejected_option
from pnetc.solvers.adapters.program import (
    Invocation,
    Program,
    last_match,
    plain_options,
    read_answer,
    start_pairs,
    write_lines,
    write_problem,
)
from pnetc.solvers.readers.gurobi import VERDICTS


def _parameters(job: Job, seconds: float | None) -> dict[str, str]:
    standard = {
        "TimeLimit": seconds,
        "MIPGap": job.gap,
        "Threads": job.threads,
        "Seed": job.seed,
        "NodeLimit": job.node_limit,
    }
    overridden = {name.lower() for name in job.raw}
    kept = {
        name: str(value) for name, value in standard.items() if value is not None and name.lower() not in overridden
    }
    return {**kept, **job.raw}


def solve(job: Job, link: Link) -> Answer:
    import gurobipy

    path = write_problem(job.problem, link.folder)
    with gurobipy.Env(params={"LogToConsole": 0}) as environment, gurobipy.read(str(path), environment) as model:
        variables = model.getVars()[: job.problem.column_count]
        for name, value in _parameters(job, link.seconds).items():
            _set(model, name, value)
        if job.start is not None:
            model.setAttr("Start", variables, np.nan_to_num(job.start, nan=gurobipy.GRB.UNDEFINED).tolist())
        events = gurobipy.GRB.Callback

        def on_event(_model: Any, where: int) -> None:
            if where == events.MIPSOL:
                link.report_solution(np.array(model.cbGetSolution(variables)))
            elif where == events.MIP:
                link.report_bound(model.cbGet(events.MIP_OBJBND))
            if link.stopped:
                model.terminate()

        model.optimize(on_event)
        values = np.array(model.getAttr("X", variables)) if model.SolCount else None
        return Answer(
            VERDICTS.get(model.Status, "limit"), values, getattr(model, "ObjBound", None) if model.IsMIP else None
        )


def _set(model: Any, name: str, value: str) -> None:
    import gurobipy

    try:
        info = model.getParamInfo(name)
    except gurobipy.GurobiError:
        info = None
    if not info:
        raise rejected_option("gurobi", name, value, known=False)
    try:
        model.setParam(name, info[1](value))
    except (ValueError, OverflowError, gurobipy.GurobiError):
        raise rejected_option("gurobi", name, value, known=True) from None


class Executable(Program):
    def prepare(self, job: Job, folder: Path, seconds: float | None) -> Invocation:
        plain_options("gurobi", job.raw, r"\w+")
        arguments = [f"{name}={value}" for name, value in _parameters(job, seconds).items()]
        if job.start is not None:
            write_lines(folder / "start.mst", (f"{name} {value!r}" for name, value in start_pairs(job.start)))
            arguments.append("InputFile=start.mst")
        # Only the JSON file has the status and the bound, and it is written even when there is no solution.
        return Invocation([*arguments, "ResultFile=solution.json", "model.mps"])

    def conclude(self, job: Job, folder: Path, log: str) -> Answer | None:
        if complaint := last_match(r"(?i)^.*unknown parameter.*$", log):
            raise SolverError(f"gurobi has no such option: {complaint}")
        return read_answer(folder / "solution.json", job.problem)
