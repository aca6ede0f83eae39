"""By which route each solver can be reached here."""

import os
import shutil
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Literal, NamedTuple, TypedDict

from pnetc.solvers import SolverError, SolverOptions
from pnetc.solvers.adapters import Answer, SolverRequest
from pnetc.solvers.adapters.command import UserCommand
from pnetc.solvers.adapters.program import SolverProgram, run_program
from pnetc.solvers.catalog import GET_MIP, SOLVERS
from pnetc.solvers.processes.child import import_path
from pnetc.solvers.processes.pool import run_package
from pnetc.solvers.state import SolveState


class Route(NamedTuple):
    """How a solver is run here: as a program, or else by its Python package."""

    solver: str
    program: SolverProgram | None

    def run(self, request: SolverRequest, state: SolveState) -> Answer:
        if self.program:
            return run_program(self.solver, self.program, request, state)
        return run_package(self.solver, request, state)


class SolverInfo(TypedDict):
    """Whether a solver is installed here, and how it is reached."""

    name: str
    route: Literal["python", "program"] | None  # None if the solver is missing
    source: str  # the package's name, or the program's path
    version: str | None
    hint: str
    available: bool


def require_route(options: SolverOptions) -> Route:
    """Raises `SolverError` if the solver is missing. It starts nothing."""
    if options.command is not None:
        if options.raw:
            raise SolverError("raw options do not go with a solver command: write them in the command")
        command = UserCommand(options.command)
        return Route(Path(command.path).name, command)
    route, source = _locate(options.name)
    if route is None:
        raise SolverError(f"{options.name} is not installed: {SOLVERS[options.name].hint}")
    return Route(options.name, _program(options.name, source) if route == "program" else None)


def require_mip(feature: str) -> None:
    if not _has_package("mip"):
        raise SolverError(f"{feature} needs python-mip, which is not installed: {GET_MIP}")


def list_solvers() -> list[SolverInfo]:
    """Every solver that pnetc knows."""
    return [_info(name) for name in SOLVERS]


def _info(name: str) -> SolverInfo:
    route, source, version, hint = None, "", None, SOLVERS[name].hint
    try:
        route, source = _locate(name)
    except SolverError as error:
        hint = str(error)
    if route:
        version = _package_version(source) if route == "python" else _program(name, source).version()
    return SolverInfo(name=name, route=route, source=source, version=version, hint=hint, available=bool(route))


def _locate(name: str) -> tuple[Literal["python", "program"] | None, str]:
    solver, variable = SOLVERS[name], f"PNETC_{name.upper()}"
    chosen = os.environ.get(variable) if solver.program else None
    if not chosen and solver.package and _has_package(solver.package):
        return "python", solver.package
    if solver.program and (path := shutil.which(chosen or solver.program)):
        return "program", str(Path(path).absolute())
    if chosen:
        raise SolverError(f"{variable} is `{chosen}`, which is no program")
    return None, ""


@cache
def _has_package(package: str) -> bool:
    """A mere folder of that name, which Python would import as a namespace, does not count."""
    found = PathFinder.find_spec(package, import_path())
    return bool(found and found.origin)


def _package_version(package: str) -> str | None:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _program(name: str, path: str) -> SolverProgram:
    program: SolverProgram = getattr(import_module(f"pnetc.solvers.adapters.{name}"), f"{name.title()}Program")(path)
    return program
