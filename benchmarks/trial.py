"""One solve in a fresh process, so that start-up, the annealer's loading and memory all count."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from tempfile import TemporaryDirectory
from typing import Any

import psutil

SAMPLE_SECONDS = 0.25
NO_SHORTAGE = 0.005  # a cost that prints as 0.00
# The published models: whether `classic` has the delivery cuts, and whether it is simplified. The last two are
# Herrán's. M2 and M3 differ from M1 and M4 in the network, whose pipes keep interfaces moving.
MODELS = {
    "M1": (False, False),
    "M2": (False, False),
    "M3": (True, False),
    "M4": (True, False),
    "complete": (False, False),
    "simplified": (False, True),
}


@dataclass(frozen=True)
class Trial:
    path: str
    scenario: str | None
    defines: dict[str, str]
    formulation: str  # tight, classic, one of MODELS, first (its first layer), or no-NAME (tight without a tightening)
    strategy: str
    solver: str
    seconds: float
    threads: int
    seed: int
    enough: float | None  # stop at a schedule this good
    until_served: bool = False  # stop at one without shortage


@dataclass(frozen=True)
class Record:
    status: str
    objective: float | None
    bound: float | None
    seconds: float
    found: list[tuple[float, float]]  # each better schedule: when, and its value
    served: float | None  # when the best schedule first had no shortage
    shortage: float | None  # its cost; this and the counts are those of the last schedule
    runs: int | None
    deliveries: int | None
    megabytes: float  # of all the processes together, at their sampled peak

    def reached(self, value: float) -> float | None:
        return next((seconds for seconds, objective in self.found if objective <= value), None)


def run_cold(trial: Trial) -> Record:
    """With an empty cache, so that compiling the kernels counts too."""
    with TemporaryDirectory(prefix="pnetc-") as cache:
        return run(trial, {"NUMBA_CACHE_DIR": cache})


def run(trial: Trial, variables: dict[str, str] | None = None) -> Record:
    command = [sys.executable, "-P", __file__, json.dumps(asdict(trial)), str(time.time())]
    peak = 0
    with psutil.Popen(command, stdout=subprocess.PIPE, env=os.environ | (variables or {})) as process:
        while True:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            with suppress(subprocess.TimeoutExpired):
                output = process.communicate(timeout=SAMPLE_SECONDS)[0]
                if process.returncode:
                    raise subprocess.CalledProcessError(process.returncode, command)
                return Record(**json.loads(output), megabytes=peak / 1e6)


def _solve(trial: Trial, began: float) -> dict[str, Any]:
    from pnetc.compiler.compiled import BuildOptions
    from pnetc.network.loader import load
    from pnetc.planning.search import Progress, Search, SearchOptions
    from pnetc.planning.solve import find_schedule
    from pnetc.solvers import SolverOptions

    build = BuildOptions("classic" if trial.formulation == "classic" else "tight")
    if trial.formulation in MODELS:
        delivery_cuts, simplified = MODELS[trial.formulation]
        build = BuildOptions("classic", delivery_cuts=delivery_cuts, simplified=simplified)
    left_out = build.tightenings if trial.formulation == "first" else {trial.formulation.removeprefix("no-")}
    build = replace(build, tightenings=build.tightenings - left_out)
    network = load(trial.path, scenario=trial.scenario, defines=trial.defines)
    found: list[tuple[float, float]] = []
    served: float | None = None

    def note(progress: Progress) -> None:
        nonlocal served
        if served is None and search.best and search.best.costs.shortage < NO_SHORTAGE:
            served = time.time() - began
        if progress.objective is not None and (not found or progress.objective < found[-1][1]):
            found.append((time.time() - began, progress.objective))
            if trial.enough is not None and progress.objective <= trial.enough:
                search.stop.set()
        if trial.until_served and served is not None:
            search.stop.set()

    left = max(0.0, trial.seconds - (time.time() - began))
    solver = SolverOptions(trial.solver, time_limit=left, threads=trial.threads, seed=trial.seed)
    search = Search(network, SearchOptions(trial.strategy, solver, build), note)
    result = find_schedule(search)
    seconds, best = time.time() - began, result.replay
    return {
        "status": result.status,
        "objective": search.objective,
        "bound": result.bound,
        "seconds": seconds,
        "found": found,
        "served": served,
        "shortage": best and best.costs.shortage,
        "runs": best and best.runs,
        "deliveries": best and len(best.deliveries),
    }


if __name__ == "__main__":
    print(json.dumps(_solve(Trial(**json.loads(sys.argv[1])), float(sys.argv[2]))))
