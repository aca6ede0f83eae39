"""The cases of a sweep, and what is kept of each."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import product
from threading import Event
from typing import Literal

from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import Network
from pnetc.network.printer import print_network
from pnetc.planning.search import Search, SearchOptions
from pnetc.schedule.result import Status
from pnetc.solvers import SolverError


@dataclass(frozen=True, slots=True)
class Case:
    """A scenario, or None for the file as it stands, with a value for each varied parameter or setting."""

    scenario: str | None
    parameters: tuple[tuple[str, str], ...] = ()

    def __str__(self) -> str:
        parts = [self.scenario] if self.scenario else []
        return ", ".join([*parts, *(f"{name}={value}" for name, value in self.parameters)]) or "(base)"


@dataclass(frozen=True, slots=True)
class CaseInput:
    """All that a worker needs to solve a case, so that it reads none of the user's files."""

    network: Network
    options: SearchOptions

    def fingerprint(self, version: str) -> str:
        """Equal only for cases that ask the same question, whichever files it came from."""
        # Not `repr`, which lists a set in another order in each process.
        question = json.dumps([version, print_network(self.network), asdict(self.options)], default=sorted)
        return hashlib.sha256(question.encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class CaseResult:
    """The figures that a sweep keeps of one case, or its error."""

    status: Status | Literal["error"]
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    makespan: float | None = None
    costs: Mapping[str, float] = field(default_factory=dict)  # with `total`; empty without a schedule
    message: str = ""
    fault: Literal["input", "solver"] | None = None  # what an error is due to
    seconds: float = 0.0

    @classmethod
    def of_failure(cls, error: BaseException) -> "CaseResult":
        if isinstance(error, InputError):
            errors = [str(found) for found in error.diagnostics if found.severity == "error"]
            return cls("error", message="\n".join(errors), fault="input")
        message = str(error) if isinstance(error, SolverError) else f"{type(error).__name__}: {error}"
        return cls("error", message=message, fault="solver")


def grid(scenarios: Sequence[str | None], varied: Mapping[str, Sequence[str]]) -> Iterator[Case]:
    """Every combination; the last parameter changes fastest."""
    for scenario, *values in product(scenarios, *varied.values()):
        yield Case(scenario, tuple(zip(varied, map(str, values), strict=True)))


def solve_case(case: CaseInput, cancel: Event | None = None) -> CaseResult:
    """A failure is a result like any other, so that the other cases go on."""
    from pnetc.planning.solve import find_schedule

    try:
        result = find_schedule(Search(case.network, case.options, cancel=cancel))
    except Exception as error:
        return CaseResult.of_failure(error)
    if result.interrupted:
        return CaseResult.of_failure(SolverError("the worker was interrupted"))
    replay = result.replay
    costs = {**asdict(replay.costs), "total": replay.costs.total} if replay else {}
    figures = result.objective, result.bound, result.gap, replay.schedule.makespan if replay else None
    return CaseResult(result.status, *figures, costs, " ".join(result.notes), seconds=result.timings["total"])
