"""The flags of every command that builds or solves a model."""

from dataclasses import dataclass
from typing import Annotated

import typer

from pnetc.api.solve import SolveOptions, plan_options
from pnetc.cli import stopwatch
from pnetc.cli.loading import FormulationFlag, assignments
from pnetc.planning.search import Strategy
from pnetc.solvers.catalog import SOLVER_NAMES


@dataclass
class Searching:
    solver: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help=f"{', '.join(SOLVER_NAMES)}.  [default: highs]", autocompletion=lambda: SOLVER_NAMES
        ),
    ] = None
    solver_command: Annotated[
        str | None, typer.Option(metavar="COMMAND", help="Any other solver: 'prog {model} {solution}'.")
    ] = None
    solver_options: Annotated[
        list[str] | None,
        typer.Option("--solver-option", metavar="NAME=VALUE", help="Passed to the solver as it is. Repeatable."),
    ] = None
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Wall clock, all told.")] = None
    gap: Annotated[float, typer.Option(metavar="FRACTION", help="Stop this close to the bound.")] = 1e-4
    threads: Annotated[int | None, typer.Option(metavar="N", help="The cores that a solve may use.")] = None
    seed: Annotated[int, typer.Option(metavar="N", help="For the search and the solver.")] = 0
    strategy: Annotated[Strategy, typer.Option(help="`direct` is one plain solve.")] = "auto"
    formulation: FormulationFlag = "tight"

    def __post_init__(self) -> None:
        plan_options(**self.options())  # wrong usage is reported before any file is read

    def options(self) -> SolveOptions:
        return SolveOptions(
            solver=self.solver,
            solver_command=self.solver_command,
            solver_options=assignments("solver_option", self.solver_options),
            time_limit=self.time_limit,
            gap=self.gap,
            threads=self.threads,
            seed=self.seed,
            strategy=self.strategy,
            formulation=self.formulation,
        )

    def options_from_now(self, max_size: int) -> SolveOptions:
        """With the time that is left of the limit, which counts from the start of the command."""
        left = None if self.time_limit is None else max(0.0, self.time_limit - stopwatch.seconds())
        return {**self.options(), "time_limit": left, "max_size": max_size}
