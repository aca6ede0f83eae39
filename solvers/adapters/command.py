"""Any other solver, through a command line such as `prog {model} {solution}`. No shell is involved."""

import re
import shlex
import shutil
from math import ceil
from pathlib import Path

from pnetc.compiler.formats.write import ModelFormat
from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, SolverRequest
from pnetc.solvers.adapters.program import Invocation, Log, SolverProgram, read_answer, write_lines
from pnetc.solvers.processes.child import WINDOWS

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_MODELS: dict[str, ModelFormat] = {"model": "mps", "model_lp": "lp"}
_KNOWN = (*_MODELS, "solution", "start", "time_limit", "gap", "threads", "seed")
_NO_LIMIT = 1_000_000  # seconds that every solver accepts


class UserCommand(SolverProgram):
    """The program of `--solver-command`."""

    in_scratch_folder = False

    def __init__(self, template: str) -> None:
        program, *self._arguments = _words(template)
        self._used = {name for word in self._arguments for name in _PLACEHOLDER.findall(word)}
        if unknown := sorted(self._used.difference(_KNOWN)):
            known = ", ".join(f"{{{name}}}" for name in _KNOWN)
            raise SolverError(f"the solver command has an unknown placeholder {{{unknown[0]}}}; there are {known}")
        self.formats = tuple(format for name, format in _MODELS.items() if name in self._used)
        if not self.formats or "solution" not in self._used:
            raise SolverError("the solver command needs {model} and {solution}, as in 'prog {model} {solution}'")
        path = shutil.which(program)
        if path is None:
            raise SolverError(f"the solver command starts with `{program}`, which is not installed or not a program")
        super().__init__(path)

    def prepare(self, request: SolverRequest, folder: Path, seconds: float | None) -> Invocation:
        if "start" in self._used:
            write_lines(folder / "start.sol", (f"{name} {value!r}" for name, value in request.start_values().items()))
        values = {
            **{name: folder / f"model.{format}" for name, format in _MODELS.items()},
            "solution": folder / "solution.sol",
            "start": folder / "start.sol",
            "time_limit": _NO_LIMIT if seconds is None else int(seconds) or ceil(seconds),
            "gap": request.gap,
            "threads": request.threads,
            "seed": request.seed,
        }
        return Invocation([_PLACEHOLDER.sub(lambda found: str(values[found[1]]), word) for word in self._arguments])

    def conclude(self, request: SolverRequest, folder: Path, log: Log) -> Answer | None:
        return read_answer(folder / "solution.sol", request.problem, gap_is_ours="gap" in self._used)


def _words(template: str) -> list[str]:
    splitter = shlex.shlex(template, posix=True)
    splitter.whitespace_split, splitter.commenters = True, ""
    if WINDOWS:
        splitter.escape = ""  # a backslash parts folders
    try:
        words = list(splitter)
    except ValueError as error:
        raise SolverError(f"cannot split the solver command into words: {str(error).lower()}") from None
    if not words or "\0" in template:
        raise SolverError("the solver command names no program")
    return words
