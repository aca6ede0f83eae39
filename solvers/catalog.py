"""Which solvers there are, and by which route each can be reached here."""

from dataclasses import dataclass

from pnetc.solvers.job import SolverError, SolverOptions
from pnetc.solvers.pool import run_package
from pnetc.solvers.route import Answer, Job
from pnetc.solvers.session import Session


@dataclass(frozen=True, slots=True)
class Route:
    solver: str

    def run(self, job: Job, session: Session) -> Answer:
        return run_package(self.solver, job, session, 0.5)


def choose_route(options: SolverOptions) -> Route:
    if options.command or options.name != "highs":
        raise SolverError(f"there is no solver {options.command or options.name!r}")
    return Route(options.name)
