"""GLPK, through the `glpsol` program. It has one thread, and takes no start and no seed (`--seed` is MathProg's)."""

import re
from dataclasses import replace
from pathlib import Path

from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, OptionNames, SolverRequest, rejected_option
from pnetc.solvers.adapters.program import Invocation, Log, SolverProgram, read_answer

OPTIONS = OptionNames(time_limit="tmlim", gap="mipgap")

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


class GlpkProgram(SolverProgram):
    """`glpsol`, which takes its options as flags."""

    option_pattern = r"(--)?\w+"
    survives_interrupt = False

    def prepare(self, request: SolverRequest, folder: Path, seconds: float | None) -> Invocation:
        arguments = ["--freemps", "model.mps", "-w", "solution.sol"]
        whole_seconds = None if seconds is None else min(max(1, int(seconds)), _LONGEST)
        for name, value in request.options(OPTIONS, whole_seconds).items():
            arguments += _flag(name.removeprefix("--"), value)
        return Invocation(arguments)

    def conclude(self, request: SolverRequest, folder: Path, log: Log) -> Answer | None:
        if option := log.last(r"^Invalid option '--([^']*)'"):
            raise SolverError(f"glpk has no option {option!r}")
        # What the presolver proves is in the log alone: the file says `undefined`.
        if re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
            return Answer("infeasible")
        if re.search(r"HAS (NO DUAL FEASIBLE|UNBOUNDED)", log):
            return Answer("unbounded")
        answer = read_answer(folder / "solution.sol", request.problem)
        if answer is None or answer.verdict != "limit":
            return answer
        at_gap = "RELATIVE MIP GAP TOLERANCE REACHED" in log and answer.values is not None
        bound = log.last_number(r"^\+\s*\d+: .* >=\s+(\S+)")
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
