"""A solver's own solution file as checked values of a model's columns."""

import os
import re
from collections.abc import Callable, Set
from dataclasses import replace

import numpy as np

from pnetc.compiler.formats.names import CONSTANT, ModelNames, looks_readable, model_names
from pnetc.compiler.formats.portable import has_constant_column
from pnetc.compiler.formats.text import Texts, number
from pnetc.compiler.ir import Floats, Model, Problem
from pnetc.grammar.diagnostics import Diagnostic, InputError
from pnetc.solvers import Outcome, SolverOptions
from pnetc.solvers.feasibility import SolutionFault, check
from pnetc.solvers.readers.file import SolutionFile, StatedSolution, shown
from pnetc.solvers.readers.formats import open_solution, read_stated

_SAME_MODEL = "decode with the network and the flags that `compile` had (--map does), or solve again"
_OWN_COLUMNS = "a column that you add needs a name unlike pnetc's, such as one without a dot"
_OBJECTIVE_TOLERANCE = 1e-5  # relative to the size of its terms, which may have only 6 digits
_SHORT_NAME = re.compile(r"c\d+")


class BrokenSolution(InputError):
    """A solution file whose values belong to this model, and break one of its rows or bounds."""

    def __init__(self, diagnostic: Diagnostic, values: Floats) -> None:
        super().__init__([diagnostic])
        self.values = values


def read_solution(
    path: str | os.PathLike[str], model: Model, problem: Problem, on_added: Callable[[list[str]], None] | None = None
) -> Outcome:
    """The stop is `optimal` only if the file says so, and not for a gap wider than the default or unknown.

    With `on_added`, columns that a user added are set aside, and it gets their names.
    """
    file = open_solution(path)
    stated = read_stated(file)
    if stated.verdict == "unbounded":
        raise file.error(file.first[0], "the file holds no solution: the solver says `infeasible or unbounded`")
    if not stated.solved and stated.verdict != "infeasible":
        return Outcome("limit")
    keys = [key for key, _, _ in stated.entries if isinstance(key, str) and key != CONSTANT.decode()]
    short = not any(map(looks_readable, keys)) and any(map(_SHORT_NAME.fullmatch, keys))
    is_ours = _SHORT_NAME.fullmatch if short else looks_readable
    added = dict.fromkeys(key for key in keys if not is_ours(key))
    if not stated.solved:
        # A proof about a model with other columns, such as one with a cost limit, is none about this one.
        if listed := [each for each in stated.entries if isinstance(each[0], str) and is_ours(each[0])]:
            columns = model_names(model, problem, "short" if short else "readable").columns
            _listed_values(file, replace(stated, entries=listed), _file_columns(columns, problem))
        return Outcome("infeasible")
    if on_added and added and any(map(is_ours, keys)):
        stated = _without(stated, added.keys())
        on_added(list(added))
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


def _without(stated: StatedSolution, added: Set[str]) -> StatedSolution:
    """What is left to say of the model as it was written. Rows may have come with the columns, so no proof holds."""
    # An added column may have a cost, which the file does not give.
    priced = any(value for key, value, _ in stated.entries if key in added)
    return replace(
        stated,
        entries=[entry for entry in stated.entries if entry[0] not in added],
        column_count=stated.column_count and stated.column_count - len(added),
        objective=None if priced else stated.objective,
        verdict="limit",
        bound=None,
    )


def _refusal(
    file: SolutionFile, stated: StatedSolution, fault: SolutionFault, used: ModelNames, told: ModelNames, values: Floats
) -> InputError:
    """The file has the names `used`, and the message those `told`."""
    if fault.kind == "row":
        line, word, name = 0, "", told.rows[fault.position].decode()
    else:
        word, name = used.columns[fault.position].decode(), told.columns[fault.position].decode()
        line = next((line for key, _, line in stated.entries if key in (word, fault.position)), 0)
    wrong = fault.describe(f"`{name}`")
    if fault.kind in ("integer", "number"):
        hint = "a solver that stops before it finds a solution may write such values: give it more time"
        return file.error(line, f"the file holds no solution: {wrong}", hint, word)
    message = f"the values do not solve this model, so the file may be stale or cut short: {wrong}"
    return BrokenSolution(Diagnostic(message, file.span(line, word), _SAME_MODEL), values)


def match(file: SolutionFile, stated: StatedSolution, columns: Texts, problem: Problem) -> Floats:
    """The value of each of the model's columns. One that is not listed is 0."""
    names = _file_columns(columns, problem)
    values = _listed_values(file, stated, names)
    if stated.column_count not in (None, len(names)):
        message = f"the solution is of another model: it has {stated.column_count:,} columns, not {len(names):,}"
        raise file.error(0, message, _SAME_MODEL)
    missing = np.isnan(values)
    if stated.zeros and missing.any():
        raise file.error(0, f"the file has no value for `{names[int(missing.argmax())]}`")
    if stated.whole and has_constant_column(problem) and missing[-1]:
        message = f"the file is cut short, or of another model: it has no value for `{names[-1]}`"
        raise file.error(0, message, _SAME_MODEL)
    values = np.where(missing, 0.0, values)[: problem.column_count]
    _require_stated_objective(file, stated, problem, values)
    return values


def _file_columns(columns: Texts, problem: Problem) -> list[str]:
    return [name.decode() for name in columns.tolist()] + [CONSTANT.decode()] * has_constant_column(problem)


def _listed_values(file: SolutionFile, stated: StatedSolution, names: list[str]) -> Floats:
    """It refuses a column that the model lacks."""
    positions = {name: position for position, name in enumerate(names)}
    values = np.full(len(names), np.nan)
    lines: dict[int, int] = {}
    for key, value, line in stated.entries:
        position = key if isinstance(key, int) else positions.get(key, -1)
        if not 0 <= position < len(names):
            column = f"number {key + 1}" if isinstance(key, int) else shown(key)
            message = f"the solution is of another model: this one has no column {column}"
            raise file.error(line, message, f"{_SAME_MODEL}; {_OWN_COLUMNS}", word=str(key))
        if position in lines and values[position] != value:
            raise file.error(line, f"`{names[position]}` has another value on line {lines[position]}")
        values[position], lines[position] = value, line
    return values


def _require_stated_objective(file: SolutionFile, stated: StatedSolution, problem: Problem, values: Floats) -> None:
    if stated.objective is None:
        return
    with np.errstate(all="ignore"):
        objective = problem.objective(values)
        size = float(np.abs(problem.cost) @ np.abs(values)) + abs(problem.offset)
    if not abs(objective - stated.objective) <= _OBJECTIVE_TOLERANCE * (1 + size):
        figures = f"it states an objective of {number(stated.objective)}, and its values give {objective:.10g}"
        message = f"the file is stale, cut short or edited: {figures} in this model"
        raise file.error(stated.objective_line, message, _SAME_MODEL)
