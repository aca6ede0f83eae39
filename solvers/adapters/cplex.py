"""CPLEX, through its Python package or the `cplex` program. Options are paths: `mip.strategy.search`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, Job, Link, rejected_option, typed_like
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
from pnetc.solvers.readers.cplex import VERDICTS


def _parameters(job: Job, seconds: float | None) -> list[tuple[str, str]]:
    standard = {
        "timelimit": seconds,
        "mip.tolerances.mipgap": job.gap,
        "threads": job.threads,
        "randomseed": job.seed,
        "mip.limits.nodes": job.node_limit,
    }
    return [*((name, str(value)) for name, value in standard.items() if value is not None), *job.raw.items()]


def solve(job: Job, link: Link) -> Answer:
    import cplex

    count, integer = job.problem.column_count, bool(job.problem.integer.any())
    with cplex.Cplex() as model:
        for silence in (model.set_log_stream, model.set_results_stream, model.set_warning_stream):
            silence(None)
        model.read(str(write_problem(job.problem, link.folder)))
        for name, value in _parameters(job, link.seconds):
            _set(model, name, value)
        if integer:
            model.register_callback(_reporter(link, count))
        if integer and job.start is not None:
            names, values = zip(*start_pairs(job.start), strict=True)
            model.MIP_starts.add([list(names), list(values)], model.MIP_starts.effort_level.auto)
        model.solve()
        solution = model.solution
        verdict = VERDICTS.get(solution.get_status(), "limit")
        found = np.array(solution.get_values()[:count]) if solution.is_primal_feasible() else None
        bounded = integer and verdict in ("optimal", "limit")
        return Answer(verdict, found, solution.MIP.get_best_objective() if bounded else None)


def _set(model: Any, name: str, value: str) -> None:
    import cplex

    parameter = model.parameters
    try:
        for word in re.split(r"[. ]+", name):
            parameter = getattr(parameter, word)
        present = parameter.get()
    except (AttributeError, TypeError):
        raise rejected_option("cplex", name, value, known=False) from None
    try:
        parameter.set(typed_like(present, value))
    except (ValueError, TypeError, OverflowError, cplex.exceptions.CplexError):
        raise rejected_option("cplex", name, value, known=True) from None


def _reporter(link: Link, count: int) -> type:
    from cplex.callbacks import MIPInfoCallback

    class Reporter(MIPInfoCallback):  # type: ignore[misc]
        reported = np.inf

        def __call__(self) -> None:
            if self.has_incumbent() and self.get_incumbent_objective_value() < self.reported:
                self.reported = self.get_incumbent_objective_value()
                link.report_solution(np.array(self.get_incumbent_values()[:count]))
            link.report_bound(self.get_best_objective_value())
            if link.stopped:
                self.abort()

    return Reporter


class Executable(Program):
    version_query = Invocation([], ["quit"])

    def prepare(self, job: Job, folder: Path, seconds: float | None) -> Invocation:
        plain_options("cplex", job.raw, r"\w+([. ]\w+)*")
        script = [f"set {name.replace('.', ' ')} {value}" for name, value in _parameters(job, seconds)]
        script.append("read model.mps")
        if job.start is not None and job.problem.integer.any():
            variables = (f'<variable name="{name}" value="{value!r}"/>' for name, value in start_pairs(job.start))
            opening = '<?xml version="1.0"?>\n<CPLEXSolution version="1.2">\n<header/>\n<variables>'
            write_lines(folder / "start.mst", [opening, *variables, "</variables>\n</CPLEXSolution>"])
            script.append("read start.mst")
        return Invocation([], [*script, "optimize", "write solution.sol", "quit"])

    def conclude(self, job: Job, folder: Path, log: str) -> Answer | None:
        if job.raw and (complaint := last_match(r"^.*(?:does not exist|Error\s+101[345]).*$", log)):
            raise SolverError(f"cplex refused an option: {complaint}")
        bound = last_number(r"Current MIP best bound =\s*(\S+)", log)
        if answer := read_answer(folder / "solution.sol", job.problem):
            return answer if bound is None else replace(answer, bound=bound)
        # Without a solution CPLEX writes no file, and the status is in the log alone.
        status = (last_match(r"(?:MIP|[Ss]implex|Presolve|Barrier) - (.*)$", log) or "").lower()
        if "limit" in status or "abort" in status:
            return Answer("limit", bound=bound)
        if "unbounded" in status:
            return Answer("unbounded")
        return Answer("infeasible") if "infeasible" in status else None
