"""Runs a solver's executable on files in a scratch folder."""

import re
import subprocess
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pnetc.compiler.formats.names import short_names
from pnetc.compiler.formats.starts import StartFormat, start_text
from pnetc.compiler.formats.write import ModelFormat, model_text
from pnetc.compiler.ir import Problem
from pnetc.grammar.diagnostics import InputError
from pnetc.network.deadline import Condition
from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, SolverRequest, rejected_option, with_margin
from pnetc.solvers.processes.child import ChildProcess, plain_numbers
from pnetc.solvers.readers.formats import open_solution, read_stated
from pnetc.solvers.readers.solution import match
from pnetc.solvers.state import POLL_SECONDS, SolveState

_GRACE_SECONDS = 1.5  # to write a solution after being told to stop
_VERSION_SECONDS = 10


class Invocation(NamedTuple):
    """What a program is started with."""

    arguments: Sequence[str]
    script: Sequence[str] = ()  # lines for standard input


class Log(str):
    """What a program printed."""

    def last(self, pattern: str) -> str | None:
        found = re.findall(pattern, self, re.MULTILINE)
        return str(found[-1]).strip() if found else None

    def last_number(self, pattern: str) -> float | None:
        try:
            return float(self.last(pattern) or "")
        except ValueError:
            return None


class SolverProgram(ABC):
    """A solver's executable. It runs in a scratch folder, and finds `model.mps` there."""

    formats: tuple[ModelFormat, ...] = ("mps",)
    in_scratch_folder = True
    option_pattern = r"\w+"  # of the names of its options
    survives_interrupt = True  # on SIGINT it writes its best solution
    version_query = Invocation(["--version"])

    def __init__(self, path: str) -> None:
        self.path = path

    @abstractmethod
    def prepare(self, request: SolverRequest, folder: Path, seconds: float | None) -> Invocation: ...

    @abstractmethod
    def conclude(self, request: SolverRequest, folder: Path, log: Log) -> Answer | None:
        """None if the program gave no answer."""

    def start(self, child: ChildProcess, invocation: Invocation) -> subprocess.Popen[bytes]:
        script, cwd = child.folder / "input.txt", child.folder if self.in_scratch_folder else None
        write_lines(script, invocation.script)
        with script.open("rb") as stdin:
            return child.start([self.path, *invocation.arguments], stdin=stdin, cwd=cwd, environment=plain_numbers())

    def version(self) -> str | None:
        with closing(ChildProcess()) as child, suppress(SolverError, subprocess.TimeoutExpired):
            self.start(child, self.version_query).wait(_VERSION_SECONDS)
            return Log(child.printed()).last(r"(?s)\A.*?(\d+\.\d+(?:\.\d+)*)")
        return None


def run_program(solver: str, program: SolverProgram, request: SolverRequest, state: SolveState) -> Answer:
    # An option that goes into a script or onto a command line must not be able to pass for anything else.
    for name, value in request.raw.items():
        known = bool(re.fullmatch(program.option_pattern, name, re.ASCII))
        if not (known and re.fullmatch(r"[\w.+/:\\-]*", value)):
            raise rejected_option(solver, name, value, known)
    with closing(ChildProcess()) as child:
        try:
            for format in program.formats:
                write_problem(request.problem, child.folder, format, lambda: state.over)
            if state.over:
                return Answer("limit")
            process = program.start(child, program.prepare(request, child.folder, with_margin(state.remaining)))
        except OSError as error:
            raise SolverError(f"cannot write the files for {solver}: {error}") from error
        stopped = _wait(child, process, program, state)
        child.end()
        try:
            answer = program.conclude(request, child.folder, Log(child.printed()))
        except InputError as error:
            if stopped:  # it was killed while writing
                return Answer("limit")
            raise child.failure(f"cannot use the solution of {solver}: {error.diagnostics[0].message}") from error
        if answer is None and not stopped:
            raise child.failure(f"{solver} ended without an answer")
        return answer or Answer("limit")


def write_problem(problem: Problem, folder: Path, format: ModelFormat = "mps", over: Condition = lambda: False) -> Path:
    """The file is left unfinished once `over` holds."""
    path = folder / f"model.{format}"
    with path.open("wb") as stream:
        stream.writelines(takewhile(lambda _: not over(), model_text(problem, short_names(problem), format)))
    return path


def write_start(request: SolverRequest, path: Path, format: StartFormat) -> bool:
    """Whether there is one. It is for the problem that `write_problem` wrote."""
    if request.start is None or np.isnan(request.start).all():
        return False
    with path.open("wb") as stream:
        stream.writelines(start_text(request.problem, short_names(request.problem).columns, request.start, format))
    return True


def write_lines(path: Path, lines: Iterable[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def read_answer(path: Path, problem: Problem, *, gap_is_ours: bool = True) -> Answer | None:
    """The solution file of a problem that `write_problem` wrote; None if there is none."""
    if not path.exists():
        return None
    file = open_solution(path)
    stated = read_stated(file)
    if not stated.solved:
        return None if stated.verdict == "unknown" else Answer(stated.verdict, bound=stated.bound)
    values = match(file, stated, short_names(problem).columns, problem)
    verdict = "limit" if stated.at_gap and not gap_is_ours else stated.verdict
    exact = verdict == "optimal" and stated.exact
    return Answer(verdict, values, problem.objective(values) if exact else stated.bound)


def _wait(child: ChildProcess, process: subprocess.Popen[bytes], program: SolverProgram, state: SolveState) -> bool:
    """Whether the program had to be stopped."""
    give_up = None
    while process.poll() is None and (give_up is None or state.seconds < give_up):
        try:
            if give_up is None and state.over:
                if program.survives_interrupt:
                    child.interrupt()
                elif state.interrupted:
                    return True
                give_up = state.seconds + _GRACE_SECONDS
            with suppress(subprocess.TimeoutExpired):
                process.wait(POLL_SECONDS)
        except KeyboardInterrupt as interrupt:
            state.hold(interrupt)
    return give_up is not None
