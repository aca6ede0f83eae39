"""A solver's own solution file as checked values of a model's columns."""

import os
import re

from pnetc.compiler.formats.names import ModelNames, model_names
from pnetc.compiler.ir import Floats, Model, Problem
from pnetc.grammar.diagnostics import Diagnostic, InputError
from pnetc.solvers import Outcome, SolverOptions
from pnetc.solvers.feasibility import SolutionFault, check
from pnetc.solvers.readers.columns import SAME_MODEL, match
from pnetc.solvers.readers.file import SolutionFile, StatedSolution
from pnetc.solvers.readers.formats import open_solution, read_stated

_SHORT_NAME = re.compile(r"c\d+")


class BrokenSolution(InputError):
    """A solution file whose values belong to this model, and break one of its rows or bounds."""

    def __init__(self, diagnostic: Diagnostic, values: Floats) -> None:
        super().__init__([diagnostic])
        self.values = values


def read_solution(path: str | os.PathLike[str], model: Model, problem: Problem) -> Outcome:
    """The stop is `optimal` only if the file says so, and not for a gap wider than the default or unknown."""
    file = open_solution(path)
    stated = read_stated(file)
    if stated.verdict == "unbounded":
        raise file.error(file.first[0], "the file holds no solution: the solver says `infeasible or unbounded`")
    if not stated.solved:
        return Outcome("infeasible" if stated.verdict == "infeasible" else "limit")
    short = bool(stated.entries) and _SHORT_NAME.fullmatch(str(stated.entries[0][0]))
    names = model_names(model, problem, "short" if short else "readable")
    values = match(file, stated, names.columns, problem)
    checked = check(problem, values)
    if isinstance(checked, SolutionFault):
        raise _refusal(file, stated, checked, names, model_names(model, problem) if short else names, values)
    objective = problem.objective(checked)
    proven = stated.verdict == "optimal" and not stated.at_gap
    bound = objective if proven and stated.exact else stated.bound
    if bound is not None:
        bound = min(bound, objective)
        proven = proven and objective - bound <= SolverOptions().gap * abs(objective) + 1e-6
    return Outcome("optimal" if proven else "limit", checked, objective, bound)


def _refusal(
    file: SolutionFile,
    stated: StatedSolution,
    fault: SolutionFault,
    used: ModelNames,
    readable: ModelNames,
    values: Floats,
) -> InputError:
    if fault.kind == "row":
        line, word, name = 0, "", readable.rows[fault.position].decode()
    else:
        word, name = used.columns[fault.position].decode(), readable.columns[fault.position].decode()
        line = next((line for key, _, line in stated.entries if key in (word, fault.position)), 0)
    wrong = fault.describe(f"`{name}`")
    if fault.kind in ("integer", "number"):
        hint = "a solver that stops before it finds a solution may write such values: give it more time"
        return file.error(line, f"the file holds no solution: {wrong}", hint, word)
    message = f"the values do not solve this model, so the file may be stale or cut short: {wrong}"
    return BrokenSolution(Diagnostic(message, file.span(line, word), SAME_MODEL), values)
