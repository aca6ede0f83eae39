"""Runs a solver's executable on files in a scratch folder."""

import re
import subprocess
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from pnetc.compiler.formats.names import short_names
from pnetc.compiler.formats.write import ModelFormat, model_text
from pnetc.compiler.ir import Floats, Problem
from pnetc.grammar.diagnostics import InputError
from pnetc.network.deadline import Condition
from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, Job, early
from pnetc.solvers.processes.child import Child, plain_numbers
from pnetc.solvers.readers.formats import open_source, read_listing
from pnetc.solvers.readers.matching import match
from pnetc.solvers.state import POLL_SECONDS, Session

_GRACE_SECONDS = 1.5  # to write a solution after being told to stop
_VERSION_SECONDS = 10
_LOG_BYTES = 1 << 18  # read from each end of the log


@dataclass(frozen=True, slots=True)
class Invocation:
    arguments: Sequence[str]
    script: Sequence[str] = ()  # lines for standard input


class Program(ABC):
    """It runs in the scratch folder, and finds `model.mps` there. Columns are named `c1`, `c2`…"""

    formats: tuple[ModelFormat, ...] = ("mps",)
    in_scratch_folder = True
    survives_interrupt = True  # on SIGINT it writes its best solution
    version_query = Invocation(["--version"])

    def __init__(self, path: str) -> None:
        self.path = path

    @abstractmethod
    def prepare(self, job: Job, folder: Path, seconds: float | None) -> Invocation: ...

    @abstractmethod
    def conclude(self, job: Job, folder: Path, log: str) -> Answer | None:
        """None if the program gave no answer."""

    def version(self) -> str | None:
        with closing(Child()) as child, suppress(SolverError, subprocess.TimeoutExpired):
            _start(child, self, self.version_query).wait(_VERSION_SECONDS)
            return last_match(r"(?s)\A.*?(\d+\.\d+(?:\.\d+)*)", _read_log(child.log))
        return None


def run_program(solver: str, program: Program, job: Job, session: Session) -> Answer:
    with closing(Child()) as child:
        try:
            for format in program.formats:
                write_problem(job.problem, child.folder, format, lambda: session.over)
            if session.over:
                return Answer("limit")
            process = _start(child, program, program.prepare(job, child.folder, early(session.remaining)))
        except OSError as error:
            raise SolverError(f"cannot write the files for {solver}: {error}") from error
        stopped = _wait(child, process, program, session)
        child.end()
        try:
            answer = program.conclude(job, child.folder, _read_log(child.log))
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


def start_pairs(start: Floats) -> list[tuple[str, float]]:
    """The name and value of each column for which the start has one."""
    return [(f"c{column + 1}", float(start[column])) for column in np.flatnonzero(~np.isnan(start)).tolist()]


def write_lines(path: Path, lines: Iterable[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def read_answer(path: Path, problem: Problem, *, gap_is_ours: bool = True) -> Answer | None:
    """The solution file of a problem that `write_problem` wrote; None if there is none."""
    if not path.exists():
        return None
    source = open_source(path)
    listing = read_listing(source)
    if not listing.solved:
        return None if listing.verdict == "unknown" else Answer(listing.verdict, bound=listing.bound)
    values = match(source, listing, short_names(problem).columns, problem)
    verdict = "limit" if listing.at_gap and not gap_is_ours else listing.verdict
    exact = verdict == "optimal" and listing.exact
    return Answer(verdict, values, problem.objective(values) if exact else listing.bound)


def plain_options(solver: str, raw: Mapping[str, str], name_pattern: str) -> Mapping[str, str]:
    """Options that go into a script or onto a command line must not be able to pass for anything else."""
    for name, value in raw.items():
        if not re.fullmatch(name_pattern, name, re.ASCII):
            raise SolverError(f"{solver} has no option {name!r}")
        if not re.fullmatch(r"[\w.+/:\\-]*", value):
            raise SolverError(f"{solver} does not take {value!r} for its option {name!r}")
    return raw


def last_match(pattern: str, log: str) -> str | None:
    found = re.findall(pattern, log, re.MULTILINE)
    return str(found[-1]).strip() if found else None


def last_number(pattern: str, log: str) -> float | None:
    try:
        return float(last_match(pattern, log) or "")
    except ValueError:
        return None


def _start(child: Child, program: Program, invocation: Invocation) -> subprocess.Popen[bytes]:
    script = child.folder / "input.txt"
    write_lines(script, invocation.script)
    with script.open("rb") as stdin:
        return child.start(
            [program.path, *invocation.arguments],
            stdin=stdin,
            cwd=child.folder if program.in_scratch_folder else None,
            environment=plain_numbers(),
        )


def _wait(child: Child, process: subprocess.Popen[bytes], program: Program, session: Session) -> bool:
    """Whether the program had to be stopped."""
    give_up = None
    while process.poll() is None and (give_up is None or session.seconds < give_up):
        try:
            if give_up is None and session.over:
                if program.survives_interrupt:
                    child.interrupt()
                elif session.interrupted:
                    return True
                give_up = session.seconds + _GRACE_SECONDS
            with suppress(subprocess.TimeoutExpired):
                process.wait(POLL_SECONDS)
        except KeyboardInterrupt as interrupt:
            session.hold(interrupt)
    return give_up is not None


def _read_log(path: Path) -> str:
    with path.open("rb") as log:
        head = log.read(_LOG_BYTES)
        log.seek(max(len(head), path.stat().st_size - _LOG_BYTES))
        return (head + log.read()).decode(errors="replace")
