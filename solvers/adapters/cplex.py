"""CPLEX, through its Python package or the `cplex` program. Options are paths: `mip.strategy.search`."""

import re
from dataclasses import replace
from functools import reduce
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
from pnetc.solvers.readers.cplex import VERDICTS

OPTIONS = OptionNames("timelimit", "mip.tolerances.mipgap", "threads", "randomseed", "mip.limits.nodes")


def solve(request: SolverRequest, caller: Caller) -> Answer:
    import cplex

    count, integer = request.problem.column_count, request.has_integers
    with cplex.Cplex() as model:
        for silence in (model.set_log_stream, model.set_results_stream, model.set_warning_stream):
            silence(None)
        model.read(str(write_problem(request.problem, caller.folder)))

        def parameter(name: str) -> Any:
            return reduce(getattr, re.split(r"[. ]+", name), model.parameters)

        options = request.options(OPTIONS, caller.seconds)
        set_options("cplex", options, lambda name: parameter(name).get(), lambda name, to: parameter(name).set(to))
        if integer:
            model.register_callback(_reporter(caller, count))
        if integer and (start := request.start_values()):
            model.MIP_starts.add([list(start), list(start.values())], model.MIP_starts.effort_level.auto)
        model.solve()
        solution = model.solution
        verdict = VERDICTS.get(solution.get_status(), "limit")
        found = np.array(solution.get_values()[:count]) if solution.is_primal_feasible() else None
        bounded = integer and verdict in ("optimal", "limit")
        return Answer(verdict, found, solution.MIP.get_best_objective() if bounded else None)


def _reporter(caller: Caller, count: int) -> type:
    from cplex.callbacks import MIPInfoCallback

    class Reporter(MIPInfoCallback):  # type: ignore[misc]
        """Passes CPLEX's progress on to the caller."""

        reported = np.inf

        def __call__(self) -> None:
            if self.has_incumbent() and self.get_incumbent_objective_value() < self.reported:
                self.reported = self.get_incumbent_objective_value()
                caller.report_solution(self.get_incumbent_values()[:count])
            caller.report_bound(self.get_best_objective_value())
            if caller.stopped:
                self.abort()

    return Reporter


class CplexProgram(SolverProgram):
    """`cplex`, which reads commands from standard input."""

    option_pattern = r"\w+([. ]\w+)*"
    version_query = Invocation([], ["quit"])

    def prepare(self, request: SolverRequest, folder: Path, seconds: float | None) -> Invocation:
        script = [f"set {name.replace('.', ' ')} {value}" for name, value in request.options(OPTIONS, seconds).items()]
        script.append("read model.mps")
        if request.has_integers and write_start(request, folder / "start.mst", "cplex"):
            script.append("read start.mst")
        return Invocation([], [*script, "optimize", "write solution.sol", "quit"])

    def conclude(self, request: SolverRequest, folder: Path, log: Log) -> Answer | None:
        if request.raw and (complaint := log.last(r"^.*(?:does not exist|Error\s+101[345]).*$")):
            raise SolverError(f"cplex refused an option: {complaint}")
        bound = log.last_number(r"Current MIP best bound =\s*(\S+)")
        if answer := read_answer(folder / "solution.sol", request.problem):
            return answer if bound is None else replace(answer, bound=bound)
        # Without a solution CPLEX writes no file, and the status is in the log alone.
        status = (log.last(r"(?:MIP|[Ss]implex|Presolve|Barrier) - (.*)$") or "").lower()
        if "limit" in status or "abort" in status:
            return Answer("limit", bound=bound)
        if "unbounded" in status:
            return Answer("unbounded")
        return Answer("infeasible") if "infeasible" in status else None
