"""SCIP, through PySCIPOpt or the `scip` program."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.solvers.adapters import Answer, Caller, OptionNames, SolverRequest, Verdict, rejected_option, set_options
from pnetc.solvers.adapters.program import (
    Invocation,
    Log,
    SolverProgram,
    read_answer,
    write_lines,
    write_problem,
    write_start,
)

OPTIONS = OptionNames("limits/time", "limits/gap", seed="randomization/randomseedshift", node_limit="limits/nodes")

_VERDICTS: dict[str, Verdict] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
}


def solve(request: SolverRequest, caller: Caller) -> Answer:
    from pyscipopt import SCIP_EVENTTYPE, Model

    model = Model()
    model.hideOutput()
    model.readProblem(str(write_problem(request.problem, caller.folder)))
    named = {variable.name: variable for variable in model.getVars()}
    variables = [named[f"c{column + 1}"] for column in range(request.problem.column_count)]
    set_options("scip", request.options(OPTIONS, caller.seconds), model.getParam, model.setParam)
    if start := request.start_values():
        solution = model.createPartialSol() if len(start) < len(variables) else model.createSol()
        for name, value in {**start, "constant": 1.0}.items():
            if name in named:
                model.setSolVal(solution, named[name], value)
        model.addSol(solution)

    def best() -> Floats:
        solution = model.getBestSol()
        return np.array([model.getSolVal(solution, variable) for variable in variables])

    def on_event(_model: Any, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            caller.report_solution(best())
        else:
            caller.report_bound(model.getDualbound())
            if caller.stopped:
                model.interruptSolve()

    model.attachEventHandlerCallback(on_event, [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.NODESOLVED])
    try:
        model.optimizeNogil()
        verdict = _VERDICTS.get(model.getStatus(), "limit")
        return Answer(verdict, best() if model.getNSols() else None, model.getDualbound())
    finally:
        model.freeProb()


class ScipProgram(SolverProgram):
    """`scip`, which takes a file of options, and commands as arguments."""

    option_pattern = r"[\w/-]+"

    def prepare(self, request: SolverRequest, folder: Path, seconds: float | None) -> Invocation:
        options = request.options(OPTIONS, seconds)
        write_lines(folder / "options.set", (f"{name} = {value}" for name, value in options.items()))
        commands = ["read model.mps"]
        if write_start(request, folder / "start.sol", "scip"):
            commands.append("read start.sol")
        commands += ["optimize", "write solution solution.sol", "quit"]
        return Invocation(["-s", "options.set", *(word for command in commands for word in ("-c", command))])

    def conclude(self, request: SolverRequest, folder: Path, log: Log) -> Answer | None:
        for name, value in request.raw.items():
            if f"unknown parameter <{name}>" in log:
                raise rejected_option("scip", name, value, known=False)
            if log.last(r"ERROR: .* parameter <([^>]*)>") == name:
                raise rejected_option("scip", name, value, known=True)
        answer = read_answer(folder / "solution.sol", request.problem)
        return answer and replace(answer, bound=log.last_number(r"^Dual Bound\s*:\s*(\S+)"))
