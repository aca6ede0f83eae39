"""Improves a schedule by solving a few of its runs again, with one more to spare. All volumes and times stay free."""

from functools import cache
from random import Random

from pnetc.compiler.ir import Problem
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.spec import WITH_GAPS, ModelSpec
from pnetc.planning.stopping import NoImprovement
from pnetc.planning.two_level.handover import RunBinaries
from pnetc.planning.two_level.models import RunModels

NARROWEST = 2  # runs


def improve_windows(models: RunModels, binaries: RunBinaries, price: float, patience: int, random: Random) -> None:
    """Ends after so many windows in a row without gain. `price` is roughly what a run costs."""
    search, seconds, nodes = models.search, models.tuning.window_seconds, models.tuning.window_nodes
    search.report("improving windows of runs")
    layout, width, ending = binaries.layout, NARROWEST + 1, NoImprovement(patience)
    model_of = cache(lambda runs: models.compile(ModelSpec(runs, layout, variant=WITH_GAPS)))
    while not ending.reached and not search.budget.over:
        window, spread = _choose(binaries, width, binaries.runs < models.most_runs, random)
        if not spread.runs:
            return
        compiled = model_of(spread.runs)
        problem, objective = _problem(models, compiled, price, random), compiled.objectives[search.goal]
        start = models.solve(problem.fixing(spread.values_in(compiled)), seconds).values
        margin = random.choice((0, 1, spread.runs))
        problem = problem.fixing(spread.opened(window, margin).values_in(compiled))
        gap = models.gap_of(price / 200)
        after = models.solve(problem, seconds, random, gap=gap, node_limit=nodes, start=start)
        if after.values is None:
            ending.record(gained=False)
            continue
        value, found = float(objective.value(after.values)), RunBinaries.of(compiled, after.values)
        gain = price if start is None else float(objective.value(start)) - value
        ending.record(gain > price / 100 or found.runs < binaries.runs)
        if gain > -price / 100:
            binaries = found
            if value < search.goal_value - price * 1e-5:
                models.offer(compiled, after.values)
        if after.stop != "optimal":
            width = max(NARROWEST, width - 1)
        elif ending.misses and len(window) == spread.runs:
            return
        elif ending.misses:
            width += 1


def _choose(binaries: RunBinaries, width: int, spare: bool, random: Random) -> tuple[list[int], RunBinaries]:
    """One stretch of runs, or two, so that work can move from one to the other."""
    parts = [width] if random.random() < 0.5 else [width // 2, width - width // 2]
    runs = binaries.runs + spare
    window: set[int] = set()
    for part in parts:
        first = min(max(0, random.randint(1 - part, runs - 1)), max(0, runs - part))
        window.update(range(first, min(runs, first + part)))
    if width >= runs:
        window.update(range(runs))
    if spare:
        binaries = binaries.with_unused_run(random.choice([run for run in window if run] or [min(1, binaries.runs)]))
    return sorted(window), binaries


def _problem(models: RunModels, compiled: CompiledRuns, price: float, random: Random) -> Problem:
    """Of two schedules that tie, the one with fewer runs and more time to spare is easier to improve.

    The hours of each run get their own weight, so that the search moves on among equally good schedules.
    """
    weights = [random.uniform(0.5, 1.5) / models.network.horizon.length for _ in compiled.builder.runs]
    ease = compiled.builder.exists.sum() / 50 + (compiled.builder.length * weights).sum() / 5
    return models.problem(compiled, ease * price)
