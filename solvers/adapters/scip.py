"""SCIP, through PySCIPOpt or the `scip` program."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pnetc.compiler.ir import Floats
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

_VERDICTS: dict[str, Verdict] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
}


def _settings(job: Job, seconds: float | None) -> dict[str, str]:
    standard = {
        "limits/time": seconds,
        "limits/gap": job.gap,
        "limits/nodes": job.node_limit,
        "randomization/randomseedshift": job.seed,
    }
    return {**{name: str(value) for name, value in standard.items() if value is not None}, **job.raw}


def solve(job: Job, link: Link) -> Answer:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(write_problem(job.problem, link.folder)))
    named = {variable.name: variable for variable in model.getVars()}
    variables = [named[f"c{column + 1}"] for column in range(job.problem.column_count)]
    for name, value in _settings(job, link.seconds).items():
        _set(model, name, value)
    if job.start is not None:
        _add_start(model, job.start, named)

    def best() -> Floats:
        solution = model.getBestSol()
        return np.array([model.getSolVal(solution, variable) for variable in variables])

    def on_event(_model: Any, event: Any) -> None:
        if event.getType() == pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND:
            link.report_solution(best())
        else:
            link.report_bound(model.getDualbound())
            if link.stopped:
                model.interruptSolve()

    model.attachEventHandlerCallback(
        on_event, [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND, pyscipopt.SCIP_EVENTTYPE.NODESOLVED]
    )
    try:
        model.optimizeNogil()
        verdict = _VERDICTS.get(model.getStatus(), "limit")
        return Answer(verdict, best() if model.getNSols() else None, model.getDualbound())
    finally:
        model.freeProb()


def _set(model: Any, name: str, value: str) -> None:
    try:
        present = model.getParam(name)
    except (KeyError, LookupError):
        raise rejected_option("scip", name, value, known=False) from None
    try:
        model.setParam(name, typed_like(present, value))
    except (ValueError, TypeError, OverflowError):
        raise rejected_option("scip", name, value, known=True) from None


def _add_start(model: Any, start: Floats, named: dict[str, Any]) -> None:
    solution = model.createPartialSol() if np.isnan(start).any() else model.createSol()
    for name, value in [*start_pairs(start), ("constant", 1.0)]:
        if name in named:
            model.setSolVal(solution, named[name], value)
    model.addSol(solution)


class Executable(Program):
    def prepare(self, job: Job, folder: Path, seconds: float | None) -> Invocation:
        plain_options("scip", job.raw, r"[\w/-]+")
        write_lines(folder / "options.set", (f"{name} = {value}" for name, value in _settings(job, seconds).items()))
        commands = ["read model.mps"]
        if job.start is not None:
            lines = [
                f"c{column} {value!r}".replace("nan", "unknown") for column, value in enumerate(job.start.tolist(), 1)
            ]
            write_lines(folder / "start.sol", [*lines, *["constant 1"] * (job.problem.offset != 0)])
            commands.append("read start.sol")
        commands += ["optimize", "write solution solution.sol", "quit"]
        return Invocation(["-s", "options.set", *(word for command in commands for word in ("-c", command))])

    def conclude(self, job: Job, folder: Path, log: str) -> Answer | None:
        for name, value in job.raw.items():
            if f"unknown parameter <{name}>" in log:
                raise rejected_option("scip", name, value, known=False)
            if last_match(r"ERROR: .* parameter <([^>]*)>", log) == name:
                raise rejected_option("scip", name, value, known=True)
        answer = read_answer(folder / "solution.sol", job.problem)
        return answer and replace(answer, bound=last_number(r"^Dual Bound\s*:\s*(\S+)", log))
