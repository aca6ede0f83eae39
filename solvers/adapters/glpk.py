"""GLPK, through the `glpsol` program. It has one thread, and takes no start and no seed (`--seed` is MathProg's)."""

import re
from dataclasses import replace
from pathlib import Path

from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, Job, rejected_option
from pnetc.solvers.adapters.program import Invocation, Program, last_match, last_number, plain_options, read_answer

_LONGEST = 2_000_000  # seconds; GLPK counts milliseconds in 32 bits

_PAIRED = ("scale", "steep", "relax", "presol", "intopt")  # on by default; `no` before the name turns them off
_SWITCHES = {
    *_PAIRED,
    *(f"no{name}" for name in _PAIRED),
    *("simplex", "interior", "luf", "btf", "ft", "cbg", "cgr", "primal", "dual", "std", "adv", "bib", "flip", "exact"),
    *("xcheck", "nord", "qmd", "amd", "symamd", "first", "last", "mostf", "drtom", "pcost", "dfs", "bfs", "bestp"),
    *("bestb", "binarize", "fpump", "gomory", "mir", "cover", "clique", "cuts", "minisat", "nomip", "hide"),
}
_ON, _OFF = ("", "true", "on", "yes", "1"), ("false", "off", "no", "0")


class Executable(Program):
    survives_interrupt = False

    def prepare(self, job: Job, folder: Path, seconds: float | None) -> Invocation:
        arguments = ["--freemps", "model.mps", "-w", "solution.sol", "--mipgap", str(job.gap)]
        if seconds is not None:
            arguments += ["--tmlim", str(min(max(1, int(seconds)), _LONGEST))]
        for name, value in plain_options("glpk", job.raw, r"(--)?\w+").items():
            arguments += _flag(name.removeprefix("--"), value)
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


def _flag(name: str, value: str) -> list[str]:
    """glpsol would take a value after a switch for a second model file."""
    word = value.lower()
    if name not in _SWITCHES:
        if name == "proxy" and word in _OFF:  # a switch that may have seconds
            return []
        return [f"--{name}"] if word in ("", "true") else [f"--{name}", value]
    if word in _ON:
        return [f"--{name}"]
    if word not in _OFF:
        raise rejected_option("glpk", name, value, known=True)
    return [f"--no{name}"] if name in _PAIRED else []
