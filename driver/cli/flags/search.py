"""The flags of every command that searches for a schedule."""

import time
from dataclasses import dataclass
from typing import Annotated, Any

from pnetc.api.solve import checked_options
from pnetc.api.starting_plan import read_start
from pnetc.api.verify import broken_rules
from pnetc.cli import console, process
from pnetc.cli.flags import flag
from pnetc.cli.flags.network import DeliveryCutsFlag, FormulationFlag, SimplifiedFlag, assignments
from pnetc.cli.flags.schedule import FreezeFlag, ScheduleFlags
from pnetc.network.model import Network
from pnetc.planning.search import Strategy
from pnetc.solvers.catalog import SOLVERS


@dataclass
class SolverFlags:
    """The solver and its limits."""

    solver: Annotated[
        str | None,
        flag("--solver NAME", f"{', '.join(SOLVERS)}.  [default: highs]", autocompletion=lambda: list(SOLVERS)),
    ] = None
    solver_command: Annotated[
        str | None, flag("--solver-command COMMAND", "Any other solver: 'prog {model} {solution}'.")
    ] = None
    solver_options: Annotated[
        list[str] | None, flag("--solver-option NAME=VALUE", "Passed to the solver as it is. Repeatable.")
    ] = None
    time_limit: Annotated[float | None, flag("--time-limit SECONDS", "Wall clock, all told.")] = None
    threads: Annotated[int | None, flag("--threads N", "The cores that a solve may use.")] = None
    seed: Annotated[int, flag("--seed N", "For the search and the solver.")] = 0

    def __post_init__(self) -> None:
        checked_options(**self.options())  # wrong usage is reported before any file is read

    def options(self) -> dict[str, Any]:
        return {**vars(self), "solver_options": assignments("solver_option", self.solver_options)}

    def options_from_now(self, max_size: int) -> dict[str, Any]:
        """With the time that is left of the limit, which counts from the start of the command."""
        left = None if self.time_limit is None else max(0.0, self.time_limit - (time.monotonic() - process.began))
        return {**self.options(), "time_limit": left, "max_size": max_size}


@dataclass
class SearchFlags(SolverFlags):
    """Also how far to search, and with which model."""

    gap: Annotated[float, flag("--gap FRACTION", "Stop this close to the bound.")] = 1e-4
    strategy: Annotated[Strategy, flag("--strategy", "`direct` is one plain solve.")] = "auto"
    formulation: FormulationFlag = "tight"
    delivery_cuts: DeliveryCutsFlag = True
    simplified: SimplifiedFlag = False


@dataclass
class StartFlags:
    """The schedule that a search starts from."""

    start: Annotated[str | None, flag("--from SCHEDULE", "Start from this schedule, and do no worse.")] = None
    freeze: FreezeFlag = None

    def options(self, network: Network, reading: ScheduleFlags) -> dict[str, Any]:
        """The schedule is read here, so that its broken rules are shown before the search and not after it."""
        start = read_start(network, self.start, self.freeze, **vars(reading))
        if start and not start.replay.valid:
            subject = f"{self.start} is only a hint for the search. As it stands, it"
            console.note(broken_rules(subject, start.replay, most=3))
        return {"start": start, "freeze": self.freeze}
