"""Gurobi, through gurobipy or the `gurobi_cl` program."""

from pathlib import Path
from typing import Any

import numpy as np

from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, Caller, OptionNames, SolverRequest, set_options
from pnetc.solvers.adapters.program import (
    Invocation,
    Log,
    SolverProgram,
    read_answer,
    write_problem,
    write_start,
)
from pnetc.solvers.readers.gurobi import VERDICTS

OPTIONS = OptionNames("TimeLimit", "MIPGap", "Threads", "Seed", "NodeLimit")


def solve(request: SolverRequest, caller: Caller) -> Answer:
    import gurobipy

    path = write_problem(request.problem, caller.folder)
    with gurobipy.Env(params={"LogToConsole": 0}) as environment, gurobipy.read(str(path), environment) as model:
        variables = model.getVars()[: request.problem.column_count]
        options = request.options(OPTIONS, caller.seconds)
        set_options("gurobi", options, lambda name: model.getParamInfo(name)[2], model.setParam)
        if request.start is not None:
            model.setAttr("Start", variables, np.nan_to_num(request.start, nan=gurobipy.GRB.UNDEFINED).tolist())
        events = gurobipy.GRB.Callback

        def on_event(_model: Any, where: int) -> None:
            if where == events.MIPSOL:
                caller.report_solution(model.cbGetSolution(variables))
            elif where == events.MIP:
                caller.report_bound(model.cbGet(events.MIP_OBJBND))
            if caller.stopped:
                model.terminate()

        model.optimize(on_event)
        values = np.array(model.getAttr("X", variables)) if model.SolCount else None
        bound = getattr(model, "ObjBound", None) if model.IsMIP else None
        return Answer(VERDICTS.get(model.Status, "limit"), values, bound)


class GurobiProgram(SolverProgram):
    """`gurobi_cl`, which takes its options as arguments."""

    def prepare(self, request: SolverRequest, folder: Path, seconds: float | None) -> Invocation:
        arguments = [f"{name}={value}" for name, value in request.options(OPTIONS, seconds).items()]
        if write_start(request, folder / "start.mst", "gurobi"):
            arguments.append("InputFile=start.mst")
        # Only the JSON file has the status and the bound, and it is written even when there is no solution.
        return Invocation([*arguments, "ResultFile=solution.json", "model.mps"])

    def conclude(self, request: SolverRequest, folder: Path, log: Log) -> Answer | None:
        if complaint := log.last(r"(?i)^.*unknown parameter.*$"):
            raise SolverError(f"gurobi has no such option: {complaint}")
        return read_answer(folder / "solution.json", request.problem)
