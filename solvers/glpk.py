"""GLPK, through the `glpsol` program. It takes no start, and has one thread."""

import re
from dataclasses import replace
from pathlib import Path

from pnetc.solvers.job import SolverError
from pnetc.solvers.program import Invocation, Program, last_match, last_number, plain_options, read_answer
from pnetc.solvers.route import Answer, Job

_LONGEST = 2_000_000  # seconds; GLPK counts milliseconds in 32 bits


class Executable(Program):
    survives_interrupt = False

    def prepare(self, job: Job, folder: Path, seconds: float | None) -> Invocation:
        arguments = ["--freemps", "model.mps", "-w", "solution.sol", "--mipgap", str(job.gap), "--seed", str(job.seed)]
        if seconds is not None:
            arguments += ["--tmlim", str(min(max(1, int(seconds)), _LONGEST))]
        for name, value in plain_options("glpk", job.raw, r"(--)?\w+").items():
            arguments += [f"--{name.removeprefix('--')}", *([] if value in ("", "true") else [value])]
        return Invocation(arguments)

    def conclude(self, job: Job, folder: Path, log: str) -> Answer | None:
        if option := last_match(r"^Invalid option '--([^']*)'", log):
            raise SolverError(f"glpk has no option {option!r}")
        # What the presolver proves is in the log alone: the file says `undefined`.
        if re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
            return Answer("infeasible")
        if re.search(r"HAS (NO DUAL FEASIBLE|UNBOUNDED)", log):
            return Answer("unbounded")
        answer = read_answer(folder / "solution.sol", job.problem)
        if answer is None or answer.verdict != "limit":
            return answer
        at_gap = "RELATIVE MIP GAP TOLERANCE REACHED" in log and answer.values is not None
        bound = last_number(r"^\+\s*\d+: .* >=\s+(\S+)", log)
        return replace(answer, verdict="optimal" if at_gap else "limit", bound=bound)
