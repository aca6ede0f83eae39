"""`pnetc sweep`."""

import re
from collections import deque
from dataclasses import dataclass
from typing import Annotated, Any

import pnetc
from pnetc.api.arguments import OptionError
from pnetc.cli import console
from pnetc.cli.exits import ExitCode
from pnetc.cli.flags import JsonFlag, flag
from pnetc.cli.flags.network import Defines, MaxSize, NetworkPath, Settings, assignments, complete_scenario, overrides
from pnetc.cli.flags.search import SearchFlags
from pnetc.cli.progress import live_bar
from pnetc.network.model import DEFAULT_MAX_SIZE
from pnetc.planning.sweep.comparison import Comparison

_PIECES = re.compile(r'"[^"]*"|\\,|.', re.DOTALL)


@dataclass
class CaseFlags:
    """Which cases a sweep has."""

    vary: Annotated[
        list[str] | None,
        flag("--vary NAME=V1,V2,...", "Try each value of a `let`, or of a path as for --set. Several make a grid."),
    ] = None
    scenarios: Annotated[
        list[str] | None, flag("--scenario NAME", "Only this scenario. Repeatable.", autocompletion=complete_scenario)
    ] = None
    all_scenarios: Annotated[
        bool, flag("--all-scenarios", "The base case and each scenario; the default without --vary.")
    ] = False
    defines: Defines = None
    settings: Settings = None
    max_size: MaxSize = DEFAULT_MAX_SIZE

    def options(self) -> dict[str, Any]:
        varied = {name: split_values(text) for name, text in assignments("vary", self.vary).items()}
        if len(varied) < len(self.vary or ()):
            raise OptionError("vary", "a name is given twice; list all its values in one flag")
        return {**vars(self), "vary": varied, **overrides(self.defines, self.settings)}


def split_values(text: str) -> list[str]:
    """Commas part the values, except within brackets or quotes, or after a backslash."""
    values, depth = [""], 0
    for piece in _PIECES.findall(text):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and depth <= 0:
            values.append("")
        else:
            values[-1] += "," if piece == "\\," else piece
    return [value.strip() for value in values]


def sweep(
    path: NetworkPath,
    cases: CaseFlags,
    search: SearchFlags,
    outputs: Annotated[
        list[str] | None, flag("-o --output FILE", "Write .json, .csv, .html or .txt. Repeatable.")
    ] = None,
    as_json: JsonFlag = False,
    jobs: Annotated[int | None, flag("-j --jobs N", "Cases at a time.  [default: by the cores]", min=1)] = None,
    scheduler: Annotated[str | None, flag("--scheduler ADDRESS", "Solve on this Dask cluster.")] = None,
    cache: Annotated[str | None, flag("--cache FOLDER", "Keep each case's result here, for later sweeps.")] = None,
    fresh: Annotated[bool, flag("--fresh", "Solve every case, whatever was finished before.")] = False,
) -> ExitCode:
    """Solve many scenarios or values of parameters and settings, and compare them.

    --time-limit and --threads (1) apply to each case. After an interruption, the same command resumes.
    """
    options = cases.options() | search.options()
    options.update(output=outputs or (), jobs=jobs, scheduler=scheduler, cache=cache, fresh=fresh)
    latest: deque[Comparison] = deque(maxlen=1)

    def on_progress(comparison: Comparison) -> None:
        latest.append(comparison)
        show_count(comparison.finished, comparison.total)

    try:
        with live_bar() as show_count:
            pnetc.sweep(path, on_progress=on_progress, on_note=console.note, **options)
    finally:  # a file that cannot be written does not lose the printout
        if latest and latest[0].finished == latest[0].total:
            if as_json:
                console.emit_json(pnetc.to_dict(latest[0]))
            else:
                console.show(pnetc.report(latest[0]))
    faults = [case["fault"] for case in latest[0].cases if case["fault"]]
    if not faults:
        return ExitCode.DONE
    console.note(f"error: {len(faults)} of {latest[0].total} cases failed")
    return ExitCode.BAD_INPUT if "input" in faults else ExitCode.SOLVER_FAILED
